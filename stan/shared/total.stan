// This adds each patient's `log_density`, summed over the nodes of an uncertain exposure, and the prior of the
// study effects. Both are our additions: in the paper's case this is a plain sum over the patients.
if (K == 1) {
  target += sum(log_density);
} else {
  matrix[N, K] weighted = to_matrix(log_density, N, K) + rep_matrix(log_weight, N);
  for (n in 1 : N) {
    target += log_sum_exp(weighted[n]);
  }
}
if (S > 0) {
  study ~ normal(0, study_sd);
}
