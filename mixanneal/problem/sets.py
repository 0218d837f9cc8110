"""Kinds of value, and the ordered sets that index arrays and serve as domains."""

from enum import Enum

from mixanneal.problem.records import record

LARGEST_INT = 2**63 - 1
"""Integers lie within plus and minus this; a result beyond it is undefined."""


class Kind(Enum):
    """What a value is. Inside a Problem every value is a number: a label is its code in `Problem.labels`."""

    BOOL = "bool"
    INT = "int"
    REAL = "real"
    LABEL = "label"


@record(slots=True)
class IndexSet:
    """An ordered set of distinct members."""

    members: range | tuple[int, ...] | tuple[float, ...]
    """A range always has step 1."""
    kind: Kind = Kind.INT
    name: str | None = None
    labels: tuple[str, ...] | None = None
    """For a set of labels, the text of each member."""

    def __len__(self) -> int:
        return len(self.members)

    def shown(self, position: int) -> int | float | str:
        """The member at a position, as the user wrote it."""
        return self.members[position] if self.labels is None else self.labels[position]
