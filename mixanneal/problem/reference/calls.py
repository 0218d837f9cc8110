"""Calls of externs, row by row."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from mixanneal.problem.calls import Call, Whole
from mixanneal.problem.externs import Number
from mixanneal.problem.reference.columns import Column
from mixanneal.problem.reference.loops import Frame

Ask: TypeAlias = Callable[[Call, Sequence[Any]], Number | None]
"""Gives a call's result from the numbers, or cells, of its arguments."""


class Caller:
    """Calls an extern once for each distinct set of arguments, however many rows have it."""

    def __init__(self, ask: Ask = Call.made) -> None:
        self._ask = ask
        self._results: dict[tuple[object, ...], Number | None] = {}

    def results(self, call: Call, arguments: Sequence[Column], frame: Frame) -> Column:
        """The result in each row. An argument's column has a value per row, or all cells of a `Whole`."""
        reached = np.ones(frame.size, bool) if frame.reached is None else frame.reached.copy()
        for argument, column in zip(call.arguments, arguments, strict=True):
            reached &= column.defined.all() if isinstance(argument, Whole) else column.defined
        results = Column.undefined(call.kind, frame.size)
        for row in np.flatnonzero(reached):
            values, key = [], []
            for argument, column in zip(call.arguments, arguments, strict=True):
                values.append(column.values if isinstance(argument, Whole) else column.values[row].item())
                key.append(argument.array if isinstance(argument, Whole) else (argument.kind, values[-1]))
            if (call.extern, *key) not in self._results:
                self._results[call.extern, *key] = self._ask(call, values)
            if (result := self._results[call.extern, *key]) is not None:
                results.values[row], results.defined[row] = result, True
        return results
