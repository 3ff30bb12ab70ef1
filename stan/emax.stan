// This models PD or efficacy as an Emax curve of exposure Z, plain or sigmoid. It is our addition. The paper allows
// any curve that suits the data (Andrillon et al., arXiv 2511.17376, sections 3.3 and 3.4, equations 4 and 7).
//
//   mean = e0 + emax * Z^hill / (ec50^hill + Z^hill)
//   e0 ~ normal,   emax ~ normal,   log ec50 ~ normal,   log hill ~ normal
//
// The data fix the rise over the exposures seen, so emax is large wherever ec50 is far from them. The sampler
// follows that ridge: it moves emax in rough standard errors from its least-squares value for the curve's shape.
// The posterior is the same whatever `working_y` and `working_precision` are.
data {
  #include shared/data.stan
  real<lower=0> e0_sd;
  real<lower=0> emax_sd;
  real log_ec50_mean;          // of log(ec50 / Zref)
  real<lower=0> log_ec50_sd;
  real log_hill_mean;
  real<lower=0> log_hill_sd;   // 0 fixes it
  real<lower=0> reference;     // Zref
  vector[N * K] working_y;     // the outcome on the scale of the mean, less its average
  real<lower=0> working_precision;
}
parameters {
  #include shared/parameters.stan
  real z_emax;
  real z_ec50;
  real z_hill;
}
transformed parameters {
  real log_ec50 = log_ec50_mean + log_ec50_sd * z_ec50;
  real hill = exp(log_hill_mean + log_hill_sd * z_hill);
  real emax;
  real emax_error;
  {
    vector[N * K] share = inv_logit(hill * (log_exposure - log_ec50));
    emax_error = inv_sqrt(working_precision * dot_self(share - mean(share)) + inv_square(emax_sd));
    emax = emax_error * (z_emax + emax_error * working_precision * dot_product(share, working_y));
  }
}
model {
  vector[N * K] curve = emax * inv_logit(hill * (log_exposure - log_ec50));
  #include shared/likelihood.stan
  target += normal_lpdf(intercept | 0, e0_sd) + normal_lpdf(emax | 0, emax_sd) + log(emax_error);
  z_ec50 ~ std_normal();
  z_hill ~ std_normal();
}
generated quantities {
  real sigma = exp(-0.5 * log_precision);
  real ec50 = reference * exp(log_ec50);
  real e0;
  {
    vector[N * K] curve = emax * inv_logit(hill * (log_exposure - log_ec50));
    #include shared/mean.stan
    e0 = intercept;
  }
}
