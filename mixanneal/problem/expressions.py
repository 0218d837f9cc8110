"""Typed expressions. Nodes are immutable, compare by identity, and may be shared.

Front ends guarantee what each node's docstring states, so that evaluators check nothing twice.
Wherever a number is wanted a BOOL counts as 0 or 1, and an INT beside a REAL is first made a double.
An undefined operand makes a result undefined, unless the node is lazy and does not reach it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import field
from operator import attrgetter
from typing import Literal, TypeAlias

from mixanneal.problem.arrays import Array, Cells, Param
from mixanneal.problem.errors import Place
from mixanneal.problem.records import record
from mixanneal.problem.sets import IndexSet, Kind

Operator: TypeAlias = str
"""The name of a built-in function or operator."""
Relation: TypeAlias = Literal["<", "<=", "==", "!=", ">=", ">"]
Reduction: TypeAlias = Literal["sum", "prod", "min", "max", "count", "any", "all", "all_different"]
Measure: TypeAlias = Literal["no_overlap", "cumulative", "changeovers"]

_VARIES = attrgetter("varies")


@record(eq=False, slots=True)
class Expr:
    kind: Kind
    place: Place | None = field(default=None, kw_only=True, repr=False)
    varies: bool = field(init=False, repr=False)
    """Whether the value depends on a variable. If not, it is data."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "varies", self._varies_itself() or any(map(_VARIES, self.children())))

    def children(self) -> Iterator[Expr]:
        """The expressions directly inside this one, in the order of evaluation."""
        return iter(())

    def _varies_itself(self) -> bool:
        return False


@record(eq=False, slots=True)
class Const(Expr):
    """A finite number written in the model."""

    value: bool | int | float


@record(eq=False, slots=True)
class Undefined(Expr):
    """`na`, of whichever kind its place calls for."""


@record(eq=False, slots=True)
class Index(Expr):
    """The current member of a loop. The very same node stands in the `For` that binds it."""

    name: str


@record(eq=False, slots=True)
class Read(Expr):
    """One cell of an array. A subscript is a member of its axis, not a position; any other is undefined."""

    array: Array
    subscripts: tuple[Expr, ...]

    def children(self) -> Iterator[Expr]:
        return iter(self.subscripts)

    def _varies_itself(self) -> bool:
        return self.array.varies


@record(eq=False, slots=True)
class Earlier(Expr):
    """A cell of the `Let` whose body this is. Undefined unless it comes earlier in row-major order."""

    subscripts: tuple[Expr, ...]

    def children(self) -> Iterator[Expr]:
        return iter(self.subscripts)

    def _varies_itself(self) -> bool:
        return True


@record(eq=False, slots=True)
class Apply(Expr):
    """An operator or function, with Python's meaning.

    `add`, `min`, `max`, `and`, `or` and `all_different` take any number of operands, so long chains
    stay flat; `a - b` is `add(a, neg(b))`. An integer `add` is undefined only if its exact total is too
    large; a real one is added from the left. `and`, `or`, `not` and `implies` take BOOLs and are lazy.
    `floor`, `ceil` and `round` (half to even) give INTs. A `pow` of kind INT is undefined for a
    negative exponent.
    """

    operator: Operator
    operands: tuple[Expr, ...]

    def children(self) -> Iterator[Expr]:
        return iter(self.operands)


@record(eq=False, slots=True)
class Compare(Expr):
    """A chain such as `a <= b < c`, lazy as in Python. Labels meet only `==` and `!=`."""

    relations: tuple[Relation, ...]
    operands: tuple[Expr, ...]

    def children(self) -> Iterator[Expr]:
        return iter(self.operands)


@record(eq=False, slots=True)
class Conditional(Expr):
    """`then if condition else otherwise`; only the branch taken is read."""

    condition: Expr
    then: Expr
    otherwise: Expr

    def children(self) -> Iterator[Expr]:
        return iter((self.condition, self.then, self.otherwise))


@record(eq=False, slots=True)
class Member(Expr):
    """`value in among`, exactly."""

    value: Expr
    among: IndexSet

    def children(self) -> Iterator[Expr]:
        yield self.value


@record(eq=False, slots=True)
class Position(Expr):
    """Where a value stands in a set, from 0; undefined for a non-member. This is how labels are ordered."""

    value: Expr
    among: IndexSet

    def children(self) -> Iterator[Expr]:
        yield self.value


@record(eq=False, slots=True)
class Span:
    """The integers from `first` to `last`, both included. The ends may read outer indices and data."""

    first: Expr
    last: Expr


@record(eq=False, slots=True)
class For:
    """A loop. It never depends on a variable, and a span's ends are defined wherever they are reached."""

    index: Index
    over: IndexSet | Span


@record(eq=False, slots=True)
class Filter:
    """A BOOL that guards the clauses after it. If it is data, it is defined wherever it is reached."""

    condition: Expr


Clause: TypeAlias = For | Filter


@record(eq=False, slots=True)
class Aggregate(Expr):
    """A reduction over a generator.

    `count`, `any` and `all` have a BOOL body, and only `any` and `all` are lazy. An integer `sum` is
    undefined only if its exact total is too large, and a real one is rounded once, as `math.fsum` does.
    `prod` multiplies from the left. `min` and `max` of nothing are undefined.
    """

    reduction: Reduction
    clauses: tuple[Clause, ...]
    body: Expr

    def children(self) -> Iterator[Expr]:
        yield from clause_expressions(self.clauses)
        yield self.body


@record(eq=False, slots=True)
class Rank(Expr):
    """How many entries in a row of a table are at most an integer. Rows ascend, and end in padding."""

    table: Cells
    row: Expr
    value: Expr

    def children(self) -> Iterator[Expr]:
        return iter((self.row, self.value))


@record(eq=False, slots=True)
class Use(Expr):
    """A task on a resource. The amount, never negative, is its demand or its row of changeovers."""

    start: Read
    end: Expr
    amount: Expr

    def children(self) -> Iterator[Expr]:
        return iter((self.start, self.end, self.amount))


@record(eq=False, slots=True)
class Users(Aggregate):
    """A generator of a resource's tasks. It binds indices as any aggregate does, but has no value itself."""

    body: Use


@record(eq=False, slots=True)
class Resource(Expr):
    """A measure of some tasks, which is undefined if anything about one of them is.

    `cumulative` is the peak of the demands of the tasks with `start <= t < end`. The others take the tasks in
    order of start, then of end, then as written. `changeovers` adds the table's entries for neighbours, and
    `no_overlap` holds if each starts at least that long after the one before it has ended.
    """

    measure: Measure
    parts: tuple[Users, ...]
    gaps: Param | None

    @property
    def table(self) -> Cells | None:
        """From amount `a` to amount `b` the entry is `table[a, b % width]`; all are 0 if there is none."""
        return None if self.gaps is None else self.gaps.values.reshape(-1, max(1, self.gaps.shape[-1]))

    def children(self) -> Iterator[Expr]:
        return iter(self.parts)


@record(eq=False, slots=True)
class PreparedResource(Resource):
    """A resource with changeovers that was last set up for some family.

    It is measured as if, before all its tasks, one with the amount `initial` had ended at time 0.
    """

    initial: Expr

    def children(self) -> Iterator[Expr]:
        return iter((*self.parts, self.initial))


def clause_expressions(clauses: tuple[Clause, ...]) -> Iterator[Expr]:
    """The conditions and span ends of some clauses, in order."""
    for clause in clauses:
        if isinstance(clause, Filter):
            yield clause.condition
        elif isinstance(clause.over, Span):
            yield from (clause.over.first, clause.over.last)


def walk(*roots: Expr) -> Iterator[Expr]:
    """Every node under the roots, once each. It does not enter the lets that they read."""
    seen: set[Expr] = set()
    waiting = list(reversed(roots))
    while waiting:
        node = waiting.pop()
        if node not in seen:
            seen.add(node)
            yield node
            waiting.extend(reversed(list(node.children())))
