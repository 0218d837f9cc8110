"""Random shops of 32 tasks, each with some mix of what real shops have, against CP-SAT.

CP-SAT solves each first. Ours then has that value as its target, and the table shows when it got there.
It needs ortools.

python benchmarks/mixed_shops.py [FIRST_SEED END_SEED] [--seconds 5]
"""

import argparse
from itertools import pairwise, product

import numpy as np

import mixanneal as ma

JOBS, STEPS, FAMILIES, HORIZON = 8, 4, 3, 700
SHIFTS = HORIZON // 60 + 1
FEATURES = ("choice", "changeovers", "pause", "avoid", "releases", "optional", "crew", "budget", "deadlines")
ROUTES = {
    "buffers": "op[j, s - 1].end <= op[j, s].start",
    "transport": "op[j, s - 1].end + abs(on[j, s - 1] - on[j, s]) <= op[j, s].start",
    "overlap": "op[j, s - 1].start + 2 <= op[j, s].start",
    "no waiting": "op[j, s - 1].end == op[j, s].start",
    "blocking": "op[j, s - 1].end == op[j, s].start",
    "maximum lags": "op[j, s - 1].end <= op[j, s].start <= op[j, s - 1].end + 6",
    "batches": "op[j, s - 1].end <= op[j, s].start",
}
OBJECTIVES = {
    "makespan": "max(done[j] for j in Job if taken[j] or j == 0)",
    "tardiness": "sum(weight[j] * max(0, done[j] - due[j]) for j in Job if taken[j])",
    "late jobs": "sum(10 * weight[j] for j in Job if taken[j] and done[j] > due[j])",
    "squares": "sum(max(0, done[j] - due[j])^2 for j in Job if taken[j])",
    "flow time": "sum(done[j] for j in Job if taken[j])",
}


def drawn(seed):
    rng = np.random.default_rng(seed)
    features = {feature for feature in FEATURES if rng.random() < 0.3}
    route = str(rng.choice(list(ROUTES), p=[0.34, 0.11, 0.11, 0.11, 0.11, 0.11, 0.11]))
    if route in ("no waiting", "blocking", "maximum lags"):
        features -= {"pause"}
    work = rng.integers(2, 16, (JOBS, STEPS, 2))
    release = rng.integers(0, 30, JOBS) * ("releases" in features)
    home = rng.permuted(np.tile(np.arange(STEPS), (JOBS, 1)), axis=1)
    home[1] = np.roll(home[0], 2)  # so that the two jobs of a batch start on different machines
    data = {
        "work": work,
        "home": home,
        "release": release,
        "due": release + rng.integers(40, 90, JOBS),
        "weight": rng.integers(1, 5, JOBS),
        "family": rng.integers(0, FAMILIES, JOBS),
        "setup": rng.integers(2, 5, (FAMILIES, FAMILIES)) * (1 - np.eye(FAMILIES, dtype=int)),
        "crew": rng.integers(0, 3, (JOBS, STEPS)),
    }
    return features, route, str(rng.choice(list(OBJECTIVES))), data


def breaks(machine):
    return [(begin, begin + 8) for begin in range(50 + 3 * machine, HORIZON, 60)]


def text(features, route, objective):
    has = features.__contains__
    calendar = "pause" if has("pause") else "avoid" if has("avoid") else None
    second = "second[j, s]" if has("choice") or has("budget") else "0"
    member, table = (
        ("(op[j, s], family[j])", ", changeover=setup") if has("changeovers") else ("op[j, s]", "")
    )
    each = "for j in Job for s in Step if taken[j]"
    lines = [
        f"set Job = 0..<{JOBS}\nset Step = 0..<{STEPS}",
        f"param work[Job, Step, 2], home[Job, Step], crew[Job, Step], setup[{FAMILIES}, {FAMILIES}]: int",
        "param release[Job], due[Job], weight[Job], family[Job]: int",
        f"let shut[m in Step] = calendar(60 * k + 3 * m - 10..<60 * k + 3 * m - 2 for k in 1..{SHIFTS})",
        second != "0" and "var second[Job, Step]: 0..1",
        "var taken[Job]: bool" if has("optional") else "let taken[j in Job] = true",
        f"let on[j in Job, s in Step] = (home[j, s] + {second if has('choice') else 0}) % {STEPS}",
        f"var op[j in Job, s in Step]: task(work[j, s, {second}]{'..' * (route == 'blocking')}"
        + (f", {calendar}=shut[on[j, s]]" if calendar else "")
        + ") in release[j]..",
        f"let done[j in Job] = op[j, {STEPS - 1}].end",
        f"require route[j in Job, s in Step if s > 0]: {ROUTES[route]}",
        route == "batches" and "require batch: op[0, 1].start == op[1, 1].start",
        f"require busy[m in Step]: no_overlap({member} {each} and on[j, s] == m{table})",
        has("crew") and f"require staff: cumulative((op[j, s], crew[j, s]) {each}) <= 4",
        has("budget") and "require sum(weight[j] * second[j, s] for j in Job for s in Step) <= 15",
        has("deadlines") and "require [j in 0..1 if taken[j]]: done[j] <= due[j] + 60",
        f"minimize {OBJECTIVES[objective]}"
        + " + sum(25 * weight[j] for j in Job if not taken[j])" * has("optional"),
    ]
    return "\n".join(filter(None, lines))


def by_cp_sat(features, route, objective, data, seconds):
    """Its best value, or None, and whether that is proved."""
    from ortools.sat.python import cp_model

    has, model = features.__contains__, cp_model.CpModel()
    taken = [model.new_bool_var("") if has("optional") else model.new_constant(1) for _ in range(JOBS)]
    start, end, on, seconds_taken, ways, needs = {}, {}, {}, {}, [[] for _ in range(STEPS)], []
    for j, s in product(range(JOBS), range(STEPS)):
        start[j, s], end[j, s], length = (model.new_int_var(0, HORIZON, "") for _ in range(3))
        seconds_taken[j, s] = (
            model.new_bool_var("") if has("choice") or has("budget") else model.new_constant(0)
        )
        model.add(start[j, s] >= data["release"][j])
        model.add(start[j, s] + length == end[j, s])
        machines = [(data["home"][j, s] + k * has("choice")) % STEPS for k in (0, 1)]
        on[j, s] = machines[0] + (machines[1] - machines[0]) * seconds_taken[j, s]
        needs.append(
            (
                model.new_optional_interval_var(start[j, s], length, end[j, s], taken[j], ""),
                data["crew"][j, s],
            )
        )
        for k, is_chosen in enumerate((~seconds_taken[j, s], seconds_taken[j, s])):
            _add_duration(
                model,
                features,
                route,
                (start[j, s], end[j, s]),
                data["work"][j, s, k],
                machines[k],
                is_chosen,
            )
            is_there = model.new_bool_var("")
            model.add_min_equality(
                is_there, [taken[j], seconds_taken[j, s] if k else 1 - seconds_taken[j, s]]
            )
            ways[machines[k]].append(
                (
                    j,
                    s,
                    is_there,
                    model.new_optional_interval_var(start[j, s], length, end[j, s], is_there, ""),
                )
            )
    for own in ways:
        model.add_no_overlap([way[3] for way in own])
        # The changeovers keep the triangle inequality, so they may be asked of every pair.
        for a, b in product(own, own) if has("changeovers") else ():
            if a[:2] < b[:2]:
                is_first = model.new_bool_var("")
                for x, y, order in ((a, b, is_first), (b, a, ~is_first)):
                    gap = data["setup"][data["family"][x[0]], data["family"][y[0]]]
                    model.add(end[x[:2]] + gap <= start[y[:2]]).only_enforce_if(a[2], b[2], order)
    for j in range(JOBS):
        for a, b in pairwise((j, s) for s in range(STEPS)):
            model.add(start[b] >= (start[a] + 2 if route == "overlap" else end[a]))
            for sign in (1, -1) if route == "transport" else ():
                model.add(start[b] >= end[a] + sign * (on[a] - on[b]))
            if route in ("no waiting", "blocking", "maximum lags"):
                model.add(start[b] <= end[a] + 6 * (route == "maximum lags"))
        if has("deadlines") and j < 2:
            model.add(end[j, STEPS - 1] <= data["due"][j] + 60).only_enforce_if(taken[j])
    if route == "batches":
        model.add(start[0, 1] == start[1, 1])
    if has("crew"):
        model.add_cumulative(*zip(*needs, strict=True), 4)
    if has("budget"):
        model.add(sum(data["weight"][j] * each for (j, _), each in seconds_taken.items()) <= 15)
    lost = sum(25 * weight * (1 - each) for weight, each in zip(data["weight"], taken, strict=True))
    model.minimize(_cost(model, objective, data, [end[j, STEPS - 1] for j in range(JOBS)], taken) + lost)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 8
    status = solver.solve(model)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return round(solver.objective_value) if found else None, status == cp_model.OPTIMAL


def _add_duration(model, features, route, times, work, machine, is_chosen):
    from ortools.sat.python import cp_model

    start, end = times
    if "pause" in features:
        is_open = np.ones(2 * HORIZON, bool)
        for begin, finish in breaks(machine):
            is_open[begin:finish] = False
        hours, by_length = np.flatnonzero(is_open), {}
        for first, last in zip(hours[:HORIZON], hours[work - 1 :], strict=False):
            by_length.setdefault(int(last + 1 - first), []).append(int(first))
        options = [model.new_bool_var("") for _ in by_length]
        model.add_bool_or(options).only_enforce_if(is_chosen)
        for option, (length, starts) in zip(options, by_length.items(), strict=True):
            model.add_linear_expression_in_domain(start, cp_model.Domain.from_values(starts)).only_enforce_if(
                option
            )
            model.add(end == start + length).only_enforce_if(option)
        return
    model.add(end >= start + work if route == "blocking" else end == start + work).only_enforce_if(is_chosen)
    for begin, finish in breaks(machine) if "avoid" in features else ():
        is_before = model.new_bool_var("")
        model.add(end <= begin).only_enforce_if(is_chosen, is_before)
        model.add(start >= finish).only_enforce_if(is_chosen, ~is_before)


def _cost(model, objective, data, done, taken):
    span, costs = model.new_int_var(0, HORIZON, ""), []
    for j, (time, is_taken) in enumerate(zip(done, taken, strict=True)):
        late, is_late = model.new_int_var(0, HORIZON, ""), model.new_bool_var("")
        model.add(span >= time).only_enforce_if([is_taken] if j else [])
        model.add(late >= time - data["due"][j] * (objective != "flow time")).only_enforce_if(is_taken)
        if objective == "late jobs":
            model.add(late == 0).only_enforce_if(~is_late)
            costs.append(10 * data["weight"][j] * is_late)
        elif objective == "squares":
            costs.append(model.new_int_var(0, HORIZON**2, ""))
            model.add_multiplication_equality(costs[-1], late, late)
        else:
            costs.append(late * (data["weight"][j] if objective == "tardiness" else 1))
    return span if objective == "makespan" else sum(costs)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("seeds", nargs="*", type=int, default=[0, 40])
    parser.add_argument("--seconds", type=float, default=5)
    args = parser.parse_args()
    print("| Seed | Shop | CP-SAT | Ours | Seconds |\n| --- | --- | --- | --- | --- |")
    reached = []
    for seed in range(*args.seeds):
        features, route, objective, data = drawn(seed)
        value, is_proved = by_cp_sat(features, route, objective, data, args.seconds + 1)
        result = ma.parse(text(features, route, objective), data).solve(
            time_limit=args.seconds, seed=1, target=value
        )
        ours = result.objective if result.feasible else None
        reached.append(value is None or (ours is not None and ours <= value))
        theirs = value if is_proved else f"{value}, not proved"
        shop = ", ".join([route, objective, *sorted(features)])
        print(
            f"| {seed} | {shop} | {theirs} | {ours} | {result.seconds:.2f} |",
            flush=True,
        )
    print(f"\n{sum(reached)} of {len(reached)} are at least as good as CP-SAT's.")


if __name__ == "__main__":
    main()
