// This declares the parameters that every curve for PD or efficacy has. A curve includes it in its parameters
// block, beside its own. The study effects are our addition to the paper's models.
real level;          // the patients' mean: the intercept itself would be tied to every other parameter
real log_precision;  // idle, for a binary outcome
vector[S] study;
