"""`ma.call`: a user's function as part of a model."""

from collections.abc import Callable
from itertools import chain, count
from typing import Any

from mixanneal.builder.alignment import check_subscriptable, indexes_of
from mixanneal.builder.family import Family, first_family, positions
from mixanneal.builder.places import here, located
from mixanneal.problem import calls
from mixanneal.problem.errors import ModelError
from mixanneal.problem.expressions import Expr, Read
from mixanneal.problem.externs import Extern
from mixanneal.problem.functions import BUILT_IN_NAMES
from mixanneal.problem.sets import Kind

_KINDS: dict[object, Kind] = {float: Kind.REAL, int: Kind.INT, bool: Kind.BOOL}


@located
def call(function: Callable[..., Any], *arguments: Any, returns: type = float) -> Any:
    """A call of a Python or native function, as part of a model.

    The search calls it only when an argument has changed. A point at which it returns None or NaN is
    not allowed.

    Args:
        function: The function, which returns one number.
        *arguments: Expressions, numbers, labels, or arrays of them.
        returns: The type of its result: `float`, `int` or `bool`.

    Returns:
        An expression. If no argument holds one, the function is called at once and its result returned.

    Raises:
        ModelError: If `returns` is another type, or an argument cannot be passed to the function.
    """
    like = first_family(arguments)
    if like is None:
        return function(*arguments)
    if returns not in _KINDS:
        raise ModelError(f"a function cannot return {returns!r}", hint="write float, int or bool")
    operations = like.context.operations
    parts = [_lifted(argument, like) for argument in arguments]
    extern = _extern(function, _KINDS[returns], operations.externs)
    body = calls.call(extern, list(map(_argument, parts)), operations.labels, None)
    operations.externs[extern.name] = extern
    return like.derived((), body, [part for part in parts if not part.shape])


def _lifted(argument: Any, like: Family) -> Family:
    if isinstance(argument, str):
        like.context.listed((argument,))
    check_subscriptable(indexes_of(argument))  # The function gets a plain array.
    try:
        return like.lift(argument)
    except ModelError as error:
        if first_family(argument) is not None:
            raise
        raise ModelError(error.cause, hint="bind such an argument with functools.partial") from None


def _argument(part: Family) -> Expr:
    if not part.shape:
        return part.body
    cell = part.body
    is_declared = (
        isinstance(cell, Read)
        and cell.array.shape == part.shape
        and list(cell.subscripts) == positions(part.shape)
    )
    read = cell if is_declared else part.stored().body
    assert isinstance(read, Read)
    return calls.whole(read.array)


def _extern(function: Callable[..., Any], kind: Kind, known: dict[str, Extern]) -> Extern:
    """The calls of one function share an extern, so that those from a loop become one family."""
    for extern in known.values():
        if extern.function == function and extern.kind is kind:
            return extern
    stem = str(getattr(getattr(function, "func", function), "__name__", ""))
    stem = stem if stem.isidentifier() else "function"
    names = chain([stem], (f"{stem}_{number}" for number in count(2)))
    return Extern(
        next(n for n in names if n not in known and n not in BUILT_IN_NAMES), kind, function, here()
    )
