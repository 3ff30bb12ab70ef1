"""The `fit` fixture, which fits a PK model to rows as the command line would."""

import pytest

from build_scripts.simulated_trials import write_csv
from udespe_engine.base import Progress
from udespe_engine.workflows import fit_pk_file


@pytest.fixture
def fit(tmp_path):
    def fitted(rows, **settings):
        keys = {f"pk.{key}": value for key, value in settings.items()}
        return fit_pk_file(write_csv(tmp_path / "pk.csv", rows), keys, Progress()).fit

    return fitted
