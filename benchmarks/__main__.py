"""`python -m benchmarks [NAME ...]` prints the figures. Keep the machine otherwise idle."""

import os
import platform
import sys
from importlib import import_module

from benchmarks.measure import medians
from benchmarks.peers import peer_python

NAMES = (
    "integration",
    "liquefaction",
    "tanks",
    "circles",
    "screening",
    "portfolio",
    "plan",
    "report",
    "start",
    "region",
    "nation",
    "schedulers",
    "correction",
    "now",
    "view",
)
# These compare two things, so each is measured several times. So are `region`, `schedulers`,
# `start` and `correction`, which keep their studies from one round to the next.
ROUNDS = {"integration": 5, "liquefaction": 5, "tanks": 3, "circles": 3}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"no benchmark {', '.join(unknown)}; there are {', '.join(NAMES)}")
    # The figures are for one core, and NumPy reads this only as it loads.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    if {"integration", "circles"} & set(names):
        os.environ["GEORISK_PEER_PYTHON"] = peer_python()
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names:
        print(f"\n{name}")
        benchmark = import_module(f"benchmarks.{name}")
        for figure, value in medians(benchmark.run, ROUNDS.get(name, 1)).items():
            print(
                f"  {figure:40} {value:,.0f}"
                if abs(value) >= 1000
                else f"  {figure:40} {value:.3g}"
            )


if __name__ == "__main__":
    main(sys.argv[1:] or list(NAMES))
