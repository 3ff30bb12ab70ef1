// This models the chance of a DLT, or of a second toxicity, as a logistic function of log exposure Z
// (Andrillon et al., arXiv 2511.17376, section 3.2, equation 3). Unfinished follow-up, other studies and
// uncertain exposures are our additions.
//
//   logit Pr(DLT) = phi1 + exp(phi2) * log(Z / Zref),   (phi1, phi2) ~ bivariate normal
//
// A patient who has been followed for a share w of the window has had the chance w * Pr(DLT) of showing one.
data {
  int<lower=0> N;
  array[N] int<lower=0, upper=1> dlt;
  vector<lower=0, upper=1>[N] followed;  // w; 1 for a patient with a DLT
  #include shared/patients.stan
  vector[2] prior_mean;
  cov_matrix[2] prior_covariance;
}
transformed data {
  matrix[2, 2] prior_root = cholesky_decompose(prior_covariance);
  int plain = K == 1 && S == 0 && sum(followed) == N;
  vector[N * K] each_dlt = to_vector(rep_matrix(to_vector(dlt), K));
  vector[N * K] unseen = 1 - to_vector(rep_matrix(followed, K));
}
parameters {
  real phi1;  // log-odds of a DLT at Zref
  real phi2;  // log of the slope, so that the risk can only rise with exposure
  vector[S] study;
}
model {
  [phi1, phi2]' ~ multi_normal_cholesky(prior_mean, prior_root);
  if (plain) {
    dlt ~ bernoulli_logit(phi1 + exp(phi2) * log_exposure);
  } else {
    vector[N] shift = S > 0 ? in_study * study : rep_vector(0, N);
    vector[N * K] mu = phi1 + exp(phi2) * log_exposure + to_vector(rep_matrix(shift, K));
    // 1 - w * p = (1 + (1 - w) * exp(mu)) / (1 + exp(mu))
    vector[N * K] log_density = each_dlt .* mu + log1p_exp(mu + log(unseen + 1e-300)) - log1p_exp(mu);
    #include shared/total.stan
  }
}
