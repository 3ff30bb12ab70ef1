// Dose-limiting toxicity against exposure (Andrillon et al., arXiv 2511.17376, section 3.2):
//
//   logit Pr(DLT) = phi1 + exp(phi2) * log(Z / Zref),   (phi1, phi2) ~ bivariate normal
data {
  int<lower=0> N;
  vector[N] log_exposure;              // log(Z / Zref)
  array[N] int<lower=0, upper=1> dlt;
  vector[2] prior_mean;
  cov_matrix[2] prior_covariance;
}
transformed data {
  matrix[2, 2] prior_root = cholesky_decompose(prior_covariance);
}
parameters {
  real phi1;  // log-odds of a DLT at Zref
  real phi2;  // log of the slope, so that the risk can only rise with exposure
}
model {
  [phi1, phi2]' ~ multi_normal_cholesky(prior_mean, prior_root);
  dlt ~ bernoulli_logit(phi1 + exp(phi2) * log_exposure);
}
