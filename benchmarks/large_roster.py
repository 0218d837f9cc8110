"""Generates a year's roster for 150 people and 32 shifts, and measures the time and memory to the first move.

python benchmarks/large_roster.py
"""

import resource
import time
from pathlib import Path

import numpy as np

import mixanneal as ma

STAFF, DAYS, SHIFTS = 150, 364, 32


def generated(seed=1):
    rng = np.random.default_rng(seed)
    begins = np.sort(rng.integers(0, 24, SHIFTS))

    def sparse(shape, share, most):
        return (rng.random(shape) < share) * rng.integers(1, most + 1, shape)

    return {
        "length": rng.choice([480, 600, 720], SHIFTS),
        "cannot_follow": (begins[:, None] > begins + 4).astype(int),
        "max_shifts": rng.choice([0, 40, DAYS], (STAFF, SHIFTS)),
        "min_minutes": np.full(STAFF, 100_000),
        "max_minutes": np.full(STAFF, 112_000),
        "max_weekends": np.full(STAFF, 26),
        "min_run": np.full(STAFF, 2),
        "max_run": rng.integers(5, 7, STAFF),
        "min_rest": rng.integers(2, 4, STAFF),
        "day_off": sparse((STAFF, DAYS), 0.07, 1),
        "on_weight": sparse((STAFF, DAYS, SHIFTS), 0.005, 3),
        "off_weight": sparse((STAFF, DAYS, SHIFTS), 0.003, 3),
        "cover": rng.integers(1, 5, (DAYS, SHIFTS)),
        "under_weight": np.full((DAYS, SHIFTS), 100),
        "over_weight": np.ones((DAYS, SHIFTS), int),
    }


def main():
    data = generated()
    began = time.perf_counter()
    model = ma.load(Path(__file__).parents[1] / "examples" / "roster.anneal", data)
    loading = time.perf_counter() - began
    result = model.solve(seed=1, max_evaluations=2)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    moved, checked = loading + result.trace["seconds"][-1], loading + result.seconds
    print(f"first move after {moved:.1f} s, and its result checked after {checked:.1f} s")
    print(f"peak memory {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
