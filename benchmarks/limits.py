"""How well a time limit and a cancel hold on models whose set-up takes longer than they allow.

python benchmarks/limits.py

Each model is solved before it is compiled, and then with limits that end in its set-up and in its search.
"""

import threading
import time

import numpy as np

import mixanneal as ma

LIMITS = (0.3, 0.6, 1.0, 2.0)
LOTS = """
param n, T: int
param demand[n, T], fee[n]
var make[n, T]: real in 0..500
var on[n, T]: bool
let stock[i in 0..<n, t in 0..<T] = (stock[i, t - 1] if t > 0 else 0) + make[i, t] - demand[i, t]
require [i in 0..<n, t in 0..<T]: stock[i, t] >= 0
require [i in 0..<n, t in 0..<T]: make[i, t] <= 500 * on[i, t]
require [t in 0..<T]: sum(make[i, t] for i in 0..<n) <= 60 * n
minimize sum(fee[i] * on[i, t] + stock[i, t] for i in 0..<n for t in 0..<T)
"""
SHOP = """
param J, S, M: int
param length[J, S, M]: int
var on[J, S]: 0..<M
var op[j in 0..<J, s in 0..<S]: task(length[j, s, on[j, s]])
require [j in 0..<J, s in 1..<S]: op[j, s - 1].end <= op[j, s].start
require [m in 0..<M]: no_overlap(op[j, s] for j in 0..<J for s in 0..<S if on[j, s] == m)
minimize max(op[j, S - 1].end for j in 0..<J)
"""
PROJECT = """
param n: int
param length[n], crew[n], after[n]: int
var job[i in 0..<n]: task(length[i])
require [i in 1..<n]: job[after[i]].end <= job[i].start
require cumulative((job[i], crew[i]) for i in 0..<n) <= 30
minimize max(job[i].end for i in 0..<n)
"""
ROSTER = """
set Nurse = 0..<150
set Day = 0..<180
param cost[Nurse, Day, 6]: int
var shift[Nurse, Day]: 0..5
forbid [n in Nurse, d in 1..<180]: shift[n, d - 1] == 5 and shift[n, d] == 1
require [n in Nurse, d in 5..<180]: any(shift[n, k] == 0 for k in d - 5..d)
prefer [d in Day, k in 1..5] weight 100: count(shift[n, d] == k for n in Nurse) >= 20
minimize sum(cost[n, d, shift[n, d]] for n in Nurse for d in Day)
"""


def models(rng):
    yield "57,600 lots", LOTS, {"demand": rng.integers(0, 50, (1200, 24)), "fee": 50 * rng.random(1200)}
    yield "shop of 10,000 operations", SHOP, {"length": rng.integers(1, 99, (500, 20, 10))}
    length, crew = rng.integers(1, 20, (2, 10_000))
    after = (rng.random(10_000) * np.arange(10_000)).astype(int)
    yield "project of 10,000 tasks", PROJECT, {"length": length, "crew": crew, "after": after}
    yield "roster of 27,000 cells", ROSTER, {"cost": rng.integers(0, 3, (150, 180, 6))}


def seconds_late(model, limit, by_cancel=False):
    cancel, began = threading.Event(), time.monotonic()
    if by_cancel:
        threading.Timer(limit, cancel.set).start()
    model.solve(seed=1, time_limit=60 if by_cancel else limit, cancel=cancel)
    late = time.monotonic() - began - limit
    for thread in threading.enumerate():  # so that no set-up is left running
        if thread.name.startswith("mixanneal"):
            thread.join()
    return late


if __name__ == "__main__":
    for name, text, data in models(np.random.default_rng(0)):
        model = ma.parse(text, data)
        by_time = max(seconds_late(model, limit) for limit in (LIMITS[0], *LIMITS))
        by_cancel = max(seconds_late(model, limit, by_cancel=True) for limit in LIMITS)
        print(f"{name}: at most {by_time:.2f} s past a time limit, and {by_cancel:.2f} s past a cancel")
