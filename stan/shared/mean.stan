// From `curve`, the mean at each node less the intercept, to `intercept` and `mu`.
vector[N] shift = S > 0 ? in_study * study : rep_vector(0, N);
real intercept = level - mean(curve) - mean(shift);
vector[N * K] mu = intercept + curve + to_vector(rep_matrix(shift, K));
