"""Random streams that depend on the seed and on their purpose, never on what ran before."""

import hashlib

import numpy as np


def derive_seed(seed: int, *purpose: object) -> int:
    """Derive from the study's seed another for one purpose, which fits Stan's 31 bits.

    The `repr` of `purpose` is hashed, so a change to its wording or its types changes every draw.
    """
    digest = hashlib.sha256(repr((seed, *purpose)).encode()).digest()
    return int.from_bytes(digest[:4], "big") >> 1


def random_stream(seed: int, *purpose: object) -> np.random.Generator:
    """Start the random generator for one purpose. The same seed and purpose always give the same draws."""
    return np.random.default_rng(derive_seed(seed, *purpose))
