"""Tests of a built bundle, which `dev.py test-bundle` names in UDESPE_BUNDLE."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from tests.bundle.laptop import Laptop


@pytest.fixture(scope="session")
def built():
    if not os.environ.get("UDESPE_BUNDLE"):
        pytest.skip("there is no bundle to test; run `dev.py test-bundle`")
    return Path(os.environ["UDESPE_BUNDLE"])


@pytest.fixture(scope="session")
def installed(built):
    folder = Path(tempfile.mkdtemp(prefix="udespe-laptop-")).resolve()  # pytest's own is closed to other users
    laptop = Laptop(folder, built)
    yield laptop
    laptop.unlock()
    shutil.rmtree(folder)


@pytest.fixture
def laptop(installed):
    """Whatever a test does with it, the program must leave nothing behind."""
    yield installed
    assert installed.leftovers() == []
