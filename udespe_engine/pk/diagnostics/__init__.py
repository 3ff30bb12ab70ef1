"""Whether a PK fit can be trusted.

`fit_warnings` runs with every full fit, and says in words what looks wrong. `goodness_of_fit` simulates from the model,
so it runs only on request: it gives the numbers behind the diagnostic plots, which are the residuals, the visual
predictive check and the individual curves. It takes the trends of the random effects from `covariate_trends`.
Nothing here changes an estimate.
"""
