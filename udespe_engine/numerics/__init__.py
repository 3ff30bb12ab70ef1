"""What the numerical packages share: array types, seeded random streams, and stages whose results are reused."""

from udespe_engine.numerics.arrays import Band, BoolArray, FloatArray, IntArray, Interval
from udespe_engine.numerics.on_demand import OnDemand
from udespe_engine.numerics.precision import FOR_A_SIMULATED_TRIAL, FOR_A_STUDY, Precision
from udespe_engine.numerics.seeds import derive_seed, random_stream
from udespe_engine.numerics.stages import NoReuse, Stages, fingerprint, stages_after

__all__ = [
    "FOR_A_SIMULATED_TRIAL",
    "FOR_A_STUDY",
    "Band",
    "BoolArray",
    "FloatArray",
    "IntArray",
    "Interval",
    "NoReuse",
    "OnDemand",
    "Precision",
    "Stages",
    "derive_seed",
    "fingerprint",
    "random_stream",
    "stages_after",
]
