"""Moves that a model declares: small programs that make a candidate out of the present point.

Steps run in order. Variables read as the steps before have left them, in their domains or not, while
lets keep the values that they had before the move. An undefined value in a step rejects the candidate.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal, TypeAlias

from mixanneal.problem.errors import Place
from mixanneal.problem.expressions import Expr, Read, Span
from mixanneal.problem.records import record
from mixanneal.problem.sets import IndexSet

Law: TypeAlias = Literal["uniform", "normal", "randint"]


@record(eq=False, slots=True)
class _InMove(Expr):
    def _varies_itself(self) -> bool:
        return True


@record(eq=False, slots=True)
class Local(_InMove):
    """A name within a move. All its uses are the same node."""

    name: str


@record(eq=False, slots=True)
class Temperature(_InMove):
    pass


@record(eq=False, slots=True)
class StepSize(_InMove):
    """`rf(x)`: the search's present step size for a variable's cell."""

    cell: Read

    def children(self) -> Iterator[Expr]:
        yield self.cell


@record(eq=False, slots=True)
class Draw(_InMove):
    """A random number, given two ends or a mean and a deviation. `randint` of nothing is undefined."""

    law: Law
    first: Expr
    second: Expr

    def children(self) -> Iterator[Expr]:
        return iter((self.first, self.second))


@record(eq=False)
class Assign:
    """All values and subscripts are computed before any target is set, as a swap needs."""

    targets: tuple[Read | Local, ...]
    values: tuple[Expr, ...]


@record(eq=False)
class Branch:
    condition: Expr
    then: tuple[Step, ...]
    otherwise: tuple[Step, ...] = ()


@record(eq=False)
class Repeat:
    """A loop. The ends of its span may depend on anything, and are computed once."""

    member: Local
    over: IndexSet | Span
    body: tuple[Step, ...]


Step: TypeAlias = Assign | Branch | Repeat


@record(eq=False)
class Move:
    name: str
    steps: tuple[Step, ...]
    place: Place | None = None
    text: str = ""
    """The block as it was written."""


def all_steps(steps: Sequence[Step]) -> Iterator[Step]:
    for step in steps:
        yield step
        if isinstance(step, Branch):
            yield from all_steps((*step.then, *step.otherwise))
        elif isinstance(step, Repeat):
            yield from all_steps(step.body)


def expressions_of(step: Step) -> tuple[Expr, ...]:
    """The step's own expressions, without those of the steps inside it."""
    if isinstance(step, Assign):
        return (*step.values, *step.targets)
    if isinstance(step, Branch):
        return (step.condition,)
    return (step.over.first, step.over.last) if isinstance(step.over, Span) else ()
