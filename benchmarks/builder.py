"""Built models beside written ones, and what long Python loops cost.

python benchmarks/builder.py speed    # moves per second of qap, gap and maxcut: text, arrays and loops
python benchmarks/builder.py loops    # seconds to build, group and compile 100,000 single terms

Times are the process's CPU time, so that other work on the machine matters little.
"""

import time
from pathlib import Path

import click
import numpy as np

import mixanneal as ma

EXAMPLES = Path(__file__).parents[1] / "examples"


def qap(m, in_loops, flow, dist):
    n = len(flow)
    site, dist = m.permutation("site", n), ma.table(dist)
    if in_loops:
        m.minimize(sum(flow[i, j] * dist[site[i], site[j]] for i in range(n) for j in range(n)))
    else:
        m.minimize((flow * dist[site][:, site]).sum())


def gap(m, in_loops, cost, use, capacity):
    agents, jobs = cost.shape
    agent, cost = m.choice("agent", agents, shape=jobs), ma.table(cost)
    if in_loops:
        for a in range(agents):
            m.require(sum(use[a, j] * (agent[j] == a) for j in range(jobs)) <= capacity[a])
        m.minimize(sum(cost[agent[j], j] for j in range(jobs)))
    else:
        m.require((use * (agent == np.arange(agents)[:, None])).sum(axis=1) <= capacity)
        m.minimize(cost[agent, np.arange(jobs)].sum())


def maxcut(m, in_loops, n, u, v, w):
    side = m.boolean("side", shape=n)
    if in_loops:
        m.maximize(sum(weight * (side[a] != side[b]) for a, b, weight in zip(u, v, w, strict=True)))
    else:
        m.maximize(w @ (side[u] != side[v]))


def instances(rng):
    flow, dist = (np.triu(rng.integers(100, size=(50, 50)), 1) for _ in range(2))
    yield qap, {"flow": flow + flow.T, "dist": dist + dist.T}
    use = rng.integers(1, 101, (10, 200))
    cost = 111 - use + rng.integers(-10, 11, use.shape)
    yield gap, {"cost": cost, "use": use, "capacity": use.sum(axis=1) * 8 // 100}
    u, gaps = rng.integers(2000, size=20_000), rng.integers(1, 2000, 20_000)
    yield maxcut, {"n": 2000, "u": u, "v": (u + gaps) % 2000, "w": rng.integers(1, 4, 20_000)}


def seconds(action):
    began = time.process_time()
    action()
    return time.process_time() - began


@click.group(help=__doc__)
def main():
    pass


@main.command()
@click.option("--evaluations", default=2_000_000, show_default=True)
@click.option("--repeats", default=3, show_default=True)
def speed(evaluations, repeats):
    """The best of some runs of the default method, taken in turns."""
    for build, data in instances(np.random.default_rng(1)):
        models = {"text": ma.load(EXAMPLES / f"{build.__name__}.anneal", data)}
        for form in ("arrays", "loops"):
            models[form] = ma.Model()
            build(models[form], form == "loops", **data)
        rates = dict.fromkeys(models, 0.0)
        for model in models.values():
            model.solve(max_evaluations=1)
        for _ in range(repeats):
            for form, model in models.items():
                began = time.process_time()
                result = model.solve(max_evaluations=evaluations, seed=1)
                rates[form] = max(rates[form], result.evaluations / (time.process_time() - began))
        shown = (
            f"{form} {rate / 1e6:6.2f} M/s ({rate / rates['text']:4.0%})" for form, rate in rates.items()
        )
        print(f"{build.__name__:7}", *shown, sep="  ")


def one_sum(m, edges, x=None):
    x = m.boolean("x", shape=len(edges) // 5) if x is None else x
    m.maximize(sum((x[a] != x[b]) * weight for a, b, weight in edges))


def single_rules(m, edges):
    x = m.boolean("x", shape=len(edges) // 5)
    for a, b, _ in edges:
        m.require(x[a] + x[b] <= 1)
    m.maximize(x.sum())


def single_variables(m, edges):
    one_sum(m, edges, [m.boolean(f"x{i}") for i in range(len(edges) // 5)])


@main.command()
@click.option("--terms", default=100_000, show_default=True)
def loops(terms):
    """Each model has a variable for every five terms. A first solve is compilation and two checks."""
    edges = np.random.default_rng(1).integers(terms // 5, size=(terms, 3)).tolist()
    for build in (one_sum, single_rules, single_variables):
        m = ma.Model()
        steps = {
            "build": lambda m=m, build=build: build(m, edges),
            "group": lambda m=m: m.problem,
            "first solve": lambda m=m: m.solve(max_evaluations=1),
        }
        print(
            f"{build.__name__:17}", *(f"{step} {seconds(do):5.2f} s" for step, do in steps.items()), sep="  "
        )


if __name__ == "__main__":
    main()
