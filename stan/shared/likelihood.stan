// This adds the likelihood of the outcomes, and the priors of the precision and the study effects. A curve includes
// it in its model block, after defining `curve` (see mean.stan), and then gives `intercept` a prior. The paper has
// normal noise (Andrillon et al., equations 4 and 7); Student-t noise and a binary outcome are our additions.
#include shared/mean.stan
vector[N * K] each_y = to_vector(rep_matrix(y, K));
vector[N * K] log_density;
if (distribution == 3) {
  log_precision ~ std_normal();
  log_density = each_y .* mu - log1p_exp(mu);
} else {
  real precision = exp(log_precision);
  target += (precision_shape + 0.5 * N) * log_precision - precision_rate * precision;
  if (distribution == 1) {
    log_density = -0.5 * precision * square(each_y - mu);
  } else {
    log_density = -0.5 * (degrees + 1) * log1p(precision / degrees * square(each_y - mu));
  }
}
#include shared/total.stan
