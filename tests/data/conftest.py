import pytest

from udespe_engine.data import read_patient_records, read_pk_records, read_table
from udespe_engine.study import Study, with_settings


@pytest.fixture
def table(tmp_path):
    def written(kind, lines, study, name="t.csv"):
        (tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
        return read_table(tmp_path / name, kind, study.data)

    return written


@pytest.fixture
def pk(table):
    def read(*lines, changes=None, doses=None, **data):
        study = with_settings(Study(), {**(changes or {}), **{f"data.{key}": value for key, value in data.items()}})
        dose_table = table("doses", doses, study, "d.csv") if doses else None
        return read_pk_records(table("pk", lines, study), study.data, dose_table)

    return read


@pytest.fixture
def patients(table):
    def read(*lines, changes=None):
        study = with_settings(Study(), changes or {})
        return read_patient_records(table("patients", lines, study), study)

    return read
