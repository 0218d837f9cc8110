"""Values, places and control flow as Python objects, so that emitting code reads like the code."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TypeAlias

from mixanneal.compiler.emit.assembly import (
    BOOL,
    BRANCH_ODDS,
    CONSTANT_LOAD,
    INT,
    POINTER,
    REAL,
    VOID,
    Function,
    Module,
    Type,
)
from mixanneal.problem.records import record

_RELATIONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}

Operand: TypeAlias = "Value | float"


@record(eq=False)
class Value:
    """A value in a register. Integer arithmetic wraps round, so a caller must check for overflow."""

    code: Code
    type: Type
    name: str
    """A register, or a literal."""

    def __str__(self) -> str:
        return f"{self.type.name} {self.name}"

    @property
    def real(self) -> bool:
        return self.type is REAL

    def binary(self, instruction: str, other: Operand, result: Type | None = None) -> Value:
        second = self.code.value(other, self.type)
        return self.code.compute(result or self.type, f"{instruction} {self}, {second.name}")

    def compare(self, relation: str, other: Operand) -> Value:
        kind = "fcmp o" if self.real else "icmp " if relation in ("==", "!=") else "icmp s"
        return self.binary(kind + _RELATIONS[relation], other, BOOL)

    def __add__(self, other: Operand) -> Value:
        return self.binary("fadd" if self.real else "add", other)

    def __sub__(self, other: Operand) -> Value:
        return self.binary("fsub" if self.real else "sub", other)

    def __mul__(self, other: Operand) -> Value:
        return self.binary("fmul" if self.real else "mul", other)

    def __truediv__(self, other: Operand) -> Value:
        return self.binary("fdiv" if self.real else "sdiv", other)

    def __and__(self, other: Operand) -> Value:
        return self.binary("and", other)

    def __or__(self, other: Operand) -> Value:
        return self.binary("or", other)

    def __xor__(self, other: Operand) -> Value:
        return self.binary("xor", other)

    def __rshift__(self, other: Operand) -> Value:
        return self.binary("ashr", other)

    def __lt__(self, other: Operand) -> Value:
        return self.compare("<", other)

    def __le__(self, other: Operand) -> Value:
        return self.compare("<=", other)

    def __gt__(self, other: Operand) -> Value:
        return self.compare(">", other)

    def __ge__(self, other: Operand) -> Value:
        return self.compare(">=", other)

    def __invert__(self) -> Value:
        return self ^ -1

    def __neg__(self) -> Value:
        return self.code.compute(REAL, f"fneg {self}") if self.real else self.code.value(0, self.type) - self

    def __abs__(self) -> Value:
        return self.code.intrinsic("fabs", self) if self.real else (self < 0).pick(-self, self)

    def equals(self, other: Operand) -> Value:
        return self.compare("==", other)

    def differs(self, other: Operand) -> Value:
        return self.compare("!=", other)

    def is_below(self, limit: Operand) -> Value:
        """Whether it lies from 0 to before the limit."""
        return self.binary("icmp ult", limit, BOOL)

    def pick(self, then: Operand, otherwise: Operand) -> Value:
        """`then` if this condition holds, else `otherwise`, without a branch."""
        like = next((side.type for side in (then, otherwise) if isinstance(side, Value)), None)
        first, second = self.code.value(then, like), self.code.value(otherwise, like)
        return self.code.compute(first.type, f"select {self}, {first}, {second}")

    def min(self, other: Operand) -> Value:
        return (self < other).pick(self, other)

    def max(self, other: Operand) -> Value:
        return (self > other).pick(self, other)

    def to(self, target: Type) -> Value:
        """The same number in another type. A real must be in the range of the integer type."""
        if self.type == target:
            return self
        if self.type == BOOL:
            conversion = "uitofp" if target == REAL else "zext"
        elif self.real or target == REAL:
            conversion = "fptosi" if self.real else "sitofp"
        else:
            conversion = "sext" if target.width > self.type.width else "trunc"
        return self.convert(conversion, target)

    def convert(self, instruction: str, target: Type) -> Value:
        return self.code.compute(target, f"{instruction} {self} to {target}")

    def bits(self) -> Value:
        return self.convert("bitcast", INT)


@record(eq=False)
class Place:
    """Somewhere that holds one value: a local variable or an element of an array."""

    pointer: Value
    type: Type
    constant: bool = False

    def get(self) -> Value:
        load = f"load {self.type}, {self.pointer}{CONSTANT_LOAD if self.constant else ''}"
        value = self.pointer.code.compute(self.type, load)
        return value.to(INT) if 1 < self.type.width < 64 else value

    def set(self, value: Operand) -> None:
        code = self.pointer.code
        given = code.value(value, self.type)
        code.function.do(f"store {given.to(self.type)}, {self.pointer}")

    def add(self, value: Operand) -> None:
        self.set(self.get() + (value.to(self.type) if isinstance(value, Value) else value))


@record(eq=False)
class Array:
    pointer: Value
    type: Type
    constant: bool = False

    def at(self, index: Operand) -> Place:
        code = self.pointer.code
        pointer = code.compute(POINTER, f"getelementptr {self.type}, {self.pointer}, {code.value(index)}")
        return Place(pointer, self.type, self.constant)

    def __getitem__(self, index: Operand) -> Value:
        return self.at(index).get()

    def __setitem__(self, index: Operand, value: Operand) -> None:
        self.at(index).set(value)


class Code:
    """One function being written."""

    def __init__(self, module: Module, name: str, returns: Type, *parameters: Type) -> None:
        self.module = module
        self.function = Function(name, returns, parameters)
        self.arguments = [Value(self, type, f"%p{k}") for k, type in enumerate(parameters)]
        module.functions.append(self.function)

    def compute(self, type: Type, instruction: str) -> Value:
        return Value(self, type, self.function.compute(instruction))

    def value(self, operand: Operand, like: Type | None = None) -> Value:
        if isinstance(operand, Value):
            return operand
        target = like or (REAL if isinstance(operand, float) else INT)
        return Value(self, target, target.literal(operand))

    def variable(self, initial: Operand, like: Type | None = None) -> Place:
        first = self.value(initial, like)
        place = Place(Value(self, POINTER, self.function.allocate(first.type)), first.type)
        place.set(first)
        return place

    def call(self, name: str, returns: Type, *arguments: Value) -> Value:
        """Call an intrinsic, or a function of the C library."""
        types = ", ".join(argument.type.name for argument in arguments)
        # LLVM would otherwise turn pow(10, x) into exp10(x) and the like, which round differently.
        attributes = "readnone nounwind" if name.startswith("llvm.") else "readnone nounwind nobuiltin"
        self.module.declarations[name] = f"declare {returns} @{name}({types}) {attributes}"
        return self.call_at(Value(self, POINTER, f"@{name}"), returns, *arguments)

    def call_at(self, address: Value, returns: Type, *arguments: Value) -> Value:
        function = address if address.type is POINTER else address.convert("inttoptr", POINTER)
        return self.compute(returns, f"call {returns} {function.name}({', '.join(map(str, arguments))})")

    def intrinsic(self, name: str, *arguments: Value) -> Value:
        suffix = "f64" if arguments[0].real else str(arguments[0].type)
        return self.call(f"llvm.{name}.{suffix}", arguments[0].type, *arguments)

    def finish(self, result: Value | None = None) -> None:
        self.function.end_block(f"ret {result or VOID}")

    def branch(self, condition: Value, then: str, otherwise: str, likely: bool | None = None) -> None:
        self.function.end_block(f"br {condition}, label %{then}, label %{otherwise}{BRANCH_ODDS[likely]}")

    @contextmanager
    def when(self, condition: Value, likely: bool | None = None) -> Iterator[None]:
        then, after = self.function.new_label(), self.function.new_label()
        self.branch(condition, then, after, likely)
        self.function.begin_block(then)
        yield
        self.function.begin_block(after)

    @contextmanager
    def either(self, condition: Value) -> Iterator[list[AbstractContextManager[None]]]:
        """Gives two context managers: one for where the condition holds, one for where it does not."""
        then, otherwise, after = (self.function.new_label() for _ in range(3))
        self.branch(condition, then, otherwise)
        yield [self._block(then, after), self._block(otherwise, after)]
        self.function.begin_block(after)

    @contextmanager
    def _block(self, label: str, onward: str) -> Iterator[None]:
        self.function.begin_block(label)
        yield
        self.function.jump(onward)

    @contextmanager
    def repeat(self) -> Iterator[Exit]:
        top, after = self.function.new_label(), self.function.new_label()
        with self._block(top, top):
            yield Exit(self, after)
        self.function.begin_block(after)

    @contextmanager
    def loop(self, begin: Operand, end: Operand) -> Iterator[Value]:
        counter = self.variable(begin)
        with self.repeat() as leave:
            index = counter.get()
            leave.unless(index < end)
            yield index
            counter.set(index + 1)


@record()
class Exit:
    """The way out of a loop."""

    code: Code
    after: str

    def unless(self, condition: Value) -> None:
        rest = self.code.function.new_label()
        self.code.branch(condition, rest, self.after)
        self.code.function.begin_block(rest)
