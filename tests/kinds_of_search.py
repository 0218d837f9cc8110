"""A search of every kind, for the tests that stop one and go on. A new move or method needs one here."""

import math
from functools import cache, partial
from pathlib import Path

import numpy as np

import mixanneal as ma

EXAMPLES = Path(__file__).parents[1] / "examples"
PUBLISHED = ("gsa", "tsallis", "optim_sa", "asa", "chaos")

TASKS = """
set Job = 0..<8
set Step = 0..<5
let length[j in Job, s in Step] = 1 + (17 * j + 29 * s * s + 5 * j * s) % 23
"""
ROUTES = "require route[j in Job, s in Step if s > 0]: op[j, s - 1].end <= op[j, s].start\n"
PLAIN = TASKS + "var op[j in Job, s in Step]: task(length[j, s])\n" + ROUTES
MACHINES = "require busy[m in Step]: no_overlap(op[j, s] for j in Job for s in Step if {} == m)\n"
FIXED_MACHINES = MACHINES.format("(j + s * (1 + j % 4)) % 5")
CREW = "require crew: cumulative((op[j, s], 1 + (j + s) % 4) for j in Job for s in Step) <= 7\n"
MAKESPAN = "minimize max(op[j, 4].end for j in Job)\n"
TEXTS = {
    "job shop": PLAIN + FIXED_MACHINES + MAKESPAN,
    "flexible shop": TASKS
    + "var on[Job, Step]: Step\nvar op[j in Job, s in Step]: task(length[j, s] + (j + on[j, s]) % 5)\n"
    + ROUTES
    + MACHINES.format("on[j, s]")
    + MAKESPAN,
    "project": PLAIN + CREW + MAKESPAN,
    "due dates": PLAIN + FIXED_MACHINES + "minimize sum(abs(op[j, 4].end - 90 - 9 * j) for j in Job)",
    "flexible due dates": TASKS
    + "var on[Job, Step]: Step\nvar op[j in Job, s in Step]: task(length[j, s] + (j + on[j, s]) % 5)\n"
    + ROUTES
    + MACHINES.format("on[j, s]")
    + CREW
    + "minimize sum(op[j, 4].end for j in Job)",
    "free durations": TASKS
    + "var op[j in Job, s in Step]: task(length[j, s]..)\n"
    + ROUTES.replace("<=", "==")
    + FIXED_MACHINES
    + "minimize sum(abs(op[j, 4].end - 90 - 9 * j) for j in Job)",
    "real shop": TASKS
    + "let shut = calendar(40 * d + 30..<40 * d + 40 for d in 0..9)\n"
    + "let swap[a in Job, b in Job] = (a + 2 * b) % 4\n"
    + "var on[Job, Step]: Step\nvar op[j in Job, s in Step]: task(length[j, s] + on[j, s], pause=shut)\n"
    + ROUTES
    + "require [m in Step]: no_overlap(\n"
    + "(op[j, s], j) for j in Job for s in Step if on[j, s] == m, changeover=swap)\n"
    + "require op[0, 4].end <= 150\nrequire sum(on) >= 70\n"
    + "minimize sum(max(0, op[j, 4].end - 9 * j) for j in Job)",
    "one machine": TASKS
    + "let swap[a in Job, b in Job] = (a * a + 2 * b) % 7\nvar op[j in Job, s in Step]: task(length[j, s])\n"
    + "require no_overlap((op[j, s], j) for j in Job for s in Step, changeover=swap)\n"
    + "minimize sum(max(0, op[j, s].end - 20 * j * s) for j in Job for s in Step)",
    "blocking shop": TASKS
    + "var taken[Job]: bool\nvar op[j in Job, s in Step]: task(length[j, s]..)\n"
    + ROUTES.replace("<=", "==")
    + MACHINES.format("(j + s) % 5 + 9 * (not taken[j])")
    + CREW
    + "minimize sum(op[j, 4].end + 200 * (not taken[j]) for j in Job)",
    "mixed": """
var x[4]: real in -5..5
var k[3]: int in -9..9
var c: {1, 4, 6}
require sum(x[i] for i in 0..3) + k[0] >= c
minimize sum(x[i]^2 - 9 * cos(5 * x[i]) for i in 0..3) + sum((k[i] - x[i] - i)^2 for i in 0..2) - c
""",
    "rows": """
var s[5, 9]: 0..2
forbid run[p in 0..4, d in 0..6]: all(s[p, d + k] > 0 for k in 0..2)
require load[p in 0..4]: 4 <= count(s[p, d] > 0 for d in 0..8) <= 6
require nights[p in 0..4]: count(s[p, d] == 2 for d in 0..8) <= 2
prefer cover[d in 0..8, k in 1..2] weight 9: count(s[p, d] == k for p in 0..4) >= 3 - k
minimize sum(sin(p + d * s[p, d]) for p in 0..4 for d in 0..8)
""",
    "ranks": """
var k[30]: int in 0..9
require sum(k[i] for i in 0..<30) >= 100
minimize max(k[i] + i % 4 for i in 0..<30)
minimize sum(k[i] * sin(i) * k[(7 * i) % 30] for i in 0..<30)
""",
    "dives": """
var on[12]: bool
var made[12, 6]: real in 0..9
require [c in 0..5]: sum(made[p, c] for p in 0..11) == 7 + c
require [p in 0..11]: sum((1 + (p * c) % 3) * made[p, c] for c in 0..5) <= 13 * on[p]
minimize sum((9 + p % 5) * on[p] + sum(sin(p + c) * made[p, c] for c in 0..5) for p in 0..11)
""",
    "squeeze": """
var colour[30]: 0..11
require [a in 0..29, b in 0..<a if (a * b + a) % 3 == 0]: colour[a] != colour[b]
minimize max(colour[a] for a in 0..29)
""",
    "order": "var p: permutation of 0..<20\nminimize sum(sin(p[i] * p[i - 2] + p[i - 1]) for i in 2..<20)",
    "wide": """
var x[4]: real in -1e20..1e20
var k: int in 0..10^12
require sum(x[i] for i in 0..3) + k >= 5000
minimize sum((x[i] - 90 * i)^2 - 9 * cos(5 * x[i]) for i in 0..3) + 40 * k
""",
    "wide dives": """
var on[8]: bool
var made[8, 4]: real in -1e20..1e20
require [c in 0..3]: sum(made[p, c] for p in 0..7) == 700 + c
require [p in 0..7, c in 0..3]: made[p, c] + made[p, 3 - c] >= 0
require [p in 0..7]: sum((1 + (p * c) % 3) * abs(made[p, c]) for c in 0..3) <= 1300 * on[p]
minimize sum((900 + p % 5) * on[p] + sum(sin(p + c) * made[p, c] for c in 0..3) for p in 0..7)
""",
    "parts": PLAIN
    + FIXED_MACHINES
    + """
var p: permutation of 0..<15
var heat: real in 0..9
minimize max(op[j, 4].end for j in Job) + sum(sin(p[i] * p[i - 1]) for i in 1..<15) + (heat - 2)^2
""",
    "remainder": """
var agent[24]: 0..3
var fee: real in 0..9
require room[a in 0..3]: sum(1 + (j * a + j) % 7 for j in 0..<24 if agent[j] == a) <= 21
forbid clique[j in 0..<20 if j % 4 == 0]: agent[j] == agent[j + 1] and agent[j] == agent[j + 3]
forbid barred[j in 0..<24]: agent[j] == j % 7
minimize sum((3 * j + 5 * agent[j] * j) % 13 for j in 0..<24) + (fee - agent[0])^2
""",
    "repeats": """
var team[24, 3]: bool
require one[j in 0..<24]: count(team[j, t] for t in 0..2) == 1
require size[t in 0..2]: count(team[j, t] for j in 0..<24) == 8
minimize sum(sin(j * k) * team[j, t] * team[k, t] for j in 0..<24 for k in 0..<j for t in 0..2)
""",
    "automaton": """
set State = {rested, once, twice}
param after[State, 2]: State = [[rested, once], [rested, twice], [rested, na]]
var x[4, 10]: 0..1
let state[p in 0..3, d in 0..9] = after[rested if d == 0 else state[p, d - 1], x[p, d]]
require legal[p in 0..3]: state[p, 9] in State
require cover[d in 0..9]: count(x[p, d] == 1 for p in 0..3) >= 2
minimize sum((1 + (7 * p * d + 3 * d + p) % 5) * x[p, d] for p in 0..3 for d in 0..9)
""",
    "extern": """
extern wave
var x[6]: real in -3..3
minimize sum(wave(x[i] + x[i - 1]) for i in 1..5) + wave(sum(x[i] for i in 0..5))
""",
}


def wave(x):
    return x * x - 3 * math.cos(4 * x)


def rugged(x):
    return float(x @ x - 3 * np.cos(4 * x).sum())


def rugged_with_slopes(x):
    return rugged(x), 2 * x + 12 * np.sin(4 * x)


def hop(x, rf, temperature, rng):
    return x + rf * rng.uniform(-1, 1, len(x))


def example(name):
    data = EXAMPLES / f"{name}.json"
    return ma.load(EXAMPLES / f"{name}.anneal", data if data.exists() else None)


@cache
def solver(kind):
    """A function that takes the arguments of `solve`."""
    if kind in TEXTS:
        return ma.parse(TEXTS[kind], functions={"wave": wave} if kind == "extern" else None).solve
    box = [(-4, 5)] * 5
    if kind == "function":
        above = {"type": "ineq", "fun": lambda x: x.sum() - 1}
        return partial(ma.minimize, rugged, box, integrality=[1, 0, 0, 0, 0], constraints=above)
    if kind == "wide function":
        return partial(ma.minimize, lambda x: rugged(x - 300), [(-1e9, 1e9)] * 3, integrality=[1, 0, 0])
    if kind == "bits":
        return partial(ma.minimize, lambda x: rugged(x[1:] - x[:-1] - 0.6), [(0, 1)] * 101, integrality=True)
    if kind == "slopes":
        return partial(ma.minimize, rugged_with_slopes, box, jac=True)
    return example(kind).solve


def outcome(result):
    """All of a result that does not depend on the clock, in a form that compares and prints."""
    trace = {name: column for name, column in result.trace.items() if name != "seconds"}
    told = (
        result.objectives,
        result.evaluations,
        result.stop,
        result.seed,
        result.values,
        result.details,
        trace,
    )
    with np.printoptions(threshold=10**9, floatmode="unique"):
        return repr(told)
