"""The exposure metrics of the trial's patients and of virtual patients.

`metrics` reads AUCs, Cavg, Cmax and Ctrough off unit-dose curves and a list of doses, by way of `walk`. `own_exposures`
applies it to the doses behind each of a patient's outcomes, and `trial_patients` gathers those, which the response
models are fitted to. `virtual_patients` applies it to patients whom `drawing` takes from the model, which gives the
exposures that a regimen's predictions average over.

Where the patients' exposures were worked out elsewhere, `given` does the work of both from a `power_model` of exposure
against dose, which `power_checks` tests.

A concentration is in the data's unit, and an AUC is in hours times that unit.
"""
