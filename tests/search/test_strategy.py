"""Which heuristics the default method runs, and how it shares the budget among them."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from compiled_walk import strictly
from kinds_of_search import PUBLISHED, TEXTS, solver
from mixanneal.kernel.core import score_key

import mixanneal as ma
from mixanneal.heuristics import strategy

FUNCTION_KEYS = {"restarts", "strides", "lines", "hops", "samples", "near samples"}


def tried(result):
    return {name: count["tried"] for name, count in result.details["moves"].items()}


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("job shop", {"dispatching", "shop search"}),
        ("project", {"dispatching", "memetic"}),
        ("due dates", {"dispatching", "reorder", "unblock", "rush", "retime"}),
        ("mixed", {"hopping", "mend", "aim", "nudge", "jump", "step", "several", "trade", "transfer"}),
        ("rows", {"relaxation", "rebuild", "block change", "block swap", "swap"}),
        ("dives", {"diving"}),
        ("squeeze", {"squeeze"}),
        ("gap", {"ejection"}),
        ("repeats", {"exchange", "chained swap"}),
        ("order", {"exchange", "insert", "reverse"}),
        ("function", FUNCTION_KEYS),
    ],
)
def test_the_documented_keys_of_the_moves_take_part(kind, keys):
    """Programs read these keys, and a technique that drops out of the list fails no other test."""
    counts = tried(solver(kind)(seed=1, max_evaluations=1_000_000 if kind == "rows" else 20_000))
    assert keys <= {name for name, count in counts.items() if count}


def test_every_technique_is_registered_once():
    folders = {file.parent.name for file in Path(strategy.__file__).parent.glob("*/build.py")}
    registered = [technique.folder for technique in strategy.TECHNIQUES]
    assert sorted(registered) == sorted(folders - {"blackbox", "wide_bounds"})  # these wrap the annealer


def test_several_heuristics_of_one_role_all_get_turns():
    text = """
    var load[12]: int in 0..40
    require total: sum(load[k] for k in 0..11) >= 200
    require pairs[k in 1..11]: load[k] + 2 * load[k - 1] >= 45 + k
    minimize max(load[k] + k for k in 0..11)
    """
    counts = tried(ma.parse(text).solve(seed=1, max_evaluations=20_000))
    assert counts["squeeze"] > 0
    assert counts["diving"] > 0


def in_use(result):
    return {entry.name for entry in result.strategy if entry.used}


@pytest.mark.parametrize(
    ("kind", "name", "variable"),
    [
        ("job shop", "sequencing search", "op[0, 0].start"),
        ("project", "sequencing search", "op[0, 0].start"),
        ("rows", "row automata", "s[0, 0]"),
        ("automaton", "row automata", "x[0, 0]"),
        ("remainder", "ejection chains", "agent[0]"),
        ("remainder", "delta evaluation", "agent[0]"),
        ("repeats", "delta evaluation", "team[0, 0]"),
        ("squeeze", "objective probing", "colour[0]"),
    ],
)
@pytest.mark.parametrize(
    "more",
    [
        "var z: real in 0..9\nrequire z >= sin({})",
        "var z: task(3) in 0..50\nrequire z.start >= {} % 2",
        "extern approved: bool\nrequire approved({})",
        "var z: int in 0..3\nminimize abs(z - {})",
        "var z: permutation of 0..4\nforbid z[0] * z[1] == 7 + {}",
    ],
    ids=["a real", "a task", "an extern", "an objective", "a permutation"],
)
def test_one_thing_more_switches_no_heuristic_off(kind, name, variable, more):
    functions = {"approved": lambda _: True} if "extern" in more else None
    with strictly():
        result = ma.parse(TEXTS[kind] + more.format(variable), functions=functions).solve(
            seed=1, max_evaluations=3000
        )
    assert name in in_use(result), [str(entry) for entry in result.strategy]


@pytest.mark.parametrize("method", ["auto", *PUBLISHED])
@pytest.mark.parametrize("kind", ["parts", "remainder", "function", "dives"])
def test_every_heuristic_has_one_entry_and_the_unused_say_why(kind, method):
    entries = solver(kind)(method=method, seed=1, max_evaluations=200).strategy
    names = [entry.name for entry in entries]
    assert len(set(names)) == len(names)
    assert {technique.name for technique in strategy.TECHNIQUES} <= set(names)
    assert all(bool(entry.reason) != entry.used for entry in entries)


@pytest.mark.parametrize(
    ("objective", "is_used"),
    [("minimize {} / pace", True), ("maximize pace - sqrt({})", True), ("minimize sin({}) * pace", False)],
)
def test_a_makespan_is_found_inside_a_monotone_function(objective, is_used):
    rules, makespan = TEXTS["job shop"].split("minimize ")
    model = ma.parse(rules + "var pace: real in 1..2\n" + objective.format(makespan.strip()))
    assert ("sequencing search" in in_use(model.solve(seed=1, max_evaluations=3000))) == is_used


def test_an_entry_names_the_line_that_a_heuristic_leaves_to_the_model():
    entries = {entry.name: entry for entry in solver("remainder")(seed=1, max_evaluations=200).strategy}
    assert "'clique' (line 5)" in entries["ejection chains"].scope
    assert "line 7" in entries["objective probing"].reason


def test_the_strategy_is_stored_with_a_result(tmp_path):
    result = solver("parts")(seed=1, max_evaluations=200)
    result.save(tmp_path / "result.json")
    assert ma.load_result(tmp_path / "result.json").strategy == result.strategy
    assert pickle.loads(pickle.dumps(result)).strategy == result.strategy


def test_a_move_that_never_pays_gets_a_small_share_but_is_not_dropped():
    text = """
    var x[30]: int in 0..50
    minimize sum((x[k] - k)^2 for k in 0..<30) + 1000000 * count(x[k] == 50 for k in 0..<30)
    move ruin { for k in 0..<30 { x[k] = 50 } }
    """
    counts = tried(
        ma.parse(text).solve(method=ma.Auto(moves=["auto", "ruin"]), seed=1, max_evaluations=50_000)
    )
    assert 0 < counts["ruin"] < 0.06 * counts["step"]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("feasible_share", [0, 0.1])
def test_the_kernel_keeps_the_point_that_sorts_first_in_python(seed, feasible_share):
    """Chains are compared by `score_key` and points by the kernel's order, so the two must agree."""
    random, seen = np.random.default_rng(seed), {}

    def drawn(x):
        if (point := tuple(x)) not in seen:
            value = math.nan if random.random() < 0.3 else random.normal()
            seen[point] = value, 0 if random.random() < feasible_share else int(random.integers(1, 4))
        return seen[point]

    def key(value, miss):
        return score_key(
            {"undefined": math.isnan(value), "broken": miss, "violation": miss, "objective": [value]}
        )

    rule = {"type": "ineq", "fun": lambda x: -drawn(x)[1]}
    result = ma.minimize(
        lambda x: drawn(x)[0],
        [(0, 999)] * 2,
        integrality=True,
        constraints=rule,
        max_evaluations=60,
        seed=seed,
    )
    assert key(*seen[tuple(result.x)]) == min(key(*outcome) for outcome in seen.values())
