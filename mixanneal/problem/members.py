"""Checked constructors of sets that are not ranges."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from mixanneal.problem.cells import described, plain
from mixanneal.problem.computed import defined_cells, known_cells, single_value
from mixanneal.problem.declarations import LARGEST_BOUND
from mixanneal.problem.errors import ModelError, Place
from mixanneal.problem.expressions import Clause, Expr
from mixanneal.problem.loops import box
from mixanneal.problem.operations import Operations, constant
from mixanneal.problem.sets import IndexSet, Kind


def listed(operations: Operations, members: Sequence[Any], place: Place | None) -> IndexSet:
    """A set of labels or of numbers, in the order given."""
    members = [plain(member) if isinstance(member, np.generic) else member for member in members]
    for member in members:
        if not (
            isinstance(member, str) or (isinstance(member, int | float) and abs(member) <= LARGEST_BOUND)
        ):
            hint = "members are labels, or numbers within 2^53 of 0"
            raise ModelError(f"a set cannot hold {described(member)}", place, hint)
        if isinstance(member, str) != isinstance(members[0], str):
            raise ModelError(
                f"a set holds labels or numbers, not both {described(members[0])} and {described(member)}",
                place,
                'put the numbers in "quotes" to make them labels',
            )
    if len(set(members)) < len(members):
        [(repeated, _)] = Counter(members).most_common(1)
        raise ModelError(f"{described(repeated)} is in this set twice", place, "list each member once")
    if members and isinstance(members[0], str):
        return operations.label_set(members)
    if not all(isinstance(member, int) for member in members):
        return IndexSet(tuple(map(float, members)), Kind.REAL)
    numbers = tuple(map(int, members))
    if numbers and numbers == tuple(range(numbers[0], numbers[0] + len(numbers))):
        return IndexSet(range(numbers[0], numbers[-1] + 1))
    return IndexSet(numbers)


def computed(operations: Operations, members: Sequence[Expr], place: Place | None) -> IndexSet:
    values = [operations.shown(member.kind, single_value(member, "a set's member")) for member in members]
    return listed(operations, values, place)


def gathered(
    operations: Operations, clauses: Sequence[Clause], member: Expr, place: Place | None
) -> IndexSet:
    """The distinct values of a generator, in order of appearance."""
    indices, axes, inside = box(operations, "this set", clauses, place)
    reached = defined_cells(inside or constant(True), "a set's filter", indices, axes)
    cells, defined = known_cells(operations.within(inside, member), "a set's member", indices, axes)
    if not defined[reached].all():
        raise ModelError("a set's member is undefined", member.place, "leave it out with an 'if'")
    distinct = dict.fromkeys(cells[reached].tolist())
    return listed(operations, [operations.shown(member.kind, value) for value in distinct], place)
