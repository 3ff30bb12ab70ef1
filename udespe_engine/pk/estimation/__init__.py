"""How a population PK model is fitted: SAEM, the likelihood and the standard errors.

`pk.fit` runs these in order:

1. `sample_selection` chooses the samples that can be fitted, and `samples` binds them to a model.
2. `starting_values` fits one pooled curve, to start from.
3. `saem` alternates a simulation step (`chains`) with a maximisation step (`maximisation`).
4. `importance_sampling` gives the likelihood at the estimates.
5. `conditional_modes` gives each patient's empirical Bayes estimates. It also shapes the proposals of steps 3 and 4.
6. `standard_errors` linearises the model at those modes.

In array shapes, "effects" are the random effects, and "patients" are those who have a fitted sample.
"""
