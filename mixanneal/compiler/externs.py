"""Links the call sites in generated code to their externs, and reads back what these returned."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from mixanneal.compiler.lowering.calls import Site, takes_reals
from mixanneal.compiler.lowering.formulas import Integers
from mixanneal.kernel.evaluators import Form, fingerprint
from mixanneal.problem.calls import Call, Whole
from mixanneal.problem.declarations import Cells, Param
from mixanneal.problem.expressions import Expr
from mixanneal.problem.externs import Number
from mixanneal.problem.sets import LARGEST_INT, Kind


class Link:
    """What the kernel needs to know of a call site, whose address it puts into the frame at `word`."""

    def __init__(self, site: Site, word: int, adapter: int) -> None:
        call, extern = site.call, site.call.extern
        self.word, self.slots, self.signature = word, site.slots, _signature(call)
        self.adapter, self.address = adapter, extern.native.address if extern.native else 0
        self.function, self.passed, self.checked = extern.function, call.passed, extern.checked
        self.returns_real = call.kind is Kind.REAL
        self.forms = [_form(argument) for argument in call.arguments]
        self.sizes = [
            argument.array.size if isinstance(argument, Whole) else 1 for argument in call.arguments
        ]
        self.dtypes = [_dtype(call, position) for position in range(len(self.forms))]
        self.fixed = {
            k: _fixed_cells(call, k) for k, form in enumerate(self.forms) if form == Form.FIXED_ARRAY
        }


class Answers:
    """What the functions returned at one point, so that evaluating it again need not call them.

    A simulator may be slow, or noisy and so never give the same result twice.
    """

    def __init__(self, links: Sequence[Link], memos: Sequence[Integers]) -> None:
        self._results = {
            (link.signature, *arguments): result
            for link, rows in zip(links, memos, strict=False)
            for result, *arguments in rows.tolist()
        }

    def __call__(self, call: Call, values: Sequence[Any]) -> Number | None:
        words = (_word(call, position, value) for position, value in enumerate(values))
        word = self._results.get((_signature(call), *words))
        if word is None:
            return call.made(values)
        if call.kind is Kind.REAL:
            return call.extern.checked(np.int64(word).view(np.float64))
        return word if abs(word) <= LARGEST_INT else None


def _form(argument: Expr) -> Form:
    if isinstance(argument, Whole):
        return Form.VARYING_ARRAY if argument.varies and argument.array.size else Form.FIXED_ARRAY
    return Form.REAL_NUMBER if argument.kind is Kind.REAL else Form.INTEGER_NUMBER


def _dtype(call: Call, position: int) -> type[np.generic]:
    return np.float64 if takes_reals(call, position) else np.int64


def _signature(call: Call) -> Hashable:
    """Two calls with the same signature and the same argument words have the same result."""

    def of(argument: Expr) -> Hashable:
        if not isinstance(argument, Whole):
            return argument.kind
        return (argument.kind, argument.array.shape) if argument.varies else argument.array

    return call.extern, *map(of, call.arguments)


def _word(call: Call, position: int, value: Any) -> int:
    """An argument as the kernel remembers it: a number's 64 bits, or an array's fingerprint."""
    match _form(call.arguments[position]):
        case Form.INTEGER_NUMBER:
            return int(value)
        case Form.REAL_NUMBER:
            return int(np.float64(value).view(np.int64))
        case Form.VARYING_ARRAY:
            return fingerprint(np.ascontiguousarray(value, _dtype(call, position)))
    return 0


def _fixed_cells(call: Call, position: int) -> Cells:
    """An array of data as the function gets it. Every call shares it, so it is read-only."""
    argument = call.arguments[position]
    assert isinstance(argument, Whole)
    values = argument.array.values if isinstance(argument.array, Param) else np.zeros(0, np.int64)
    cells: Cells = call.passed(position, values)
    if call.extern.native:
        cells = cells.astype(_dtype(call, position))
    cells.flags.writeable = False
    return cells
