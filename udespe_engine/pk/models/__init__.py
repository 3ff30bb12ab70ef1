"""What a population PK model is: its structure, its variability and the concentrations that it predicts.

`population` joins a structural model (`structures`), covariate effects (`covariates`) and random effects into a
`PkModel`. A prediction takes two steps: `structures` turns log parameters into the curve that follows a unit dose, and
`superposition` sums that curve over a patient's doses, which `timeline` has arranged. `residual_error` then says how
likely the samples are, given the predictions.

Throughout the PK package, times are in hours and rates per hour. Doses and concentrations keep the data's units.
Volumes are in litres where both of those are known, and otherwise in dose per concentration. Three arrays recur:

    phi     (..., patients, parameters)   natural logs of the PK parameters
    eta     (..., patients, effects)      the random effects, which add to `phi`
    curves  (..., patients, 4, terms)     the concentration after a unit dose, as a sum of exponentials

The leading axes, if any, hold draws or chains.
"""
