"""Broken rules and missed preferences as lines of text, gathered by rule."""

from collections.abc import Iterable, Sequence

from mixanneal.problem.errors import printable
from mixanneal.problem.violation import Violation

_RULES_SHOWN = 20
_BROKEN_SHOWN = 10
_MISSED_SHOWN = 3
_SOURCE_WIDTH = 140


def costs_by_rule(penalties: Iterable[Violation]) -> dict[str, int | float]:
    return {rule: _total(missed) for rule, missed in _by_rule(penalties).items()}


def conflict_lines(conflict: Sequence[str]) -> list[str]:
    claim = "this rule cannot hold" if len(conflict) == 1 else "these rules cannot hold together"
    return _section(f"no solution exists, since {claim}", [[f"  {printable(name)}"] for name in conflict])


def broken_lines(violations: Sequence[Violation]) -> list[str]:
    """For each broken rule, its failing instances and then its source text."""
    groups = []
    for broken in _by_rule(violations).values():
        lines = _at_most(_BROKEN_SHOWN, broken, "  ")
        if source := broken[0].source:
            lines.append(f"    at {printable(source[:_SOURCE_WIDTH])}{'...' * (len(source) > _SOURCE_WIDTH)}")
        groups.append(lines)
    return _section("broken rules", groups)


def missed_lines(penalties: Sequence[Violation]) -> list[str]:
    """For each missed soft rule, its cost and its costliest instances. The costliest rule comes first."""
    groups = []
    for missed in sorted(_by_rule(penalties).values(), key=_total, reverse=True):
        if len(missed) == 1:
            groups.append([f"  {missed[0]}"])
        else:
            costliest = sorted(missed, key=lambda each: each.amount or 0, reverse=True)
            heading = f"  {printable(missed[0].rule)}: {_total(missed):.10g} in {len(missed):,} instances"
            groups.append([heading, *_at_most(_MISSED_SHOWN, costliest, "    ")])
    return _section(f"missed preferences, which cost {_total(penalties):.10g}", groups)


def _by_rule(missed: Iterable[Violation]) -> dict[str, list[Violation]]:
    groups: dict[str, list[Violation]] = {}
    for each in missed:
        groups.setdefault(each.rule, []).append(each)
    return groups


def _total(missed: Iterable[Violation]) -> int | float:
    return sum(each.amount or 0 for each in missed)


def _at_most(count: int, missed: Sequence[Violation], indent: str) -> list[str]:
    more = [f"and {len(missed) - count:,} more"] if len(missed) > count else []
    return [f"{indent}{line}" for line in (*missed[:count], *more)]


def _section(title: str, groups: Sequence[list[str]]) -> list[str]:
    lines = [line for group in groups[:_RULES_SHOWN] for line in group]
    if len(groups) > _RULES_SHOWN:
        lines.append(f"  and {len(groups) - _RULES_SHOWN:,} more rules")
    return [f"{title}:", *lines] if lines else []
