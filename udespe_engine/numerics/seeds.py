"""Random streams that depend on the seed and on their purpose, never on what ran before."""

import hashlib

import numpy as np


def derive_seed(seed: int, *purpose: object) -> int:
    """A seed that fits Stan's 31 bits."""
    digest = hashlib.sha256(repr((seed, *purpose)).encode()).digest()
    return int.from_bytes(digest[:4], "big") >> 1


def random_stream(seed: int, *purpose: object) -> np.random.Generator:
    return np.random.default_rng(derive_seed(seed, *purpose))
