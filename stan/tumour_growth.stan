// This models every scan of a patient's tumour, of which one part regresses while another grows (Stein et al.,
// 2011). The rate of regression depends on exposure Z. It is our addition, which the paper's discussion suggests
// (Andrillon et al., arXiv 2511.17376, section 5).
//
//   size / baseline = exp(-d * t) + exp(g * t) - 1,   with t in weeks
//   log d ~ normal(log_regression + slope * log(Z / Zref) + study, omega_regression)
//   log g ~ normal(log_growth, omega_growth)
//   log(measured + floor) ~ normal(log(size / baseline + floor), sigma)
//
// The floor keeps a complete response on the scale. The error of a patient's log exposure is normal, so it only
// widens that patient's distribution of log d.
data {
  int<lower=1> N;
  vector[N] log_exposure;
  vector<lower=0>[N] log_exposure_sd;
  int<lower=0> S;
  matrix[N, S] in_study;
  real<lower=0> study_sd;
  int<lower=1> M;  // scans after baseline
  array[M] int<lower=1, upper=N> patient;
  vector<lower=0>[M] weeks;
  vector<lower=0>[M] measured;  // over baseline
  real<lower=0> size_floor;
  // Independent normals: log_regression, slope, log_growth, and the logs of the two omegas and of sigma.
  vector[6] prior_mean;
  vector<lower=0>[6] prior_sd;
}
transformed data {
  vector[M] log_measured = log(measured + size_floor);
  real centre = mean(log_exposure);
}
parameters {
  vector[6] z;
  vector[S] study;
  vector[N] z_regression;
  vector[N] z_growth;
}
transformed parameters {
  // Steps of a third of the prior's SD keep the starting points plausible.
  vector[6] theta = prior_mean + prior_sd .* z / 3;
  real slope = theta[2];
  real log_regression = theta[1] - slope * centre;
  real log_growth = theta[3];
  real omega_regression = exp(theta[4]);
  real omega_growth = exp(theta[5]);
  real sigma = exp(theta[6]);
}
model {
  vector[N] shift = S > 0 ? in_study * study : rep_vector(0, N);
  vector[N] spread = sqrt(square(omega_regression) + square(slope * log_exposure_sd));
  vector[N] d = exp(log_regression + slope * log_exposure + shift + spread .* z_regression);
  vector[N] g = exp(log_growth + omega_growth * z_growth);
  vector[M] grown = g[patient] .* weeks;
  // log(exp(-d t) + exp(g t) - 1 + floor), written so that it cannot overflow.
  vector[M] expected = grown + log1p((exp(-d[patient] .* weeks) - 1 + size_floor) .* exp(-grown));
  log_measured ~ normal(expected, sigma);
  z ~ normal(0, 3);
  z_regression ~ std_normal();
  z_growth ~ std_normal();
  if (S > 0) {
    study ~ normal(0, study_sd);
  }
}
