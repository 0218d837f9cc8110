"""What one thing more in a model, or another wording of it, costs against the plain model.

Each twist in twists/BATCH.toml changes one of the models in examples/ and leaves its optimum as it is. The
cost is in points: the twist's distance from the plain model's result, in percent of that result.

`tuned` is the batch that the searches were developed on. `fresh` was written afterwards. `shops` has
changeovers, calendars, modes and due dates.

A twist has a `family`, a `name`, and any of these keys.

model      A whole text in place of the plain one, without its params and sets.
replace    Pairs of a stretch of the text and what takes its place.
declare    Statements that go before the objective.
objective  The new objective, in which {} stands for the old.
append     Statements that go after the objective.
rank       Which objective is the plain model's, counted from 0.
times      How many times the plain objective that one is.
known      A variable of which the plain model's result is given as the param `known`. A twist that agrees
           with a known plan may bind everywhere else, and still cannot cut that plan off.
start      Values to start from.
working_time
           How long the open hours at the beginning of each period are, and how long the period is. The
           objective is then counted in open hours.
"""

import argparse
import json
import math
import re
import statistics
import tomllib
from pathlib import Path

import numpy as np

import mixanneal as ma

HERE = Path(__file__).parent
EXAMPLES = HERE.parent / "examples"
INSTANCES = {
    "tsp": "pcb442",
    "qap": "tai50a",
    "maxcut": "G22",
    "gap": "d10200",
    "flowshop": "ta051",
    "roster": "Instance5",
    "jobshop": "ta21",
    "flexshop": "dpp18a",
    "rcpsp": "j1206_1",
}
FUNCTIONS = {"wear": lambda level: (level - 3) ** 2, "approved": lambda *_: True, "surcharge": lambda *_: 0}
TOLERATED, WORST_TOLERATED = 1.5, 4
_OBJECTIVE = re.compile(r"^(minimize|maximize) (.*)$", re.MULTILINE)


def data_of(family, folder, instance):
    path = folder / family / f"{instance}.json" if folder else EXAMPLES / f"{family}.json"
    return {k: np.array(v) if isinstance(v, list) else v for k, v in json.loads(path.read_text()).items()}


def twisted(text, twist):
    if "model" in twist:
        text = text[: text.index("\nvar ")] + "\n" + twist["model"]
    for old, new in twist.get("replace", ()):
        if old not in text:
            raise ValueError(f"{twist['name']}: the model has no {old!r}")
        text = text.replace(old, new)
    found = _OBJECTIVE.search(text)
    sense, objective = found.groups() if found else ("minimize", "0")
    before, after = (text[: found.start()], text[found.end() :]) if found else (text, "")
    stated = (
        f"{sense} {twist.get('objective', '{}').format(objective)}" if found or "objective" in twist else ""
    )
    return "\n".join([before, twist.get("declare", ""), stated, after, twist.get("append", "")])


def solved(text, data, twist, seconds, seed):
    functions = {name: each for name, each in FUNCTIONS.items() if f"extern {name}" in text}
    return ma.parse(text, data, functions).solve(time_limit=seconds, seed=seed, start=twist.get("start"))


def mean_objective(results, twist):
    if not all(result.feasible for result in results):
        return math.nan
    values = np.array([result.objectives[twist.get("rank", 0)] for result in results]) / twist.get("times", 1)
    hours, period = twist.get("working_time", (1, 1))
    return statistics.fmean(values - values // period * (period - hours))


def costs_in_family(family, twists, data, args):
    text = re.sub(" *#.*", "", (EXAMPLES / f"{family}.anneal").read_text())
    seeds = range(1, args.seeds + 1)
    plain = [solved(text, data, {}, args.seconds, seed) for seed in seeds]
    value, sign = mean_objective(plain, {}), -1 if "maximize" in text else 1
    print(
        f"| {family} | plain: {value:g} | | {plain[0].evaluations / plain[0].seconds / 1e6:.2f} |", flush=True
    )
    for twist in twists:
        known = plain[0][twist["known"]] if "known" in twist else None
        own = (
            data if known is None else data | {"known": known["start"] if isinstance(known, dict) else known}
        )
        try:
            results = [solved(twisted(text, twist), own, twist, args.seconds, seed) for seed in seeds]
        except ma.ModelError as error:
            print(f"| | {twist['name']} | refused: {error.cause} | |", flush=True)
            yield math.inf
            continue
        cost = 100 * sign * (mean_objective(results, twist) / value - 1)
        shown = "infeasible" if math.isnan(cost) else f"{cost:.2f}"
        rate = results[0].evaluations / results[0].seconds / 1e6
        print(f"| | {twist['name']} | {shown} | {rate:.2f} |", flush=True)
        yield math.inf if math.isnan(cost) else cost


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("batch", choices=sorted(path.stem for path in (HERE / "twists").glob("*.toml")))
    parser.add_argument("families", nargs="*", help="each may name its instance, as in tsp=kroA200")
    parser.add_argument(
        "--folder", type=Path, help="FAMILY/NAME.json; without it, the small data in examples/"
    )
    parser.add_argument("--only", default="", help="a regular expression for the twists' names")
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--seeds", type=int, default=1)
    args = parser.parse_args()
    chosen = dict(each.partition("=")[::2] for each in args.families) or INSTANCES
    batch = tomllib.loads((HERE / "twists" / f"{args.batch}.toml").read_text())["twist"]
    print("| Family | Twist | Cost in points | Million evaluations a second |\n| --- | --- | --- | --- |")
    costs = []
    for family, instance in chosen.items():
        if twists := [t for t in batch if t["family"] == family and re.search(args.only, t["name"])]:
            data = data_of(family, args.folder, instance or INSTANCES[family])
            costs += costs_in_family(family, twists, data, args)
    within = sum(cost <= TOLERATED for cost in costs)
    print(
        f"\n{within} of {len(costs)} cost at most {TOLERATED} points, and "
        f"{sum(cost > WORST_TOLERATED for cost in costs)} more than {WORST_TOLERATED}. "
        f"The median is {statistics.median(costs):.2f}, and the worst {max(costs):.2f}."
    )


if __name__ == "__main__":
    main()
