"""The engine's predictions for some records, and an ODE solver's."""

import numpy as np
from scipy.integrate import solve_ivp

from build_scripts.simulated_pk import rate_matrix
from udespe_engine.data import read_pk_records, read_table
from udespe_engine.pk import StructuralModel, Superposition
from udespe_engine.study import PARAMETERS, DataSettings


def curves(*sets):
    names = tuple(name for name in PARAMETERS if name in sets[0])
    return StructuralModel(names).curves(np.log([[pk[name] for name in names] for pk in sets]))


def predict(path, pk):
    """At every sample of a file, in the order of its rows."""
    subjects = read_pk_records(read_table(path, "pk", DataSettings()), DataSettings()).data.subjects
    levels = Superposition(subjects).concentrations(curves(*[pk] * len(subjects)))
    return levels[np.concatenate([subject.sample_lines for subject in subjects]).argsort()]


def solve(pk, doses, times):
    """The concentration and its running area at each time, just after any dose at that time."""
    matrix, changes = rate_matrix(pk), {}
    for time, amount, hours, direct in zip(doses.times, doses.amounts, doses.durations, doses.direct, strict=True):
        into = 0 if "ka" in pk and not direct else 1
        start, given = time + pk.get("lag", 0) * (not direct), amount * (pk.get("F", 1) if into == 0 else 1)
        steps = [(start, 1, given / hours), (start + hours, 1, -given / hours)] if hours else [(start, 0, given)]
        for when, kind, size in steps:
            changes.setdefault(when, np.zeros((2, 4)))[kind, into] += size

    state, inflow, found = np.zeros(5), np.zeros(4), np.zeros((2, times.size))
    starts = sorted(changes)
    for start, end in zip(starts, [*starts[1:], max(times.max(), starts[-1]) + 1], strict=True):
        state[:4] += changes[start][0]
        inflow += changes[start][1]

        def change(_, y, inflow=inflow):
            return [*(matrix @ y[:4] + inflow), y[1] / pk["V"]]

        # Tight, because the solver interpolates between its steps far less exactly than it takes them.
        piece = solve_ivp(change, (start, end), state, "DOP853", dense_output=True, rtol=1e-12, atol=1e-15)
        if (inside := (times >= start) & (times < end)).any():
            found[:, inside] = piece.sol(times[inside])[[1, 4]] / [[pk["V"]], [1]]
        state = piece.y[:, -1].copy()
    return found
