"""Turns the syntax of a `move` block into a checked Move."""

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from mixanneal.language import syntax
from mixanneal.language.expressions import OPERATORS, Expressions
from mixanneal.language.scope import Scope
from mixanneal.language.syntax import Name, Node
from mixanneal.problem.calls import Call
from mixanneal.problem.cells import DTYPES, counted
from mixanneal.problem.declarations import Param, Variable
from mixanneal.problem.errors import ModelError
from mixanneal.problem.expressions import Expr, For, Position, Read, Resource, Span, Undefined, walk
from mixanneal.problem.moves import (
    Assign,
    Branch,
    Draw,
    Law,
    Local,
    Move,
    Repeat,
    Step,
    StepSize,
    Temperature,
    all_steps,
    expressions_of,
)
from mixanneal.problem.operations import Operations, as_condition, as_integer, as_number, constant
from mixanneal.problem.sets import IndexSet, Kind

_RANDOM_KEYS = 2**32
"""`pick` draws one of this many keys for each candidate, and takes the candidate with the lowest."""


class Moves:
    def __init__(self, operations: Operations, scope: Scope, expressions: Expressions) -> None:
        self._operations, self._scope, self._expressions = operations, scope, expressions
        self._reassigned: set[str] = set()

    def read(self, statement: syntax.Move) -> Move:
        name = statement.name
        self._reassigned = set(_assigned_names(statement.steps))
        draws = dict.fromkeys(("uniform", "normal", "randint"), self._draw)
        self._expressions.local_functions = draws | {"pick": self._pick, "rf": self._step_size}
        with self._scope.nested():
            if self._scope.find("temperature") is None:
                self._scope.bind(Name(name.place, "temperature"), Temperature(Kind.REAL))
            steps = self._block(statement.steps, name)
        self._expressions.local_functions = {}
        for node in walk(*(root for step in all_steps(steps) for root in expressions_of(step))):
            if isinstance(node, Call | Resource):
                raise ModelError(
                    "this cannot be computed inside a move", node.place, "name it with a let above"
                )
        if not any(isinstance(t, Read) for s in all_steps(steps) if isinstance(s, Assign) for t in s.targets):
            raise ModelError(f"the move '{name.text}' sets no variable", name.place, "write 'x = ...' in it")
        return Move(name.text, steps, name.place, statement.text)

    def _block(self, steps: Sequence[syntax.Step], owner: Node) -> tuple[Step, ...]:
        with self._expressions.deeper(owner, 3), self._scope.nested():
            return tuple(map(self._step, steps))

    def _step(self, step: syntax.Step) -> Step:
        match step:
            case syntax.Let(head=head):
                if head.loops:
                    raise ModelError("a let in a move is a single value", head.name.place, "remove the [...]")
                value = self._expressions.value(step.body)
                return Assign((self._local(head.name, value),), (value,))
            case syntax.Assignment():
                target, value = self._target(step.target), self._expressions.value(step.value)
                if step.symbol is not None:
                    value = self._operations.apply("neg", [value]) if step.symbol == "-" else value
                    value = self._operations.apply(OPERATORS.get(step.symbol, "add"), [target, value])
                return Assign((target,), (self._assignable(value, target, step.value),))
            case syntax.Swap():
                first, second = self._target(step.first), self._target(step.second)
                values = (
                    self._assignable(second, first, step.second),
                    self._assignable(first, second, step.first),
                )
                return Assign((first, second), values)
            case syntax.If():
                condition = as_condition(self._expressions.value(step.condition))
                return Branch(
                    condition, *(self._block(b, step.condition) for b in (step.then, step.otherwise))
                )
            case syntax.ForEach():
                return self._repeat(step.loops, step.steps)

    def _repeat(self, loops: Sequence[syntax.Loop], steps: Sequence[syntax.Step]) -> Step:
        (name, written, filters), *inner = loops
        assert name is not None
        over = self._expressions.collection(written)
        with self._expressions.deeper(written, 3 + len(filters)), self._scope.nested():
            member = self._local(name, self._any_of(over, written))
            conditions = [as_condition(self._expressions.value(condition)) for condition in filters]
            body = (self._repeat(inner, steps),) if inner else self._block(steps, written)
        for condition in reversed(conditions):
            body = (Branch(condition, body),)
        return Repeat(member, over, body)

    def _local(self, name: Name, first_value: Expr) -> Local:
        local = Local(first_value.kind, name.text, place=name.place)
        if name.text not in self._reassigned:
            self._operations.intervals.note_alias(local, first_value)
        self._scope.bind(name, local, "the name")
        return local

    def _target(self, node: Node) -> Read | Local:
        target = self._expressions.value(node)
        if isinstance(target, Local) or _is_variable(target):
            return cast(Read | Local, target)
        hint = "only a variable, or a name that the move has made with 'let', can be set"
        raise ModelError("a move cannot set this", node.place, hint)

    def _assignable(self, value: Expr, target: Expr, written: Node) -> Expr:
        self._operations.compare(("==",), (target, value), written.place)  # for its checks of labels
        if value.kind is Kind.REAL and target.kind is not Kind.REAL:
            hint = "use round, floor or ceil" + (", or begin it as a real" * isinstance(target, Local))
            raise ModelError("a whole number is needed here, but this is a real", written.place, hint)
        if isinstance(target, Local) and target.kind is Kind.BOOL:
            return as_condition(value)
        return value

    def _draw(self, call: syntax.Call) -> Expr:
        law = cast(Law, call.function.text)
        first, second = map(self._expressions.value, _arguments(call, 2))
        if law == "randint":
            ends = (as_integer(end, "an end of randint") for end in (first, second))
            return self._any_of(Span(*ends), call)
        return Draw(Kind.REAL, law, as_number(first), as_number(second), place=call.place)

    def _step_size(self, call: syntax.Call) -> Expr:
        [argument] = _arguments(call, 1)
        cell = self._expressions.value(argument)
        if not _is_variable(cell):
            raise ModelError("only a variable has a step size", argument.place, "write rf(x) or rf(x[i])")
        return StepSize(Kind.REAL, cast(Read, cell), place=call.place)

    def _pick(self, call: syntax.Call) -> Expr:
        [argument] = _arguments(call, 1)
        if not isinstance(argument, syntax.Generator):
            return self._any_of(self._expressions.collection(argument), call)
        apply = self._operations.apply
        with self._expressions.deeper(call), self._expressions.looping(argument.loops) as clauses:
            loop, body = clauses[0], self._expressions.value(argument.body)
            assert isinstance(loop, For)
            if len(argument.loops) > 1 or body is not loop.index or isinstance(loop.over, Span):
                hint = "write it as pick(i for i in Item if ...)"
                raise ModelError("'pick' chooses the index of one loop over a set", argument.place, hint)
            count = constant(max(1, len(loop.over)))
            key = Draw(Kind.INT, "randint", constant(0), constant(_RANDOM_KEYS - 1))
            keyed_position = apply("add", [apply("mul", [key, count]), Position(Kind.INT, body, loop.over)])
            lowest = self._operations.aggregate("min", clauses, keyed_position, call.place)
        return self._member_at(loop.over, apply("mod", [lowest, count]), call)

    def _any_of(self, over: IndexSet | Span, node: Node) -> Expr:
        if isinstance(over, IndexSet):
            return self._member_at(over, self._any_of(Span(constant(0), constant(len(over) - 1)), node), node)
        return Draw(Kind.INT, "randint", over.first, over.last, place=node.place)

    def _member_at(self, among: IndexSet, position: Expr, node: Node) -> Expr:
        if not len(among):
            return Undefined(among.kind, place=node.place)
        if isinstance(among.members, range):
            return self._operations.apply("add", [position, constant(among.members.start)], node.place)
        axis = IndexSet(range(len(among)))
        members = Param("members", among.kind, (axis,), np.array(among.members, DTYPES[among.kind]))
        self._operations.intervals.note_members(members, among)
        return Read(among.kind, members, (position,), place=node.place)


def _is_variable(value: Expr) -> bool:
    return isinstance(value, Read) and isinstance(value.array, Variable)


def _arguments(call: syntax.Call, count: int) -> list[Node]:
    if len(call.arguments) != count:
        cause = f"'{call.function.text}' takes {counted(count, 'argument')}, not {len(call.arguments)}"
        raise ModelError(
            cause, call.place, "write uniform(a, b), normal(mean, sd), randint(a, b) or pick(Set)"
        )
    return call.arguments


def _assigned_names(steps: Sequence[syntax.Step]) -> Iterator[str]:
    waiting = list(steps)
    while waiting:
        match waiting.pop():
            case syntax.Assignment(target=Name(text=text)):
                yield text
            case syntax.Swap() as swap:
                yield from (side.text for side in swap if isinstance(side, Name))
            case syntax.If(then=then, otherwise=otherwise):
                waiting += then + otherwise
            case syntax.ForEach(steps=body):
                waiting += body
