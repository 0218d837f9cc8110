"""Solves each model in this folder with several seeds, and counts the runs that reach its optimum.

python benchmarks/constrained/run.py [NAME ...] [--seeds 10] [--seconds LIMIT]

Without a limit, a run ends at the optimum or when it no longer improves.
"""

import argparse
import statistics
import time
from pathlib import Path

import mixanneal as ma

HERE = Path(__file__).parent
EXAMPLES = HERE.parent.parent / "examples"

# None where any feasible point will do. docs/benchmarks.md says how each is known.
OPTIMA = {
    "assignment": 187,
    "battery": 554.2068,
    "beam": 1.550945,
    "bin_packing": 14,
    "colouring": 7,
    "commitment": 546076.0,
    "dispatch": 24150.34075,
    "equalities": 0.05394985,
    "facilities": 1723,
    "gear_train": 1.6434285,
    "golomb": 34,
    "knapsacks": 2802,
    "lot_sizing": 864.0,
    "magic_square": None,
    "money": None,
    "nurses": 434,
    "partition": 433,
    "portfolio": 7.2570125,
    "reactors": 99.239635,
    "speed_reducer": 2994.471066,
    "spring": 2.658559,
    "sudoku": None,
    "sudoku_hard": None,
    "synthesis": 7.66718,
    "timetable": 279,
    "transport": 2870,
    "vessel": 6059.7143,
    "warehouses": 2190,
}


def loaded(name):
    return ma.load(next(path for folder in (HERE, EXAMPLES) for path in folder.glob(f"{name}.anneal")))


def runs(name, seeds, seconds):
    """Whether each run reached the optimum, its result, and the processor time that it took."""
    model = loaded(name)
    model.solve(max_evaluations=1)  # compiles
    optimum, target = OPTIMA[name], None
    if optimum is not None:
        margin = 1e-6 * optimum if isinstance(optimum, float) else 0
        target = optimum + (-margin if model.problem.objectives[0].maximize else margin)
    for seed in range(1, seeds + 1):
        began = time.process_time()
        result = model.solve(seed=seed, time_limit=seconds, target=target)
        reached = result.feasible and (target is None or result.stop == "target")
        yield reached, result, time.process_time() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(OPTIMA))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--seconds", type=float)
    arguments = parser.parse_args()
    print("| Model | Optimum | Reached | Median seconds | Misses |\n| --- | --- | --- | --- | --- |")
    for name in arguments.names:
        reached, results, seconds = zip(*runs(name, arguments.seeds, arguments.seconds), strict=True)
        misses = [
            f"{result.objective:.8g}" if result.feasible else "infeasible"
            for result, hit in zip(results, reached, strict=True)
            if not hit
        ]
        cells = name, OPTIMA[name] or "feasible", f"{sum(reached)}/{len(reached)}"
        print(
            "|",
            *(f"{cell} |" for cell in cells),
            f"{statistics.median(seconds):.2f} | {', '.join(misses)} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
