// This models PD or efficacy as a straight line in log exposure Z (Andrillon et al., arXiv 2511.17376,
// section 3.3, equation 5). It has our additions, which pd.stan lacks: heavy tails, a binary outcome, other
// studies and uncertain exposures.
//
//   mean = beta1 + beta2 * log(Z / Zref),   (beta1, beta2) ~ bivariate normal
data {
  #include shared/data.stan
  vector[2] prior_mean;
  cov_matrix[2] prior_covariance;
}
transformed data {
  matrix[2, 2] prior_root = cholesky_decompose(prior_covariance);
}
parameters {
  #include shared/parameters.stan
  real beta2;
}
model {
  vector[N * K] curve = beta2 * log_exposure;
  #include shared/likelihood.stan
  target += multi_normal_cholesky_lpdf([intercept, beta2]' | prior_mean, prior_root);
}
generated quantities {
  real sigma = exp(-0.5 * log_precision);
  real beta1;
  {
    vector[N * K] curve = beta2 * log_exposure;
    #include shared/mean.stan
    beta1 = intercept;
  }
}
