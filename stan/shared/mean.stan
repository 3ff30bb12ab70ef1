// This works out `intercept`, and the mean `mu` at each node, from `curve`, which is the target study's mean at
// each node less the intercept. The shift of each other study is our addition to the paper's models.
vector[N] shift = S > 0 ? in_study * study : rep_vector(0, N);
real intercept = level - mean(curve) - mean(shift);
vector[N * K] mu = intercept + curve + to_vector(rep_matrix(shift, K));
