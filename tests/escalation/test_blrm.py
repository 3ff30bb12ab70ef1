import csv

import numpy as np
import pytest
from scipy.special import expit, log_expit, logit
from scipy.stats import multivariate_normal, norm

from tests.support import reference
from udespe_engine.escalation import fit_blrm
from udespe_engine.study import LogisticPrior


def fit(doses, patients, dlts, reference_dose, prior):
    return fit_blrm(*(np.array(values, dtype=float) for values in (doses, patients, dlts)), reference_dose, prior)


def their_prior(expected):
    sd = np.sqrt(np.diag(expected["prior"]["covariance"])).tolist()
    return expected["reference_dose"], LogisticPrior(mean=expected["prior"]["mean"], sd=sd)


def test_agrees_with_sas():
    _, expected = reference("blrm/sas-cases")
    for case in expected["cases"]:
        blrm, sas = fit(case["doses"], case["patients"], case["dlts"], *their_prior(expected)), case["expected"]
        assert [blrm.rate(d).mean for d in sas["dose"]] == pytest.approx(sas["mean"], abs=0.01)
        assert [1 - blrm.below(d, 0.35) for d in sas["dose"]] == pytest.approx(sas["p_over"], abs=0.01)
        assert [blrm.below(d, 0.35) - blrm.below(d, 0.2) for d in sas["dose"]] == pytest.approx(
            sas["p_target"], abs=0.01
        )


def test_agrees_with_the_published_trial():
    folder, expected = reference("blrm/neuenschwander-2008")
    with (folder / "hist_SA.csv").open() as file:
        blrm = fit(*zip(*(row[1:] for row in list(csv.reader(file))[1:]), strict=True), *their_prior(expected))
    for row in expected["numerical_integration"]["posterior"]:
        ours = blrm.rate(row["dose"]).mean, blrm.below(row["dose"], 0.16), 1 - blrm.below(row["dose"], 0.33)
        assert ours == pytest.approx((row["mean"], row["p_under"], row["p_over"]), abs=0.002)


def test_the_prior_at_the_reference_dose_is_logit_normal():
    blrm = fit([], [], [], 50, LogisticPrior(correlation=0.6))
    assert blrm.below(50, 0.33) == pytest.approx(norm.cdf(logit(0.33), -1.74, 2), abs=5e-4)
    rate = blrm.rate(50)
    assert (rate.low, rate.median, rate.high) == pytest.approx(expit(norm.ppf([0.025, 0.5, 0.975], -1.74, 2)), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("doses", "patients", "dlts", "prior"),
    [
        ([10, 25, 50], [3, 6, 9], [0, 1, 3], LogisticPrior()),
        ([10], [3], [3], LogisticPrior()),
        ([10, 20, 40, 70], [3, 3, 3, 30], [0, 0, 0, 0], LogisticPrior()),
        ([1, 2], [40, 40], [6, 13], LogisticPrior()),  # far from the reference dose: a thin, curved ridge
        ([25, 35], [200, 200], [40, 64], LogisticPrior(sd=(1.65, 0.3), correlation=0.61)),
        ([10, 50], [6, 6], [0, 5], LogisticPrior(sd=(10, 3))),
    ],
)
def test_agrees_with_a_brute_force_grid(doses, patients, dlts, prior):
    a, b = np.meshgrid(
        *(np.linspace(m - 5 * s, m + 5 * s, n) for m, s, n in zip(prior.mean, prior.sd, (4001, 601), strict=True))
    )
    log_density = multivariate_normal(prior.mean, prior.covariance).logpdf(np.dstack([a, b]))
    for dose, n, events in zip(doses, patients, dlts, strict=True):
        odds = a + np.exp(b) * np.log(dose / 50)
        log_density += events * log_expit(odds) + (n - events) * log_expit(-odds)
    weights = np.exp(log_density - log_density.max())
    weights /= weights.sum()
    blrm = fit(doses, patients, dlts, 50, prior)
    for dose in (*doses, 1.5 * doses[-1]):
        rates = expit(a + np.exp(b) * np.log(dose / 50))
        assert blrm.below(dose, 0.33) == pytest.approx(weights[rates < 0.33].sum(), abs=0.003)
        assert blrm.rate(dose).mean == pytest.approx((weights * rates).sum(), abs=0.001)
        drawn = blrm.draw_rates(dose, 40_000, np.random.default_rng(0))
        assert np.mean(drawn < 0.33) == pytest.approx(blrm.below(dose, 0.33), abs=0.01)


@pytest.mark.parametrize("partial", [[(50, 0.25), (50, 0.5), (25, 0.9)], [(50, 0.01)] * 6])
def test_patients_inside_the_window_agree_with_a_brute_force_grid(partial):
    doses, patients, dlts, prior = [10, 25, 50], [3, 6, 7], [0, 1, 1], LogisticPrior()
    a, b = np.meshgrid(np.linspace(-12, 8, 3001), np.linspace(-5, 5, 301))
    rates = {dose: expit(a + np.exp(b) * np.log(dose / 50)) for dose in doses}
    weights = multivariate_normal(prior.mean, prior.covariance).pdf(np.dstack([a, b]))
    for dose, treated, events in zip(doses, patients, dlts, strict=True):
        shares = [share for at, share in partial if at == dose]
        weights *= rates[dose] ** events * (1 - rates[dose]) ** (treated - events - len(shares))
        weights *= np.prod([1 - share * rates[dose] for share in shares], axis=0)
    weights /= weights.sum()
    blrm = fit_blrm(*(np.array(each, dtype=float) for each in (doses, patients, dlts)), 50, prior, partial=partial)
    for dose in doses:
        assert blrm.below(dose, 0.33) == pytest.approx(weights[rates[dose] < 0.33].sum(), abs=0.003)
        assert blrm.rate(dose).mean == pytest.approx((weights * rates[dose]).sum(), abs=0.001)
