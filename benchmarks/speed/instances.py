"""Instances of the five families: generated in the style of the public sets, or read from a folder."""

import csv
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

EXAMPLES = Path(__file__).parents[2] / "examples"


@dataclass(frozen=True)
class Instance:
    family: str
    name: str
    data: dict
    best_known: float | None = None

    @property
    def text(self):
        return (EXAMPLES / f"{self.family}.anneal").read_text()


def qap(rng, n):
    flow, dist = (np.triu(rng.integers(0, 100, (n, n)), 1) for _ in range(2))
    return {"n": n, "flow": flow + flow.T, "dist": dist + dist.T}


def tsp(rng, n):
    return {"n": n, "x": rng.integers(0, 10_000, n) * 1.0, "y": rng.integers(0, 10_000, n) * 1.0}


def maxcut(rng, n, degree=20):
    u = rng.integers(0, n, n * degree // 2)
    return {"n": n, "m": len(u), "u": u, "v": (u + rng.integers(1, n, len(u))) % n, "w": np.ones(len(u), int)}


def gap(rng, jobs, agents=10):
    """The hard kind: the cheaper a job, the more room it takes."""
    use = rng.integers(1, 101, (agents, jobs))
    cost = 111 - use + rng.integers(-10, 11, use.shape)
    capacity = (0.8 * use.sum(axis=1) / agents).astype(int)
    return {"agents": agents, "jobs": jobs, "cost": cost, "use": use, "capacity": capacity}


def flowshop(rng, jobs, machines=20):
    return {"jobs": jobs, "machines": machines, "duration": rng.integers(1, 100, (jobs, machines))}


SIZES = {qap: 80, tsp: 600, maxcut: 2000, gap: 300, flowshop: 60}


def generated(families=()):
    for make, size in SIZES.items():
        if not families or make.__name__ in families:
            yield Instance(make.__name__, f"random{size}", make(np.random.default_rng(size), size))


def from_folder(folder, names=()):
    """FAMILY/NAME.json, and best_known.csv with the columns family, instance and best_known."""
    known = {make.__name__ for make in SIZES}
    with (folder / "best_known.csv").open() as table:
        for row in csv.DictReader(table):
            family, name = row["family"], row["instance"]
            if family in known and (not names or {family, name} & set(names)):
                data = json.loads((folder / family / f"{name}.json").read_text())
                arrays = {key: np.array(v) if isinstance(v, list) else v for key, v in data.items()}
                yield Instance(family, name, arrays, float(row["best_known"]))
