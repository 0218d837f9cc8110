"""Kills searches at random moments, and leaves their checkpoints in the folder that it is given.

It forks, so that each new process starts with the model compiled.
"""

import json
import multiprocessing
import random
import sys
import time
from pathlib import Path

from kinds_of_search import PUBLISHED, solver

from mixanneal.runtime import driver, synchroniser
from mixanneal.runtime.checkpoints import checkpoint

BETWEEN_SYNC_POINTS = 0.001
SEARCHES = {
    "auto": ("gap", {"max_evaluations": 400_001, "workers": 2}),
    "schedule": ("flexible shop", {"max_evaluations": 100_000, "workers": 2}),
    **{method: ("thomson", {"method": method, "max_evaluations": 6000}) for method in PUBLISHED},
}


def saved_evaluations(path):
    return json.loads(path.read_bytes().split(b"\n")[1])["record"]["evaluations"] if path.exists() else 0


def kill_repeatedly(solve, arguments, path, moments):
    """Until a third of the search is saved."""
    solve(max_evaluations=1)
    began = time.monotonic()
    total = solve(seed=5, **arguments).evaluations
    longest = (time.monotonic() - began) / 4
    while saved_evaluations(path) < total / 3:
        search = multiprocessing.get_context("fork").Process(
            target=solve, kwargs=arguments | {"seed": 5, "checkpoint": path}
        )
        search.start()
        time.sleep(moments.uniform(0, longest))
        search.kill()
        search.join()
        assert search.exitcode in (0, -9)
        longest *= 1.15


if __name__ == "__main__":
    driver._SHORTEST_SEGMENT = driver._LONGEST_SEGMENT = 0.002
    checkpoint._REST_PER_WRITE = 1
    synchroniser.LEAST_SECONDS = BETWEEN_SYNC_POINTS
    for name, (kind, arguments) in SEARCHES.items():
        kill_repeatedly(solver(kind), arguments, Path(sys.argv[1], name), random.Random(name))
