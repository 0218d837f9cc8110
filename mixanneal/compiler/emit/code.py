"""A thin layer over llvmlite's builder, so that generated code can be written as it reads."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

from llvmlite import ir

BOOL, INT32, INT, WIDE, REAL = ir.IntType(1), ir.IntType(32), ir.IntType(64), ir.IntType(128), ir.DoubleType()
POINTER, VOID = ir.PointerType(), ir.VoidType()

Type: TypeAlias = Any
Operand: TypeAlias = "Value | float"


@dataclass(frozen=True, eq=False)
class Value:
    """A value in a register. Whole arithmetic wraps round, so whoever may overflow must check."""

    code: Code
    raw: Any

    @property
    def type(self) -> Type:
        return self.raw.type

    @property
    def real(self) -> bool:
        return bool(self.raw.type == REAL)

    def binary(self, instruction: str, other: Operand) -> Value:
        emit = getattr(self.code.builder, instruction)
        return Value(self.code, emit(self.raw, self.code.value(other, self.type).raw))

    def compare(self, relation: str, other: Operand) -> Value:
        emit = self.code.builder.fcmp_ordered if self.real else self.code.builder.icmp_signed
        return Value(self.code, emit(relation, self.raw, self.code.value(other, self.type).raw))

    def __add__(self, other: Operand) -> Value:
        return self.binary("fadd" if self.real else "add", other)

    def __sub__(self, other: Operand) -> Value:
        return self.binary("fsub" if self.real else "sub", other)

    def __mul__(self, other: Operand) -> Value:
        return self.binary("fmul" if self.real else "mul", other)

    def __truediv__(self, other: Operand) -> Value:
        return self.binary("fdiv" if self.real else "sdiv", other)

    def __and__(self, other: Operand) -> Value:
        return self.binary("and_", other)

    def __or__(self, other: Operand) -> Value:
        return self.binary("or_", other)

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
        return Value(self.code, self.code.builder.not_(self.raw))

    def __neg__(self) -> Value:
        return Value(self.code, (self.code.builder.fneg if self.real else self.code.builder.neg)(self.raw))

    def __abs__(self) -> Value:
        return self.code.intrinsic("fabs", self) if self.real else (self < 0).pick(-self, self)

    def equals(self, other: Operand) -> Value:
        return self.compare("==", other)

    def differs(self, other: Operand) -> Value:
        return self.compare("!=", other)

    def is_below(self, limit: Operand) -> Value:
        """Whether it lies from 0 to before the limit."""
        return Value(self.code, self.code.builder.icmp_unsigned("<", self.raw, self.code.value(limit).raw))

    def pick(self, then: Operand, otherwise: Operand) -> Value:
        like = next((side.type for side in (then, otherwise) if isinstance(side, Value)), None)
        sides = (self.code.value(side, like).raw for side in (then, otherwise))
        return Value(self.code, self.code.builder.select(self.raw, *sides))

    def min(self, other: Operand) -> Value:
        return (self < other).pick(self, other)

    def max(self, other: Operand) -> Value:
        return (self > other).pick(self, other)

    def to(self, target: Type) -> Value:
        """The same number in another type. A real must be in the range of the whole type."""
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
        return Value(self.code, getattr(self.code.builder, instruction)(self.raw, target))

    def bits(self) -> Value:
        return self.convert("bitcast", INT)


@dataclass(frozen=True, eq=False)
class Place:
    """Somewhere that holds one value: a local variable or an element of an array."""

    pointer: Value
    type: Type
    constant: bool = False

    def get(self) -> Value:
        code = self.pointer.code
        raw = code.builder.load(self.pointer.raw, typ=self.type)
        if self.constant:
            raw.set_metadata("invariant.load", code.module.add_metadata([]))
        value = Value(code, raw)
        return value.to(INT) if isinstance(self.type, ir.IntType) and 1 < self.type.width < 64 else value

    def set(self, value: Operand) -> None:
        code = self.pointer.code
        given = code.value(value, self.type)
        code.builder.store((given if self.type == POINTER else given.to(self.type)).raw, self.pointer.raw)

    def add(self, value: Operand) -> None:
        self.set(self.get() + (value.to(self.type) if isinstance(value, Value) else value))


@dataclass(frozen=True, eq=False)
class Array:
    pointer: Value
    type: Type
    constant: bool = False

    def at(self, index: Operand) -> Place:
        code = self.pointer.code
        raw = code.builder.gep(self.pointer.raw, [code.value(index).raw], source_etype=self.type)
        raw.type = POINTER
        return Place(Value(code, raw), self.type, self.constant)

    def __getitem__(self, index: Operand) -> Value:
        return self.at(index).get()

    def __setitem__(self, index: Operand, value: Operand) -> None:
        self.at(index).set(value)


class Code:
    """One function being written."""

    def __init__(self, module: Any, name: str, returns: Type, *parameters: Type) -> None:
        self.module = module
        self.function = ir.Function(module, ir.FunctionType(returns, parameters), name)
        self.function.attributes.add("nounwind")
        self.arguments = [Value(self, argument) for argument in self.function.args]
        self._entry = ir.IRBuilder(self.function.append_basic_block("entry"))
        self.builder = ir.IRBuilder(self.function.append_basic_block("body"))
        self._entry.position_before(self._entry.branch(self.builder.block))

    def value(self, operand: Operand, like: Type | None = None) -> Value:
        if isinstance(operand, Value):
            return operand
        target = like or (REAL if isinstance(operand, float) else INT)
        return Value(self, ir.Constant(target, float(operand) if target == REAL else int(operand)))

    def variable(self, initial: Operand, like: Type | None = None) -> Place:
        first = self.value(initial, like)
        slot = self._entry.alloca(first.type)
        slot.type = POINTER
        place = Place(Value(self, slot), first.type)
        place.set(first)
        return place

    def call(self, name: str, returns: Type, *arguments: Value) -> Value:
        """Call an intrinsic, or a function of the C library."""
        callee = self.module.globals.get(name)
        if callee is None:
            callee = ir.Function(self.module, ir.FunctionType(returns, [a.type for a in arguments]), name)
            callee.attributes.add("readnone")
            callee.attributes.add("nounwind")
        return Value(self, self.builder.call(callee, [argument.raw for argument in arguments]))

    def intrinsic(self, name: str, *arguments: Value) -> Value:
        suffix = "f64" if arguments[0].real else str(arguments[0].type)
        return self.call(f"llvm.{name}.{suffix}", arguments[0].type, *arguments)

    def finish(self, result: Value | None = None) -> None:
        if result is None:
            self.builder.ret_void()
        else:
            self.builder.ret(result.raw)

    @contextmanager
    def when(self, condition: Value, likely: bool | None = None) -> Iterator[None]:
        with self.builder.if_then(condition.raw, likely):
            yield

    @contextmanager
    def either(self, condition: Value) -> Iterator[tuple[Any, Any]]:
        """Gives two context managers: one for where the condition holds, one for where it does not."""
        with self.builder.if_else(condition.raw) as branches:
            yield branches

    @contextmanager
    def repeat(self) -> Iterator[Exit]:
        top, after = (self.function.append_basic_block(name) for name in ("loop", "after"))
        self.builder.branch(top)
        self.builder.position_at_end(top)
        yield Exit(self, after)
        self.builder.branch(top)
        self.builder.position_at_end(after)

    @contextmanager
    def loop(self, begin: Operand, end: Operand) -> Iterator[Value]:
        counter = self.variable(begin)
        with self.repeat() as leave:
            index = counter.get()
            leave.unless(index < end)
            yield index
            counter.set(index + 1)


@dataclass(frozen=True)
class Exit:
    """The way out of a loop."""

    code: Code
    after: Any

    def unless(self, condition: Value) -> None:
        rest = self.code.function.append_basic_block("rest")
        self.code.builder.cbranch(condition.raw, rest, self.after)
        self.code.builder.position_at_end(rest)
