// What every curve for PD or efficacy is given.
int<lower=1> N;
vector[N] y;                         // a fraction of baseline; or 0 or 1
int<lower=1, upper=3> distribution;  // normal, Student-t, or binary with a logit link
real<lower=0> degrees;               // of the Student-t
real<lower=0> precision_shape;
real<lower=0> precision_rate;
#include shared/patients.stan
