"""How a result reports a rule that does not hold."""

from dataclasses import dataclass, field
from typing import TypeAlias

from mixanneal.problem.errors import Place, printable

Value: TypeAlias = int | float | str
Sides: TypeAlias = tuple[Value, str, Value]


@dataclass(frozen=True, slots=True)
class Violation:
    """One instance of a rule that does not hold, or an objective that is undefined."""

    rule: str
    index: tuple[Value, ...]
    """The value of each of the rule's indices."""
    amount: int | float | None
    """By how much a hard rule is missed, or what a soft one costs. None if it reads an undefined value."""
    sides: Sides | None = field(default=None, compare=False)
    """A comparison that fails, as the rule wants it: `(12, "<=", 9)`. None if the rule fails without one."""
    source: str | None = field(default=None, compare=False, repr=False)
    """The file, number and text of the rule's first line, if it was read from text."""

    def __str__(self) -> str:
        index = f"[{', '.join(map(str, self.index))}]" if self.index else ""
        text = f"{self.rule}{index}: {'undefined' if self.amount is None else f'{self.amount:g}'}"
        if self.sides:
            left, relation, right = self.sides
            text += f" (wants {_shown(left)} {relation} {_shown(right)})"
        return printable(text)


def source_line(place: Place | None) -> str | None:
    return f"{place.file}:{place.line}: {place.text.strip()}" if place else None


def _shown(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)
