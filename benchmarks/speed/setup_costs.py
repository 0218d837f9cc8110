"""What a model costs before its first move, and how that grows with the data. Each row is a fresh process."""

import argparse
import json
import resource
import subprocess
import sys
import time
from pathlib import Path

import instances
import numpy as np

# A size, and one with about ten times the terms.
GROWTH = [
    ("qap", 80, 253),
    ("tsp", 600, 1900),
    ("maxcut", 10_000, 100_000),
    ("gap", 2000, 20_000),
    ("flowshop", 100, 1000),
]
MOVES = 2_000_000


def measure(model, data, moves):
    began = time.perf_counter()
    import mixanneal as ma

    imported = time.perf_counter()
    loaded = ma.load(model, data=data)
    loaded.solve(max_evaluations=2, seed=1)
    figures = {"import": imported - began, "first move": time.perf_counter() - imported}
    if moves:
        result = loaded.solve(max_evaluations=moves, seed=1)
        figures["move"] = result.seconds / result.evaluations
    return figures | {"memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


def in_this_process(model, source):
    if isinstance(source, list):
        data = getattr(instances, Path(model).stem)(np.random.default_rng(1), *source)
        return measure(model, data, MOVES)
    return measure(model, source, 0)


def show(label, model, source):
    request = json.dumps([str(model), source])
    figures = json.loads(subprocess.check_output([sys.executable, __file__, "--one", request]))
    move = f"{figures['move'] * 1e9:7.0f} ns a move" if "move" in figures else ""
    print(
        f"{label:<24} import {figures['import'] * 1e3:3.0f} ms   first move {figures['first move']:5.2f} s"
        f"{figures['memory']:6.0f} MB{move}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="public instances: each family's largest file is taken")
    parser.add_argument("--one", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.one:
        print(json.dumps(in_this_process(*json.loads(args.one))))
        return
    for model in sorted(instances.EXAMPLES.glob("*.anneal")):
        public = list((args.folder / model.stem).glob("*.json")) if args.folder else []
        files = public or list(instances.EXAMPLES.glob(f"{model.stem}.json"))
        if files or not list(instances.EXAMPLES.glob(f"{model.stem}.xlsx")):
            data = max(files, key=lambda file: file.stat().st_size, default=None)
            show(f"{model.stem} {data.stem if public else ''}", model, data and str(data))
    for family, *sizes in GROWTH:
        for size in sizes:
            show(f"{family} {size}", instances.EXAMPLES / f"{family}.anneal", [size])
    show("maxcut 1000000, degree 4", instances.EXAMPLES / "maxcut.anneal", [1_000_000, 4])


if __name__ == "__main__":
    main()
