"""Random small models of each structure that has a search of its own, with extreme numbers and sizes."""

from typing import NamedTuple

import numpy as np

SIZES = (0, 1, 2, 3, 4, 6, 8)
LATEST = 2**52

_TASKS = """
param n, m, arcs, capacity: int
set Op = 0..<n
param work[Op, 2], home[Op], release[Op], due[Op], crew[Op], before[arcs], after[arcs], lag[arcs]: int
param setup[2, 2], shut[2]: int
let closed = calendar(shut[b]..<shut[b] + m for b in 0..1)
"""
_FIXED = "var op[o in Op]: task(work[o, 0]{}) in release[o]..2^52\n"
_FLEXIBLE = "var on[Op]: 0..1\nvar op[o in Op]: task(work[o, on[o]]) in release[o]..2^52\n"
_ARCS = "require [a in 0..<arcs]: op[before[a]].end + lag[a] <= op[after[a]].start\n"
_MACHINES = "require [k in 0..<m]: no_overlap(op[o] for o in Op if {}[o] == k)\n"
_CREW = "require cumulative((op[o], crew[o]) for o in Op) <= capacity\n"
_LATENESS = "minimize max(op[o].end - due[o] for o in Op)"
SCHEDULES = {
    "job shop": _FIXED.format("") + _ARCS + _MACHINES.format("home") + _LATENESS,
    "flexible shop": _FLEXIBLE + _ARCS + _MACHINES.format("on") + _LATENESS,
    "project": _FIXED.format("") + _ARCS + _CREW + _LATENESS,
    "milestone": _FIXED.format("")
    + _ARCS
    + _CREW
    + "var last: int in -2^53..2^53\nrequire [o in Op]: op[o].end - due[o] <= last\nminimize last",
    "due dates": _FLEXIBLE
    + _ARCS
    + _MACHINES.format("on")
    + _CREW
    + "minimize sum(abs(op[o].end - due[o]) for o in Op)",
    "calendars": _FIXED.format(", pause=closed")
    + _ARCS
    + _CREW
    + "require no_overlap((op[o], home[o]) for o in Op if home[o] < m, changeover=setup)\n"
    + _LATENESS,
}

_TABLES = """
param n, m: int
set N = 0..<n
set M = 0..<m
param a[N, N], b[N, N], c[N, M], w[N, M], room[M], low, high: {}
"""
_ORDER = "var x: permutation of N\n"
TABLES = {
    "tour": _ORDER + "minimize sum(a[x[i], x[(i + 1) % n]] for i in N)",
    "placement": _ORDER + "minimize sum(a[i, j] * b[x[i], x[j]] for i in N for j in N)",
    "flow shop": _ORDER + "let done[i in N, k in M] = abs(c[x[i], k])"
    " + max(done[i - 1, k] if i > 0 else 0, done[i, k - 1] if k > 0 else 0)\n"
    "minimize done[n - 1, m - 1]",
    "pairs": "var x[N]: bool\nminimize low + sum(a[i, j] * x[i] * x[j] for i in N for j in N)",
    "assignment": """var x[N]: M
require [k in M]: sum(w[i, k] for i in N if x[i] == k) <= room[k]
minimize sum(c[i, x[i]] for i in N)""",
    "rows": """var x[M, N]: 0..2
forbid [k in M, i in 2..<n]: all(x[k, i - d] > 0 for d in 0..2)
require [k in M]: sum(w[i, k] for i in N if x[k, i] > 0) <= room[k]
prefer [i in N] weight abs(high) + 1: count(x[k, i] == 2 for k in M) >= 1
minimize sum(c[i, k] * x[k, i] for k in M for i in N)""",
    "dives": """var x[N]: bool
var made[M]: real in min(low, high)..max(low, high)
require [k in M]: sum(w[i, k] * x[i] for i in N) <= room[k] + made[k]
minimize sum(a[i, i] * x[i] for i in N) + sum(abs(made[k]) for k in M)""",
    "hops": """var x[N]: int in -2^53..2^53
var y[N]: real in min(low, high)..max(low, high)
require [i in N]: y[i] * y[i] >= a[i, i] + x[i]
minimize sum(abs(x[i] - b[i, i]) + y[i] for i in N)""",
    "plateau": """var x[N]: M
require [i in N, j in 0..<i if a[i, j] > 0]: x[i] != x[j]
minimize max(x[i] + b[i, i] for i in N)""",
}
KINDS = (*SCHEDULES, *TABLES)


class Extreme(NamedTuple):
    text: str
    data: dict
    fixed: dict

    @classmethod
    def drawn(cls, kind, seed):
        rng = np.random.default_rng([KINDS.index(kind), seed])
        n, m = int(rng.choice(SIZES)), int(rng.choice(SIZES[:5], p=[0.1, 0.15, 0.25, 0.3, 0.2]))
        pins = range(rng.choice([0, 0, 0, 0, min(1, n), n // 2, n]))
        if kind in SCHEDULES:
            data = _times(rng, n) | {"n": n, "m": m}
            fixed = {o: min(int(data["release"][o]) + 3 * o, LATEST) for o in pins}
            return cls(_TASKS + SCHEDULES[kind], data, {"op": fixed} if fixed else {})
        is_real = rng.random() < 0.4 and kind != "plateau"
        huge = (
            10.0 ** rng.choice([-300, -9, 9, 15, 20, 40, 300]) if is_real else 2 ** rng.choice([31, 44, 53])
        )
        shapes = {"a": (n, n), "b": (n, n), "c": (n, m), "w": (n, m), "room": m, "low": (), "high": ()}
        data = {name: _numbers(rng, shape, huge) for name, shape in shapes.items()} | {"n": n, "m": m}
        fixed = {i: i * ("permutation" in TABLES[kind]) for i in pins if kind != "rows"}
        text = _TABLES.format("real" if is_real else "int") + TABLES[kind]
        return cls(text, data, {"x": fixed} if fixed else {})


def _numbers(rng, shape, huge, signed=True):
    """Small numbers, of which none, a few or nearly all have been made zero, negative or huge."""
    numbers = rng.integers(1, 10, shape) * (rng.uniform(0.5, 1, shape) if isinstance(huge, float) else 1)

    def some():
        return rng.random(shape) < rng.choice([0, 0, 0, 0.2, 0.95])

    numbers = np.where(some(), 0, np.where(some(), huge - numbers if huge > 10 else huge * numbers, numbers))
    return np.where(some() & signed, -numbers, numbers)


def _times(rng, n):
    huge, origin = 2 ** rng.choice([31, 44, 50, 52]), rng.choice([0, 0, -20, -(2**40), 2**40])
    pairs = np.array([rng.permutation(n)[:2] for _ in range(rng.integers(n) if n > 1 else 0)], int)
    before, after = np.sort(pairs.reshape(-1, 2)).T
    return {
        "work": _numbers(rng, (n, 2), huge // 2, signed=False),
        "home": rng.integers(0, 2, n),
        "release": (origin + _numbers(rng, n, huge)).clip(-LATEST, LATEST // 2),
        "due": origin + rng.choice([0, 100]) + _numbers(rng, n, huge),
        "crew": _numbers(rng, n, huge, signed=False),
        "capacity": rng.choice([0, -1, 9, 9, 12, 12, huge, huge, 2**62]),
        "arcs": len(before),
        "before": before,
        "after": after,
        "lag": _numbers(rng, len(before), rng.choice([huge, 2**59, 2**62])),
        "setup": _numbers(rng, (2, 2), huge, signed=False),
        "shut": origin + _numbers(rng, 2, huge),
    }
