"""Random models of up to seven tasks, and their optima by trying every time. None of it uses the library."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

FEATURES = (
    "choice",
    "optional",
    "changeover",
    "pause",
    "avoid",
    "crew",
    "maximum lag",
    "zero",
    "either",
    "pin",
)
OBJECTIVES = {
    "makespan": "minimize max(op[o].end for o in Op)",
    "tardiness": "prefer on_time[o in Op] weight weight[o]: op[o].end <= due[o]",
    "earliness": "minimize sum(weight[o] * abs(op[o].end - due[o]) for o in Op)",
    "changeovers": "minimize sum(changeovers((op[o], family[o]) for o in Op if on[o] == m, cost=setup)"
    " for m in 0..1)",
    "peak": "minimize cumulative((op[o], weight[o]) for o in Op)",
    "ranked": "minimize max(op[o].end for o in Op)\nminimize sum(weight[o] * op[o].start for o in Op)",
}
LATENESS = "minimize max(op[o].end - due[o] for o in Op)"
ORIGINS = (0, -3, -30, 3 * 2**31, -(2**52) + 1, 2**52 - 100)
"""Multiples of 3, since one rule reads a start's remainder."""
DECLARATIONS = """
param n, arcs, capacity: int
set Op = 0..<n
param work[Op, 2], home[Op], release[Op], deadline[Op], due[Op], weight[Op], family[Op], crew[Op]: int
param setup[2, 2], before[arcs], after[arcs], lag[arcs], shut[2, 2]: int
let breaks[m in 0..1] = calendar(shut[m, b]..<shut[m, b] + 1 + b for b in 0..1)
"""
_MOST_PLANS = 60_000


class Plans(NamedTuple):
    """One row per plan, one column per task. A task that is left out is on the machine -1."""

    start: np.ndarray
    end: np.ndarray
    on: np.ndarray


@dataclass
class Case:
    features: set
    objective: str
    windows: bool
    data: dict
    origin: int = 0
    """What `shifted_data`, `fixed` and `optimum` add to every time."""

    @classmethod
    def drawn(cls, seed):
        rng = np.random.default_rng(seed)
        windows = seed % 4 > 0
        features = {feature for feature in FEATURES if rng.random() < (0.3 if windows else 0.2)}
        objective = rng.choice(list(OBJECTIVES)) if windows else "makespan"
        if not windows:
            features -= {"optional"}
        if objective == "changeovers" or "changeover" in features:
            features -= {"zero"} if seed % 3 else set()
        n = int(rng.integers(2, 6 if {"choice", "optional"} & features else 8))
        ways = (1 + ("choice" in features)) * (1 + ("optional" in features))
        width = min(9, int(_MOST_PLANS ** (1 / n) / ways))
        release = rng.integers(0, 2 * n, n) if windows else rng.integers(0, 2, n)
        work = rng.integers(0 if "zero" in features else 1, 4, (n, 2))
        by_release = np.argsort(release)
        arcs = by_release[np.sort([rng.choice(n, 2, replace=False) for _ in range(rng.integers(1, n))])]
        data = {
            "work": work,
            "home": rng.integers(0, 2, n),
            "release": release,
            "deadline": release + work.max(axis=1) + width,
            "due": release + rng.integers(0, 8, n),
            "weight": rng.integers(1, 5, n),
            "family": rng.integers(0, 2, n),
            "crew": rng.integers(0, 4, n),
            "capacity": int(rng.integers(3, 5)),
            "setup": rng.integers(0, 3, (2, 2)),
            "before": arcs[:, 0],
            "after": arcs[:, 1],
            "lag": rng.integers(0, 2, len(arcs)),
            "shut": rng.integers(0, 12, (2, 2)),
        }
        return cls(features, objective, windows, data)

    @classmethod
    def extreme(cls, seed):
        """With times that are negative or huge, and with lags, demands and capacities down to 0 or below."""
        case, rng = cls.drawn(4 * seed + 1), np.random.default_rng([seed, 1])
        data, origin = case.data, int(rng.choice(ORIGINS))
        if seed % 2:  # the makespan has searches of its own, where nothing else is in their way
            case.features &= {"choice", "crew", "zero", "pin"}
        if seed % 2 or case.objective == "ranked":
            case.objective = str(rng.choice(["makespan", "lateness"]))
        data["due"] += rng.choice([-20, 0, 20])
        data["lag"] -= rng.integers(0, 3, len(data["lag"])) * rng.integers(0, 2)
        data["capacity"] = int(rng.choice([0, 1, 3, 4, 2**62]))
        data["crew"] = data["crew"].clip(max=data["capacity"])
        return cls(case.features, case.objective, True, data, origin)

    @property
    def shifted_data(self):
        return self.data | {
            name: self.data[name] + self.origin for name in ("release", "deadline", "due", "shut")
        }

    @property
    def text(self):
        has = self.features.__contains__
        machine = "machine[o]" if has("choice") else "home[o]"
        calendars = "".join(f", {word}=breaks[{machine}]" for word in ("pause", "avoid") if has(word))
        member = "(op[o], family[o])" if has("changeover") else "op[o]"
        table = ", changeover=setup" if has("changeover") else ""
        both = "[a in 0..<arcs if on[before[a]] >= 0 and on[after[a]] >= 0]"
        lines = [
            DECLARATIONS,
            has("choice") and "var machine[Op]: 0..1",
            has("optional") and "var done[Op]: bool",
            f"let on[o in Op] = {machine}" + " if done[o] else -1" * has("optional"),
            f"var op[o in Op]: task(work[o, {machine}]{calendars})"
            + " in release[o]..deadline[o]" * self.windows,
            "require [o in Op]: op[o].start >= release[o]",
            f"require {both}: op[before[a]].end + lag[a] <= op[after[a]].start",
            has("maximum lag") and "require op[after[0]].start <= op[before[0]].end + 1",
            f"require [m in 0..1]: no_overlap({member} for o in Op if on[o] == m{table})",
            has("crew") and "require cumulative((op[o], crew[o]) for o in Op if on[o] >= 0) <= capacity",
            has("either") and "require op[0].start % 3 == 1 or no_overlap(op[0], op[1])",
            has("optional") and "maximize sum(weight[o] for o in Op if done[o])",
            LATENESS if self.objective == "lateness" else OBJECTIVES[self.objective],
        ]
        return "\n".join(filter(None, lines))

    @property
    def fixed(self):
        return {"op": {0: int(self.data["release"][0]) + 1 + self.origin}} if "pin" in self.features else {}

    def optimum(self, horizon):
        """The best objectives of all plans that end by the horizon, or None if there is no such plan."""
        plans = Plans(*np.zeros((3, 1, 0), np.int8))
        for task in range(len(self.data["work"])):
            ways = np.array(list(self._ways(task, horizon)), np.int8).reshape(-1, 3)
            old, new = np.indices((len(plans.start), len(ways))).reshape(2, -1)
            plans = Plans(*(np.column_stack([column[old], ways[new, k]]) for k, column in enumerate(plans)))
            kept = self._allows_last(plans)
            plans = Plans(*(column[kept] for column in plans))
        kept = self._changeovers(plans)[1] | ("changeover" not in self.features)
        if not kept.any():
            return None
        ranks = np.array(self._objectives(Plans(*(column[kept] for column in plans))))
        best = ranks[:, np.lexsort(ranks[::-1])[0]].tolist()
        best[-1] += self.origin * (self.objective == "makespan")
        if "optional" in self.features:
            best[0] = -best[0]
            if self.objective == "tardiness":  # its costs come off the objective before it
                return (int((-ranks[0] - ranks[1]).max()),)
        return tuple(best)

    def _ways(self, task, horizon):
        data, has = self.data, self.features.__contains__
        last = data["deadline"][task] if self.windows else horizon
        first = data["release"][task]
        starts = [first + 1] if has("pin") and task == 0 else range(first, last + 1)
        for start, machine in product(starts, (0, 1) if has("choice") else [data["home"][task]]):
            first, second = data["shut"][machine]
            closed, end, left = {first, second, second + 1}, start, data["work"][task, machine]
            while left:
                left -= not (has("pause") and end in closed)
                end += 1
            inside = {start - 1, start} <= closed or closed & set(range(start, end))
            if end <= last and not (has("pause") and start in closed) and not (has("avoid") and inside):
                yield from ((start, end, on) for on in [machine, -1][: 1 + has("optional")])

    def _allows_last(self, plans):
        data, (start, end, on), last = self.data, plans, plans.start.shape[1] - 1
        kept = np.ones(len(start), bool)
        for other in range(last):
            apart = (end[:, other] <= start[:, last]) | (end[:, last] <= start[:, other])
            kept &= apart | (on[:, other] != on[:, last]) | (on[:, last] < 0)
            if last == 1 and "either" in self.features:
                kept &= apart | (start[:, 0] % 3 == 1)
        for arc, (a, b, lag) in enumerate(zip(data["before"], data["after"], data["lag"], strict=True)):
            if max(a, b) == last:
                kept &= (end[:, a] + lag <= start[:, b]) | (on[:, a] < 0) | (on[:, b] < 0)
                if arc == 0 and "maximum lag" in self.features:
                    kept &= start[:, b] <= end[:, a] + 1
        if "crew" in self.features:
            kept &= _peak(plans, data["crew"][: last + 1] * (on >= 0)) <= data["capacity"]
        return kept

    def _changeovers(self, plans):
        """Their total, and whether each has its time."""
        order = np.lexsort((plans.end, plans.start, plans.on), axis=1)
        start, end, on = (np.take_along_axis(column, order, axis=1) for column in plans)
        family = self.data["family"][order]
        follows = (on[:, 1:] == on[:, :-1]) & (on[:, 1:] >= 0)
        gaps = self.data["setup"][family[:, :-1], family[:, 1:]] * follows
        return gaps.sum(axis=1), (~follows | (end[:, :-1] + gaps <= start[:, 1:])).all(axis=1)

    def _objectives(self, plans):
        weight, late = self.data["weight"], plans.end - self.data["due"]
        ranks = {
            "makespan": lambda: [plans.end.max(axis=1)],
            "lateness": lambda: [late.max(axis=1)],
            "tardiness": lambda: [late.clip(0) @ weight],
            "earliness": lambda: [abs(late) @ weight],
            "changeovers": lambda: [self._changeovers(plans)[0]],
            "peak": lambda: [_peak(plans, weight)],
            "ranked": lambda: [plans.end.max(axis=1), plans.start @ weight],
        }[self.objective]()
        return [-((plans.on >= 0) @ weight)] * ("optional" in self.features) + ranks


def _peak(plans, demands):
    start, end, _ = plans
    uses = [(((start <= at[:, None]) & (at[:, None] < end)) * demands).sum(axis=1) for at in start.T]
    return np.max(uses, axis=0)
