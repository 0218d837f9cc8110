"""Races the models in examples/, on default settings and one thread, against annealers written by hand.

Prints each solver's distance from the best known value (for a generated instance: from the best of this
run) and its moves per second, as medians over the seeds.
"""

import argparse
import math
from pathlib import Path
from statistics import median

import instances
import peers

import mixanneal as ma


def ours(instance, seconds, seed):
    result = ma.parse(instance.text, data=instance.data).solve(time_limit=seconds, seed=seed)
    return result.values, result.evaluations


SOLVERS = {"ours": ours, "hand": peers.by_hand, "dwave": peers.dwave}


def race(instance, solvers, seconds, seeds):
    """Per solver, the distance in percent and the moves per second."""
    judge = ma.parse(instance.text, data=instance.data)
    sign = -1 if instance.family == "maxcut" else 1
    costs, rates = {}, {}
    for name in solvers:
        runs = [SOLVERS[name](instance, seconds, seed) for seed in range(1, seeds + 1)]
        verdicts = [judge.evaluate(values) for values, _ in runs]
        costs[name] = [sign * verdict.objective if verdict.feasible else math.inf for verdict in verdicts]
        rates[name] = median(moves for _, moves in runs) / seconds
    best = sign * instance.best_known if instance.best_known else min(map(min, costs.values()))
    return {name: (100 * (median(costs[name]) - best) / abs(best), rates[name]) for name in solvers}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="families or instances (default: all)")
    parser.add_argument("--folder", type=Path, help="public instances; see instances.from_folder")
    parser.add_argument("--solvers", default="ours,hand", help="also dwave, which needs dwave-samplers")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=1)
    args = parser.parse_args()
    solvers = args.solvers.split(",")
    if "hand" in solvers:
        peers.hand_library()
    print(f"{'':22}" + "".join(f"{name:>9}{'':11}" for name in solvers))
    chosen = (
        instances.from_folder(args.folder, args.names) if args.folder else instances.generated(args.names)
    )
    for instance in chosen:
        able = [name for name in solvers if name != "dwave" or instance.family == "maxcut"]
        scores = race(instance, able, args.seconds, args.seeds)
        cells = "".join(f"{distance:8.2f}%{rate / 1e6:8.1f}M/s" for distance, rate in scores.values())
        print(f"{instance.family:<9}{instance.name:<13}{cells}", flush=True)


if __name__ == "__main__":
    main()
