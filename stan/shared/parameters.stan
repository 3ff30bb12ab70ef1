real level;          // the patients' mean: the intercept itself would be tied to every other parameter
real log_precision;  // idle, for a binary outcome
vector[S] study;
