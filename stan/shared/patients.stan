// This declares each patient's exposure and study, for a toxicity or a curve. Uncertain exposures and other studies
// are our additions: the paper's case has K = 1 and S = 0.

// An uncertain exposure is summed over K nodes. A known one has K = 1.
int<lower=1> K;
vector[N * K] log_exposure;  // log(Z / Zref): every patient's first node, then every second, ...
row_vector[K] log_weight;

// The other studies. The one that predictions are for has no effect.
int<lower=0> S;
matrix[N, S] in_study;
real<lower=0> study_sd;
