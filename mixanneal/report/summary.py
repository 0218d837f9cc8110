"""The verdict on a result in a planner's words, for the workbook and the page."""

import re
from collections import Counter
from typing import Any, NamedTuple

from mixanneal.problem.cells import counted, shown
from mixanneal.problem.violation import Value, Violation
from mixanneal.report.findings import Findings
from mixanneal.report.legend import Goal
from mixanneal.runtime.result import Result, Stop

_FAILURES = {
    "<=": "{} is more than {}",
    ">=": "{} is less than {}",
    "<": "{} is not less than {}",
    ">": "{} is not more than {}",
    "==": "{} instead of {}",
    "!=": "both are {}",
}
_ENDINGS = {
    Stop.CONVERGED: "it no longer improved",
    Stop.TARGET: "it reached its target",
    Stop.TIME_LIMIT: "its time was up",
    Stop.MAX_EVALUATIONS: "it had used its evaluations",
    Stop.CANCELLED: "it was cancelled",
}


class Part(NamedTuple):
    """Something that adds to the last objective."""

    name: str
    amount: int | float
    misses: int | None = None
    """How often a soft rule is missed; None for the objective that the model states."""


def verdict(result: Result) -> tuple[str, str]:
    """A headline, and a sentence that explains it."""
    if result.feasible:
        missed = len(result.penalties)
        return "Feasible", "Every hard rule holds." + (
            f" {counted(missed, 'preference')} could not be met." if missed and result.stop else ""
        )
    broken = f"breaks the hard rules in {counted(len(result.violations), 'place')}"
    if result.stop:
        return "No feasible solution found", f"This is the nearest miss, and it {broken}."
    return "Not feasible", f"This solution {broken}."


def objectives(findings: Findings) -> list[tuple[str, Goal, int | float | None]]:
    """Each rank's title, sense and value. Soft rules make an objective where the model states none."""
    values = findings.result.objectives
    goals = findings.legend.objectives or [Goal("Cost of missed preferences", False)][: len(values)]
    return [
        (goal.name or ("Objective" if len(values) == 1 else f"Objective {rank}"), goal, value)
        for rank, (goal, value) in enumerate(zip(goals, values, strict=True), 1)
    ]


def parts(findings: Findings) -> list[Part]:
    """What the last objective is the sum of. Nothing if no preference is missed."""
    result, goals = findings.result, findings.legend.objectives
    if not result.penalties or (total := result.objectives[-1]) is None:
        return []
    sign = -1 if goals and goals[-1].maximize else 1
    misses = Counter(each.rule for each in result.penalties)
    costs = sorted(result.costs.items(), key=lambda pair: -pair[1])
    soft = [Part(rule, sign * cost, misses[rule]) for rule, cost in costs]
    stated = total - sum(part.amount for part in soft)
    return [Part(goals[-1].name or "stated objective", stated), *soft] if goals else soft


def search_facts(result: Result) -> list[tuple[str, Any]]:
    if result.stop is None:
        return []
    return [
        ("Method", result.method),
        ("Ended because", _ENDINGS[result.stop]),
        ("Evaluations", result.evaluations),
        ("Seconds", round(result.seconds, 2)),
        ("Seed", str(result.seed)),
    ]


def _comparison(left: Value, relation: str, right: Value) -> str:
    return _FAILURES.get(relation, f"wants {{}} {relation} {{}}").format(shown(left), shown(right))


def miss_row(missed: Violation) -> tuple[str, str | None, int | float | str, str | None]:
    """The rule, where it is missed, by how much, and the comparison that fails."""
    return (
        missed.rule,
        ", ".join(map(shown, missed.index)) or None,
        "undefined" if missed.amount is None else missed.amount,
        _comparison(*missed.sides) if missed.sides else None,
    )


def rule_text(missed: Violation) -> str | None:
    """The rule's first line without its file's path, which means nothing to whoever gets the report."""
    if missed.source is None:
        return None
    text = re.sub(r"^.*?:[0-9]+: ", "", missed.source)
    return f"{text} … )" if text.endswith("(") else text
