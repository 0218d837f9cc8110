"""Values that must be known when a model is declared: sizes, members, bounds and defaults."""

from collections.abc import Sequence

from mixanneal.problem.calls import has_calls
from mixanneal.problem.declarations import Cells
from mixanneal.problem.errors import ModelError
from mixanneal.problem.expressions import Const, Expr, Index, Read, walk
from mixanneal.problem.reference.constants import compute
from mixanneal.problem.sets import IndexSet
from mixanneal.problem.trees import is_closed


def is_fixed(value: Expr, indices: Sequence[Index] = ()) -> bool:
    """Whether a value depends on no variable, and on no loop around it other than those of `indices`."""
    return not value.varies and is_closed(value, indices)


def known_cells(
    value: Expr, what: str, indices: Sequence[Index] = (), axes: Sequence[IndexSet] = ()
) -> tuple[Cells, Cells]:
    """A value for each choice of the indices, and where it is defined. `what` names it in errors."""
    if value.varies and has_calls(value):
        raise ModelError(
            f"{what} cannot call a function", value.place, "compute it first, and pass it as data"
        )
    if value.varies:
        read = next((node for node in walk(value) if isinstance(node, Read) and node.array.varies), value)
        raise ModelError(f"{what} cannot depend on a variable", read.place, "say this with a rule instead")
    if not is_fixed(value, indices):
        raise ModelError(f"{what} cannot depend on an index", value.place, "select with an 'if' instead")
    return compute(value, indices, axes)


def defined_cells(
    value: Expr, what: str, indices: Sequence[Index] = (), axes: Sequence[IndexSet] = ()
) -> Cells:
    """As `known_cells`, for a value that must be defined in every cell."""
    cells, defined = known_cells(value, what, indices, axes)
    if not defined.all():
        hint = "look for na, a division by zero, a function out of its range or a number that is too large"
        raise ModelError(f"{what} is undefined", value.place, hint)
    return cells


def single_value(value: Expr, what: str) -> bool | int | float:
    return value.value if isinstance(value, Const) else defined_cells(value, what).item()
