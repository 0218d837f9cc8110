"""Calls of externs: generated code hands the arguments to the kernel, which knows the last results."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mixanneal.compiler.emit.arithmetic import Maybe, all_of, is_finite
from mixanneal.compiler.emit.assembly import (
    BOOL,
    FLOAT,
    INT,
    INT32,
    INTEGER_TYPES,
    POINTER,
    REAL,
    Module,
    Type,
)
from mixanneal.compiler.emit.code import Array, Code, Value
from mixanneal.compiler.emit.state import State, packed, type_of, unpacked
from mixanneal.compiler.lowering.calls import Invocation, Site
from mixanneal.compiler.lowering.formulas import Load
from mixanneal.problem.calls import Whole
from mixanneal.problem.sets import LARGEST_INT, Kind


def emit_call(state: State, call: Invocation, operands: Sequence[Maybe]) -> Maybe:
    """Call through the kernel's struct Site (evaluators/calls.pyx): a function, then argument words."""
    code, frame = state.code, state.frame
    slot, *arguments = operands
    result = code.variable(packed(Maybe(code.value(0, type_of(call.bounds)), code.value(0, BOOL))))
    with code.when(all_of(*(operand.defined for operand in operands)) or code.value(1, BOOL)):
        site = frame.site(call.site)
        words = Array(Array(site, POINTER)[1], INT)
        for position, written in enumerate(call.site.call.arguments):
            formula = call.operands[position + 1]
            if not isinstance(written, Whole):
                words[position] = arguments[position].value.bits()
            elif isinstance(formula, Load):
                Array(words.pointer, POINTER)[position] = state.values[formula.store].at(0).pointer
        answer = code.call_at(Array(site, POINTER)[0], INT, site, slot.value)
        result.set(answer.convert("bitcast", result.type))
    return unpacked(result.get(), call.bounds)


def adapter_name(number: int) -> str:
    return f"adapter{number}"


def emit_adapters(module: Module, sites: Sequence[Site]) -> None:
    """For each native site, `adapter(function, words)`, which returns the result as a store would hold it."""
    for number, site in enumerate(sites):
        if native := site.call.extern.native:
            code = Code(module, adapter_name(number), INT, POINTER, POINTER)
            function, words = code.arguments
            arguments = [
                Array(words, POINTER)[k] if is_pointer else _as_c(Array(words, _word(given.kind))[k], dtype)
                for k, (given, (dtype, is_pointer)) in enumerate(
                    zip(site.call.arguments, native.parameters, strict=True)
                )
            ]
            returned = code.call_at(function, _c_type(native.returns), *arguments)
            code.finish(packed(_from_c(returned, site.call.kind)).bits())


def _word(kind: Kind) -> Type:
    return REAL if kind is Kind.REAL else INT


def _c_type(dtype: np.dtype[Any]) -> Type:
    if dtype.kind == "f":
        return REAL if dtype.itemsize == 8 else FLOAT
    return INTEGER_TYPES[8 * dtype.itemsize]


def _as_c(value: Value, dtype: np.dtype[Any]) -> Value:
    if dtype.kind == "f":
        return value.to(REAL) if dtype.itemsize == 8 else value.to(REAL).convert("fptrunc", FLOAT)
    return value if dtype.itemsize == 8 else value.to(INT32)  # C passes a bool as an int


def _from_c(returned: Value, kind: Kind) -> Maybe:
    value = returned.convert("fpext", REAL) if returned.type == FLOAT else returned
    defined = is_finite(value) if value.real else None
    if kind is Kind.BOOL:
        return Maybe(value.differs(0).to(INT), defined)
    if kind is Kind.INT and value.real:
        defined = (abs(value) < LARGEST_INT) & value.equals(value.code.intrinsic("floor", value))
    return Maybe(Maybe(value, defined).otherwise(0).to(_word(kind)), defined)
