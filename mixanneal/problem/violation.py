"""A rule that a point does not keep."""

from dataclasses import dataclass

from mixanneal.problem.errors import printable


@dataclass(frozen=True, slots=True)
class Violation:
    """One instance of a rule that does not hold, or an objective that is undefined."""

    rule: str
    index: tuple[int | float | str, ...]
    """The members that the rule's indices stand at."""
    amount: int | float | None
    """By how much a hard rule is missed, or what a soft one costs. None if it reads an undefined value."""

    def __str__(self) -> str:
        index = f"[{', '.join(map(str, self.index))}]" if self.index else ""
        return printable(f"{self.rule}{index}: {'undefined' if self.amount is None else f'{self.amount:g}'}")
