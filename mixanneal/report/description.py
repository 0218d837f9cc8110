"""What a model holds once its data is bound: its sets, arrays, rules and objectives, with their sizes."""

from collections.abc import Sequence
from typing import Any

from mixanneal.problem.cells import counted, set_members, set_name, shown
from mixanneal.problem.declarations import Array, Calendar, Param, Problem
from mixanneal.problem.reference.constants import count_instances
from mixanneal.problem.sets import Kind
from mixanneal.problem.strategy import StrategyEntry
from mixanneal.report.text import aligned


def problem_record(problem: Problem) -> dict[str, list[dict[str, Any]]]:
    """A description in plain values, ready for JSON."""
    return {
        "sets": [{"name": each.name, "size": len(each)} for each in problem.sets],
        "params": [_array_record(param) for param in problem.params],
        "variables": [
            _array_record(v) | {"domain": v.domain.description()} for v in problem.public_variables
        ],
        "lets": [_array_record(let) for let in problem.lets],
        "rules": [
            {"name": rule.name, "soft": rule.weight is not None, "instances": count_instances(rule)}
            for rule in problem.rules
        ],
        "objectives": [
            {"name": goal.name, "sense": "maximize" if goal.maximize else "minimize"}
            for goal in problem.objectives
        ],
    }


def problem_text(problem: Problem, strategy: Sequence[StrategyEntry] = ()) -> str:
    """A description for people, in sections, with the totals last."""
    record = problem_record(problem)
    hard, soft = ([rule for rule in record["rules"] if rule["soft"] == wanted] for wanted in (False, True))
    goals: list[tuple[str, ...]] = [(goal["sense"], goal["name"] or "") for goal in record["objectives"]]
    if soft and not goals:
        goals = [("minimize", "the cost of the soft rules")]
    sections: dict[str, list[tuple[str, ...]]] = {
        "sets": [(set_name(each), set_members(each), counted(len(each), "member")) for each in problem.sets],
        "data": [_array_row(param, _content(param)) for param in problem.params],
        "variables": [
            _array_row(variable, variable.domain.description()) for variable in problem.public_variables
        ],
        "lets": [_array_row(let, let.kind.value) for let in problem.lets],
        "hard rules": [(rule["name"], counted(rule["instances"], "instance")) for rule in hard],
        "soft rules": [(rule["name"], counted(rule["instances"], "instance")) for rule in soft],
        "objectives": goals,
    }
    lines = [
        line for title, rows in sections.items() if rows for line in (f"{title}:", *aligned(rows, left=3))
    ]
    for title, used in (("strategy", True), ("not used", False)):
        own = [(entry.name, entry.scope or entry.reason or "") for entry in strategy if entry.used == used]
        lines += [f"{title}:", *aligned(own, left=2)] if own else []
    totals = [
        counted(sum(variable.size for variable in problem.public_variables), "variable"),
        counted(sum(rule["instances"] for rule in hard), "hard rule"),
        counted(sum(rule["instances"] for rule in soft), "soft rule"),
        counted(len(goals), "objective"),
    ]
    return "\n".join([*lines, "", f"the model is valid: {', '.join(totals)}"])


def _array_record(array: Array) -> dict[str, Any]:
    return {"name": array.name, "kind": array.kind.value, "shape": list(array.shape)}


def _array_row(array: Array, content: str) -> tuple[str, str, str]:
    if not array.axes:
        return array.name, content, ""
    return f"{array.name}[{', '.join(map(set_name, array.axes))}]", content, counted(array.size, "cell")


def _content(param: Param) -> str:
    """The kind of some data and the range of its numbers, in which a slip of the keyboard often shows."""
    if isinstance(param, Calendar):
        return "calendar"
    known = param.values if param.defined is None else param.values[param.defined]
    content = param.kind.value
    if known.size and param.kind in (Kind.INT, Kind.REAL):
        least, most = known.min().item(), known.max().item()
        content += f" = {shown(least)}" if least == most else f" in {shown(least)}..{shown(most)}"
    return content if known.size == param.size else f"{content}, {param.size - known.size:,} undefined"
