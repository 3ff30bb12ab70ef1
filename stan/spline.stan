// This models efficacy or PD as a sum of I-splines that can only rise with exposure Z (Andrillon et al.,
// arXiv 2511.17376, section 3.4, equation 8). It has our additions, which efficacy.stan lacks: heavy tails, a
// binary outcome, other studies and uncertain exposures. That file explains the transform of gamma.
//
//   mean = gamma0 + sum_l gamma[l] * I_l(Z),   gamma0 ~ normal,   gamma[l] ~ gamma
data {
  #include shared/data.stan
  int<lower=1> L;
  matrix[N * K, L] basis;  // the I-splines at each node
  real intercept_mean;
  real<lower=0> intercept_sd;
  real<lower=0> coefficient_shape;
  real<lower=0> coefficient_rate;
  real<lower=0> unit;      // about the standard error of a coefficient; it changes no posterior
}
parameters {
  #include shared/parameters.stan
  vector[L] x;
}
transformed parameters {
  vector[L] softplus = log1p_exp(x);
  vector[L] depth = log1p_exp(-x);
  vector[L] log_gamma = log(unit) + log(softplus) - square(depth);
  vector[L] gamma = exp(log_gamma);
}
model {
  vector[N * K] curve = basis * gamma;
  #include shared/likelihood.stan
  target += normal_lpdf(intercept | intercept_mean, intercept_sd);
  target += coefficient_shape * sum(log_gamma) - coefficient_rate * sum(gamma);
  target += sum(log(inv_logit(x) ./ softplus + 2 * depth .* inv_logit(-x)));
}
generated quantities {
  real sigma = exp(-0.5 * log_precision);
  real gamma0;
  {
    vector[N * K] curve = basis * gamma;
    #include shared/mean.stan
    gamma0 = intercept;
  }
}
