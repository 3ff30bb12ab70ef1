// This models tumour shrinkage S as a sum of I-splines that can only rise with exposure Z
// (Andrillon et al., arXiv 2511.17376, section 3.4, equation 8). It serves the spline of either efficacy or PD
// in the paper's case: normal noise, one study and known exposures. spline.stan serves the others.
//
//   S ~ normal(gamma0 + sum_l gamma[l] * I_l(Z / Zref), sigma)
//   gamma0 ~ normal,   gamma[l] ~ gamma,   1 / sigma^2 ~ gamma
//
// The default gamma(0.01, 0.01) is a spike at zero, hundreds of log units wide, beside a narrow
// slab. Written as above, most transitions diverge. Three exact rewritings cure that:
//   1. gamma[l] is a function of x[l] that is linear in the slab, and under which the spike is
//      a half-normal about as wide as the slab. A tighter squeeze, such as exp(-x), puts a wall
//      beside the spike, and diverges on noisy data;
//   2. gamma0 is integrated out, then drawn from its conditional distribution;
//   3. the precision is sampled in units of the residual sum of squares, which makes it
//      all but independent of gamma.
data {
  int<lower=1> N;
  int<lower=1> L;
  matrix[N, L] basis;   // the I-splines at each patient's exposure
  vector[N] shrinkage;  // fraction of baseline
  real intercept_mean;
  real<lower=0> intercept_sd;
  real<lower=0> coefficient_shape;
  real<lower=0> coefficient_rate;
  real<lower=0> precision_shape;
  real<lower=0> precision_rate;
}
transformed data {
  real mean_shrinkage = mean(shrinkage);
  vector[N] centred_shrinkage = shrinkage - mean_shrinkage;
  vector[L] mean_basis;
  matrix[N, L] centred_basis;
  for (l in 1 : L) {
    mean_basis[l] = mean(basis[ : , l]);
    centred_basis[ : , l] = basis[ : , l] - mean_basis[l];
  }
}
parameters {
  vector[L] x;
  real<lower=0> scaled_precision;
}
transformed parameters {
  vector[L] softplus = log1p_exp(x);
  vector[L] depth = log1p_exp(-x);
  vector[L] log_gamma = log(0.03) + log(softplus) - square(depth);
  vector[L] gamma = exp(log_gamma);
  real mean_residual = mean_shrinkage - dot_product(mean_basis, gamma);
  real rate = precision_rate + 0.5 * dot_self(centred_shrinkage - centred_basis * gamma);
  real precision = scaled_precision / rate;
}
model {
  // The prior of log gamma, and the Jacobian d log gamma / dx.
  target += coefficient_shape * sum(log_gamma) - coefficient_rate * sum(gamma);
  target += sum(log(inv_logit(x) ./ softplus + 2 * depth .* inv_logit(-x)));

  // The residuals about their mean, with the precision's prior and Jacobian.
  scaled_precision ~ gamma(precision_shape + 0.5 * (N - 1), 1);
  target += -(precision_shape + 0.5 * (N - 1)) * log(rate);

  // The mean residual, with gamma0 integrated out.
  target += normal_lpdf(mean_residual | intercept_mean, sqrt(square(intercept_sd) + 1 / (N * precision)));
}
generated quantities {
  real sigma = inv_sqrt(precision);
  real gamma0;
  {
    real weight = N * precision + inv_square(intercept_sd);
    real centre = (N * precision * mean_residual + intercept_mean * inv_square(intercept_sd)) / weight;
    gamma0 = normal_rng(centre, inv_sqrt(weight));
  }
}
