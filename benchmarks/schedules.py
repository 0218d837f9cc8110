"""Large generated shops: how soon there is a plan, how it improves, and whether the unit of time matters.

python benchmarks/schedules.py [--seconds 10]
"""

import argparse
import resource
import time

import numpy as np

import mixanneal as ma

SHOP = """
param jobs, steps, unit: int
set Job = 0..<jobs
set Step = 0..<steps
param machine[Job, Step], minutes[Job, Step], due[Job]: int
{tasks}
require [j in Job, s in Step if s > 0]: op[j, s - 1].end <= op[j, s].start
require [m in Step]: no_overlap(op[j, s] for j in Job for s in Step if {machine} == m)
minimize {objective}
"""
FIXED = {"tasks": "var op[j in Job, s in Step]: task(unit * minutes[j, s])", "machine": "machine[j, s]"}
FLEXIBLE = {
    "tasks": """var other[Job, Step]: bool
var op[j in Job, s in Step]: task(unit * (minutes[j, s] + 10 * other[j, s]))""",
    "machine": "(machine[j, s] + other[j, s]) % steps",
}
MAKESPAN = "max(op[j, steps - 1].end for j in Job)"
TARDINESS = "sum(max(0, op[j, steps - 1].end - unit * due[j]) for j in Job)"
CASES = [
    ("makespan", FIXED, MAKESPAN, 30, 20, 1),
    ("makespan", FIXED, MAKESPAN, 30, 20, 1440),
    ("tardiness", FIXED, TARDINESS, 15, 10, 1),
    ("tardiness", FIXED, TARDINESS, 15, 10, 1440),
    ("makespan", FIXED, MAKESPAN, 100, 100, 1),
    ("makespan, flexible", FLEXIBLE, MAKESPAN, 500, 20, 1),
    ("tardiness", FIXED, TARDINESS, 500, 20, 1),
]


def measure(kind: dict[str, str], objective: str, jobs: int, steps: int, unit: int, seconds: float) -> str:
    rng = np.random.default_rng(1)
    minutes = rng.integers(1, 100, (jobs, steps))
    data = {
        "unit": unit,
        "minutes": minutes,
        "machine": rng.permuted(np.tile(np.arange(steps), (jobs, 1)), axis=1),
        "due": minutes.sum(axis=1) + rng.integers(0, 40 * jobs, jobs),
    }
    began = time.perf_counter()
    model = ma.parse(SHOP.format(**kind, objective=objective), data)
    first = model.solve(max_evaluations=1, seed=1)
    ready = time.perf_counter() - began
    result = model.solve(time_limit=seconds, seed=1)
    if not (first.feasible and first.objective and result.objective):
        return "no plan"
    early = np.interp(seconds / 2, result.trace["seconds"], result.trace["best"])
    course = " -> ".join(f"{value / unit:,.0f}" for value in (first.objective, early, result.objective))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{ready:6.2f} s {course:>38} {result.evaluations / result.seconds:12,.0f}/s {megabytes:5.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    seconds = parser.parse_args().seconds
    print(f"{'':36}first plan {'first, half-time and last objective':>36} {'evaluations':>14} peak memory")
    for name, kind, objective, jobs, steps, unit in CASES:
        title = f"{name}, {jobs} x {steps}" + (f", times {unit}" if unit > 1 else "")
        print(f"{title:36}{measure(kind, objective, jobs, steps, unit, seconds)}", flush=True)


if __name__ == "__main__":
    main()
