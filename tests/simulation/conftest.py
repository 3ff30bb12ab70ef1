import pytest


@pytest.fixture(autouse=True)
def own_cache(cache):
    return cache
