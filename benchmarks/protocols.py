"""Exposures and predictions on real protocols, against an independent simulator: `python -m benchmarks.protocols`.

Each protocol is set beside a tidy control trial of the same drug in the same patients.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

from tests.protocols.recovery import recovery
from tests.protocols.simulator import PROTOCOLS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("protocols", nargs="*", default=list(PROTOCOLS), help="by name; by default, all")
    options = parser.parse_args()
    chosen = {name: PROTOCOLS[name] for name in options.protocols}
    to_run = list(dict.fromkeys(each for protocol in chosen.values() for each in (protocol, protocol.control)))
    with ProcessPoolExecutor() as pool:
        results = dict(zip(to_run, pool.map(recovery, to_run, repeat(options.trials)), strict=True))
    print("Protocol | Worst median exposure | Dropped | Bias in points of p, q, s: own, control, SE of the difference")
    for name, protocol in chosen.items():
        own, control = results[protocol], results[protocol.control]
        biases = (
            f"{100 * own.bias(key):.1f}, {100 * control.bias(key):.1f}, {100 * own.excess_bias(control, key)[1]:.1f}"
            for key in "pqs"
        )
        print(name, f"{own.worst_exposure:.1%}", own.dropped, *biases, sep=" | ")


if __name__ == "__main__":
    main()
