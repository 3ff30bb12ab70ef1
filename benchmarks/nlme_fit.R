# The paper's PK model fitted by nlme: Rscript nlme_fit.R FILE REPEATS
# Prints the seconds that each fit took, then ka, CL and V. FILE has one row a sample, with the dose, the number of
# daily doses so far and the hours since the last. nlme needs starting values; it is given the true ones.
library(nlme)
arguments <- commandArgs(trailingOnly = TRUE)
samples <- read.csv(arguments[1])

curve <- function(log_ka, log_cl, log_v, dose, doses, since) {
  ka <- exp(log_ka)
  k <- exp(log_cl - log_v)
  train <- function(rate) exp(-rate * since) * expm1(-24 * rate * doses) / expm1(-24 * rate)
  dose * ka / (exp(log_v) * (ka - k)) * (train(k) - train(ka))
}

for (repeat_number in seq_len(as.integer(arguments[2]))) {
  began <- Sys.time()
  fit <- nlme(
    DV ~ curve(log_ka, log_cl, log_v, DOSE, DOSES, SINCE),
    data = samples, groups = ~ID, fixed = log_ka + log_cl + log_v ~ 1, random = pdDiag(log_ka + log_cl ~ 1),
    start = log(c(1, 1.8, 100)), weights = varPower(fixed = 1)
  )
  cat(as.numeric(Sys.time() - began, units = "secs"), exp(fixef(fit)), "\n")
}
