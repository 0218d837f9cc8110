"""Calls of externs: the expression nodes, and their checked constructor."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from mixanneal.problem.cells import DTYPES, counted
from mixanneal.problem.declarations import Array, Cells, Param
from mixanneal.problem.errors import ModelError, Place
from mixanneal.problem.expressions import Expr, Read, walk
from mixanneal.problem.externs import Extern, Native, Number
from mixanneal.problem.records import record
from mixanneal.problem.sets import Kind


@record(eq=False, slots=True)
class Whole(Read):
    """All cells of an array, as an argument. It has no subscripts, and is undefined if any cell is."""


@record(eq=False, slots=True)
class Call(Expr):
    """A call of an extern. It always counts as varying, so that loading a model calls nothing."""

    extern: Extern
    arguments: tuple[Expr, ...]
    labels: tuple[str, ...]
    """The text of each code, if an argument is a label."""

    def children(self) -> Iterator[Expr]:
        return iter(self.arguments)

    def _varies_itself(self) -> bool:
        return True

    def made(self, values: Sequence[Any]) -> Number | None:
        """Call the function with a value for each argument. None stands for an undefined result."""
        return self.extern.call([self.passed(position, value) for position, value in enumerate(values)])

    def passed(self, position: int, value: Any) -> Any:
        """An argument as the function gets it, given its number or its cells in row-major order."""
        argument = self.arguments[position]
        if not isinstance(argument, Whole):
            if argument.kind is Kind.LABEL:
                return self.labels[value]
            return bool(value) if argument.kind is Kind.BOOL else value
        cells: Cells = value.reshape(argument.array.shape)
        if argument.kind is Kind.LABEL:
            return np.array(self.labels, str)[cells]
        return cells.astype(DTYPES[argument.kind], order="C")


def whole(array: Array, place: Place | None = None) -> Whole:
    """A whole array as an argument of a call."""
    if isinstance(array, Param) and array.defined is not None:
        hint = "a function gets only defined values; fill in the gaps, or pass single cells"
        raise ModelError(f"'{array.name}' has undefined cells", place, hint)
    return Whole(array.kind, array, (), place=place)


def call(extern: Extern, arguments: Sequence[Expr], labels: Iterable[str], place: Place | None) -> Call:
    if extern.native:
        _check_native(extern.name, extern.native, arguments, place)
    texts = tuple(labels) if any(argument.kind is Kind.LABEL for argument in arguments) else ()
    return Call(extern.kind, extern, tuple(arguments), texts, place=place)


def has_calls(*roots: Expr) -> bool:
    return any(isinstance(node, Call) for node in walk(*roots))


def _check_native(name: str, native: Native, arguments: Sequence[Expr], place: Place | None) -> None:
    if len(arguments) != len(native.parameters):
        cause = f"'{name}' takes {counted(len(native.parameters), 'argument')}, not {len(arguments)}"
        raise ModelError(cause, place, "compare the call with the function's argtypes")
    for argument, (dtype, is_pointer) in zip(arguments, native.parameters, strict=True):
        if argument.kind is Kind.LABEL:
            hint = "give each label a number with a param"
            raise ModelError(f"the native function '{name}' cannot take a label", argument.place, hint)
        if is_pointer != isinstance(argument, Whole):
            wanted = "an array" if is_pointer else "a single value"
            raise ModelError(f"'{name}' takes {wanted} here", argument.place, "compare with its argtypes")
        if not np.can_cast(DTYPES[argument.kind], dtype, "same_kind"):
            cause = f"'{name}' takes {dtype} here, but this is {argument.kind.value}"
            raise ModelError(cause, argument.place, "round or compare it, or let the function take a double")
