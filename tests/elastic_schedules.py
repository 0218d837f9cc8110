"""The random models of small_schedules.py, with free durations, initial setups and a capacity per hour."""

from dataclasses import replace
from itertools import product

import numpy as np
from small_schedules import OBJECTIVES, Case

FEATURES = ("open", "blocking", "finish", "initial", "hourly")
MORE_OBJECTIVES = {
    "crashing": "minimize sum(2 * op[o].end - weight[o] * op[o].duration for o in Op)",
    "lingering": "minimize sum(op[o].end + weight[o] * op[o].duration for o in Op)",
}
_HOURS = 10


class ElasticCase(Case):
    @classmethod
    def drawn(cls, seed):
        rng = np.random.default_rng([seed, 2])
        cases = (Case.drawn(4 * int(draw) + 1) for draw in rng.integers(0, 10**6, 100))
        case = next(each for each in cases if len(each.data["work"]) <= 4)
        features = case.features | {feature for feature in FEATURES if rng.random() < 0.4}
        features |= {"changeover"} if "initial" in features else set()
        features -= {"optional"} if len(case.data["work"]) > 3 else set()
        data = case.data | {
            "deadline": case.data["release"] + 8,
            "spare": rng.integers(0, 4, len(case.data["work"])),
            "last": rng.integers(0, 2, 2),
            "staff": rng.integers(2, 5, _HOURS),
        }
        objective = str(rng.choice([case.objective, *MORE_OBJECTIVES], p=[0.7, 0.2, 0.1]))
        return cls(features, objective, True, data)

    @property
    def text(self):
        has = self.features.__contains__
        plain = Case(self.features, "makespan", True, self.data).text.removesuffix(OBJECTIVES["makespan"])
        work = "work[o, machine[o]]" if has("choice") else "work[o, home[o]]"
        most = "" if has("open") else f"{work} + spare[o]"
        running = "on[o] >= 0 and op[o].start <= t < op[o].end"
        lines = [
            f"param spare[{len(self.data['work'])}], last[2], staff[{_HOURS}]: int",
            plain.replace(f"task({work}", f"task({work}..{most}").replace(
                "changeover=setup", "changeover=setup" + ", initial=last[m]" * has("initial")
            ),
            has("blocking") and "require op[before[0]].end + lag[0] >= op[after[0]].start",
            has("finish") and "require op[0].end <= op[1].end",
            has("hourly")
            and f"require [t in 0..<{_HOURS}]: sum(crew[o] for o in Op if {running}) <= staff[t]",
            (OBJECTIVES | MORE_OBJECTIVES)[self.objective],
        ]
        return "\n".join(filter(None, lines))

    def _ways(self, task, horizon):
        """For each way to do the least work, every end up to that of the most."""
        has, data = self.features.__contains__, self.data
        for machine in (0, 1) if has("choice") else [data["home"][task]]:
            alone = Case(self.features - {"choice"}, self.objective, True, data)
            alone = replace(alone, data=data | {"home": np.full(len(data["work"]), machine)})
            first, second = data["shut"][machine]
            closed = {first, second, second + 1}
            for (start, least, on), end in product(
                alone._ways(task, horizon), range(data["deadline"][task] + 1)
            ):
                most, left = start, data["work"][task, machine] + (99 if has("open") else data["spare"][task])
                while left:
                    left -= not (has("pause") and most in closed)
                    most += 1
                if least <= end <= most and not (has("avoid") and closed & set(range(start, end))):
                    yield start, end, on

    def _allows_last(self, plans):
        has, data, (start, end, on) = self.features.__contains__, self.data, plans
        kept, last = super()._allows_last(plans), start.shape[1] - 1
        if has("blocking") and max(data["before"][0], data["after"][0]) == last:
            kept &= end[:, data["before"][0]] + data["lag"][0] >= start[:, data["after"][0]]
        if has("finish") and last == 1:
            kept &= end[:, 0] <= end[:, 1]
        for hour, staff in enumerate(data["staff"] if has("hourly") else ()):
            kept &= ((start <= hour) & (hour < end) & (on >= 0)) @ data["crew"][: last + 1] <= staff
        return kept

    def _changeovers(self, plans):
        total, have_time = super()._changeovers(plans)
        rows = np.arange(len(total))
        for machine in (0, 1) if "initial" in self.features else ():
            first = np.lexsort((plans.end, plans.start, plans.on != machine), axis=1)[:, 0]
            ready = self.data["setup"][self.data["last"][machine], self.data["family"][first]]
            have_time &= (plans.on[rows, first] != machine) | (ready <= plans.start[rows, first])
        return total, have_time

    def _objectives(self, plans):
        if self.objective not in MORE_OBJECTIVES:
            return super()._objectives(plans)
        weight, ends = self.data["weight"], plans.end.sum(axis=1)
        lengths = (plans.end - plans.start) @ weight
        cost = 2 * ends - lengths if self.objective == "crashing" else ends + lengths
        return [-((plans.on >= 0) @ weight)] * ("optional" in self.features) + [cost]
