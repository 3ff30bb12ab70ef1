// This declares the data that every curve for PD or efficacy is given. A curve includes it in its data block.
// The paper's noise is normal (Andrillon et al., arXiv 2511.17376, equations 4 and 7). The files in this folder
// give a curve our additions: Student-t noise, a binary outcome, other studies and uncertain exposures.
int<lower=1> N;
vector[N] y;                         // a fraction of baseline; or 0 or 1
int<lower=1, upper=3> distribution;  // normal, Student-t, or binary with a logit link
real<lower=0> degrees;               // of the Student-t
real<lower=0> precision_shape;
real<lower=0> precision_rate;
#include shared/patients.stan
