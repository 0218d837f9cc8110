"""The shape of an expression: what is left of it without the numbers and names that a table could hold."""

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import count
from typing import Any

from mixanneal.problem.declarations import Array, Param, Pool, Rule, Variable
from mixanneal.problem.expressions import (
    Apply,
    Clause,
    Compare,
    Const,
    Expr,
    Filter,
    For,
    Index,
    Read,
    Span,
)
from mixanneal.problem.powers import plain_exponent
from mixanneal.problem.sets import IndexSet
from mixanneal.problem.trees import part_names

FEWEST_IN_FAMILY = 8
"""Fewer terms or rules of one shape than this stay as they were written."""

_CHAINS = frozenset(("add", "min", "max", "and", "or", "all_different"))


def is_chain(node: Expr) -> bool:
    """Whether nodes of this one's shape may have other numbers of operands."""
    return type(node) is Apply and node.varies and node.operator in _CHAINS


def is_range(over: IndexSet | Span) -> bool:
    return isinstance(over, IndexSet) and isinstance(over.members, range)


class Shapes:
    """Numbers the shapes, in time linear in the nodes. Keys hold a Kind's id, which hashes faster."""

    def __init__(self, variables: Sequence[Variable] = ()) -> None:
        """Scalar variables with one pool key always share a shape; arrays do if `variables` has many such."""
        self._pool_sizes = Counter(_pool_key(variable) for variable in variables if variable.axes)
        self._known: dict[Expr | Array, int] = {}
        self._numbers: dict[object, int] = {}
        self._loops: dict[Expr, IndexSet | Span] = {}
        self._depth = 0

    def of(self, node: Expr) -> int:
        shape = self._known.get(node)
        if shape is None:
            shape = self._known[node] = self._numbers.setdefault(self._key(node), len(self._numbers))
        return shape

    def of_rule(self, rule: Rule) -> object:
        if not rule.clauses and rule.weight is None:
            return self.of(rule.condition)
        return self._inside(rule.clauses, (rule.clauses, rule.condition, rule.weight))

    def _key(self, node: Expr) -> object:
        if type(node) is Const:
            return id(node.kind)
        if type(node) is Read:
            return self._array(node), *map(self.of, node.subscripts)
        if type(node) is Apply:
            operands = map(self.of, node.operands)
            if is_chain(node):
                return node.operator, id(node.kind), frozenset(operands)
            return node.operator, id(node.kind), node.operator == "pow" and plain_exponent(node), *operands
        if type(node) is Compare:
            return node.relations, *map(self.of, node.operands)
        if isinstance(node, Index):
            return node
        parts = tuple(getattr(node, name) for name in part_names(node))
        return type(node), self._inside(getattr(node, "clauses", ()), parts)

    def _inside(self, clauses: Sequence[Clause], parts: tuple[Any, ...]) -> object:
        """Indices are told apart by how deep their loops lie, so that their identity does not matter."""
        outer = self._depth
        for depth, clause in zip(count(outer), clauses):
            if isinstance(clause, For):
                self._known.setdefault(clause.index, self._number((For, depth, id(clause.index.kind))))
                self._loops[clause.index] = clause.over
        self._depth += len(clauses)
        key = self._part(parts)
        self._depth = outer
        return key

    def _part(self, part: Any) -> object:
        match part:
            case Expr():
                return self.of(part)
            case tuple():
                return tuple(map(self._part, part))
            case For() if is_range(part.over):
                return For, self.of(part.index)
            case For() | Filter() | Span():
                return type(part), *(self._part(getattr(part, name)) for name in part_names(part))
        return part if isinstance(part, Hashable) else id(part)

    def _array(self, read: Read) -> object:
        array = read.array
        if isinstance(array, Param):
            if len(array.axes) == 1 and self._runs_along(read.subscripts[0], array.axes[0]):
                return "a row of any length", id(array.kind)
        elif array.axes and any(subscript.varies for subscript in read.subscripts):
            return array
        if array not in self._known:
            self._known[array] = self._number(self._array_key(array))
        return self._known[array]

    def _array_key(self, array: Array) -> object:
        if isinstance(array, Param):
            return Param, id(array.kind), array.axes
        if isinstance(array, Pool):
            return Pool, _pool_key(array.members[0])
        if type(array) is Variable and (
            not array.axes or self._pool_sizes[_pool_key(array)] >= FEWEST_IN_FAMILY
        ):
            return _pool_key(array)
        return array

    def _runs_along(self, subscript: Expr, axis: IndexSet) -> bool:
        over = self._loops.get(subscript)
        return isinstance(over, IndexSet) and over.members == axis.members == range(len(axis))

    def _number(self, key: object) -> int:
        return self._numbers.setdefault(key, len(self._numbers))


def _pool_key(variable: Variable) -> object:
    """What variables must share to be read as one array."""
    key = variable.domain.pool_key()
    return variable if key is None else (variable.axes, key)
