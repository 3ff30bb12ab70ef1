// This models the reduction R of the PD marker from baseline as a straight line in log exposure Z
// (Andrillon et al., arXiv 2511.17376, section 3.3, equation 5). It serves the log-linear curve of either PD or
// efficacy in the paper's case: normal noise, one study and known exposures. log_linear.stan serves the others.
//
//   R ~ normal(beta1 + beta2 * log(Z / Zref), sigma)
//   (beta1, beta2) ~ bivariate normal,   1 / sigma^2 ~ gamma
//
// Given sigma, beta is exactly normal. The sampler therefore moves in standard deviations from
// that conditional mean: the posterior is the same, without the funnel that few patients give.
data {
  int<lower=0> N;
  vector[N] log_exposure;  // log(Z / Zref)
  vector[N] reduction;     // fraction of baseline
  vector[2] prior_mean;
  cov_matrix[2] prior_covariance;
  real<lower=0> precision_shape;
  real<lower=0> precision_rate;
}
transformed data {
  matrix[2, 2] prior_root = cholesky_decompose(prior_covariance);
  matrix[2, 2] P0 = inverse_spd(prior_covariance);
  vector[2] b0 = P0 * prior_mean;
  real sum_x = sum(log_exposure);
  real sum_xx = dot_self(log_exposure);
  real sum_y = sum(reduction);
  real sum_xy = dot_product(log_exposure, reduction);
}
parameters {
  real z1;
  real z2;
  real<lower=0> precision;
}
transformed parameters {
  real sigma = inv_sqrt(precision);
  real beta1;
  real beta2;
  real log_jacobian;
  {
    // The conditional posterior of beta has precision matrix P and mean P \ b.
    real P11 = P0[1, 1] + precision * N;
    real P12 = P0[1, 2] + precision * sum_x;
    real P22 = P0[2, 2] + precision * sum_xx;
    real b1 = b0[1] + precision * sum_y;
    real b2 = b0[2] + precision * sum_xy;
    real slope_precision = P22 - square(P12) / P11;
    beta2 = (b2 - P12 * b1 / P11) / slope_precision + z2 * inv_sqrt(slope_precision);
    beta1 = (b1 - P12 * beta2) / P11 + z1 * inv_sqrt(P11);
    log_jacobian = -0.5 * log(P11 * slope_precision);
  }
}
model {
  target += log_jacobian;
  target += multi_normal_cholesky_lpdf([beta1, beta2]' | prior_mean, prior_root);
  precision ~ gamma(precision_shape, precision_rate);
  reduction ~ normal(beta1 + beta2 * log_exposure, sigma);
}
