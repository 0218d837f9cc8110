"""Measures what more workers bring. A model is FILE or FILE:DATA; the default is some of the examples.

    python benchmarks/workers.py rate [MODEL]... [--seconds 3] [--workers 2]
    python benchmarks/workers.py state [MODEL]... [--cluster ADDRESS]
    python benchmarks/workers.py synchronisations [MODEL]... [--evaluations 1e6] [--seeds 10]

`rate` needs an idle machine. The other two hardly depend on its load.
"""

import argparse
import statistics
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import mixanneal as ma
from mixanneal.runtime import synchroniser
from mixanneal.runtime.checkpoints import file

EXAMPLES = Path(__file__).parents[1] / "examples"
DEFAULT = [f"{EXAMPLES / name}.anneal:{EXAMPLES / name}.json" for name in ("qap", "tsp", "gap", "roster")]


def rate(model: ma.Model, arguments: argparse.Namespace) -> str:
    """Moves evaluated by one worker and by several, in the same time."""
    one, several = (
        statistics.median(
            model.solve(time_limit=arguments.seconds, seed=seed, workers=workers).evaluations
            for seed in range(3)
        )
        for workers in (1, arguments.workers)
    )
    return f"{one / arguments.seconds:10.3g}/s alone, {several / one:.2f} times that on {arguments.workers}"


def state(model: ma.Model, arguments: argparse.Namespace) -> str:
    """The size of one chain's state and, on a cluster, the time that synchronising two chains takes."""
    with tempfile.TemporaryDirectory() as folder:
        model.solve(max_evaluations=1000, checkpoint=Path(folder, "run"))
        size = sum(map(len, file.read(Path(folder, "run")).arrays.values()))
    times = [_sync_seconds(model, None)]
    if arguments.cluster:
        from distributed import Client

        with Client(arguments.cluster) as client:
            times.append(_sync_seconds(model, client))
    return f"{size / 1000:8.0f} kB" + "".join(f"{1000 * seconds:8.1f} ms" for seconds in times)


def _sync_seconds(model: ma.Model, executor: object) -> float:
    """The median time from one synchronisation to the next, with next to no searching in between."""
    moments, synchronise = [], synchroniser.Synchroniser.synchronise

    def timed(*given: object) -> object:
        moments.append(time.perf_counter())
        return synchronise(*given)

    with (
        patch.object(synchroniser, "LEAST_SECONDS", 0),
        patch.object(synchroniser.Synchroniser, "synchronise", timed),
    ):
        model.solve(max_evaluations=4000, seed=1, workers=2, executor=executor)
    return statistics.median(later - earlier for earlier, later in pairwise(moments))


def cooperation(model: ma.Model, arguments: argparse.Namespace) -> str:
    """Mean objective and its standard error, for so many evaluations per chain. `!` is an infeasible run."""
    cells = []
    for workers, count in [(1, 1), *((2, count) for count in arguments.synchronisations)]:
        with patch.object(synchroniser, "SYNC_POINTS", count), patch.object(synchroniser, "LEAST_SECONDS", 0):
            budget = workers * int(arguments.evaluations)
            results = [
                model.solve(max_evaluations=budget, seed=s, workers=workers) for s in range(arguments.seeds)
            ]
        values = [result.objective for result in results]
        error = statistics.stdev(values) / len(values) ** 0.5
        marks = "!" * sum(not result.feasible for result in results)
        cells.append(
            f"{'alone' if workers == 1 else count}: {statistics.fmean(values):.1f} ± {error:.1f}{marks}"
        )
    return "   ".join(cells)


def main() -> None:
    measures = {"rate": rate, "state": state, "synchronisations": cooperation}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("models", nargs="*", default=DEFAULT)
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--cluster")
    parser.add_argument("--evaluations", type=float, default=1e6)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument(
        "--synchronisations", type=int, nargs="+", default=[1, 64, 256, 1024], help="1 is independent chains"
    )
    arguments = parser.parse_args()
    for named in arguments.models:
        path, _, data = named.partition(":")
        model = ma.load(path, data or None)
        model.solve(max_evaluations=1)
        print(f"{Path(data or path).stem:12} {measures[arguments.measure](model, arguments)}", flush=True)


if __name__ == "__main__":
    main()
