"""Substitution in formulas, and its use to prove by enumeration that a term is always defined."""

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from mixanneal.compiler.lowering.formulas import (
    Formula,
    Integers,
    Known,
    Load,
    Lookup,
    Operation,
    Search,
    Select,
    known,
    take,
)
from mixanneal.compiler.lowering.operations import (
    is_defined,
    lookup,
    operate,
    or_else,
    search,
    select,
    zero_like,
)
from mixanneal.compiler.lowering.stages import CellStage, StoreStage
from mixanneal.problem.intervals import Interval

_MOST_TRIALS = 2**22
_MOST_READS = 100
"""Limits on rows times values, and on loads, which keep the enumeration from slowing compilation."""


def rebuilt(root: Formula, leaf: Callable[[Formula], Formula]) -> Formula:
    """The formula with each leaf replaced by `leaf(node)`. If those are all data, so is the result."""

    @cache
    def made(node: Formula) -> Formula:
        match node:
            case Operation(name="defined", operands=(operand,)):
                return is_defined(made(operand))
            case Operation() if node.name != "call":
                return operate(node.name, *map(made, node.operands))
            case Select():
                return select(*map(made, node.parts()))
            case Lookup():
                return lookup(node.table, made(node.address))
            case Search():
                return search(node.table, made(node.value))
        return leaf(node)

    return made(root)


class _NotEnumerable(Exception):
    """The term does not depend on just one cell with few values."""


def proven_defined(term: Formula, rows: int, stages: Iterable[StoreStage]) -> Formula:
    """The term, marked as always defined if trying every value of the one cell that it reads shows that.

    Intervals cannot see that the guard in `length[shift] if shift >= 0` works.
    """
    if not term.fallible or isinstance(term, Known):
        return term
    lets = {stage.store: stage for stage in stages if isinstance(stage, CellStage)}
    reads: list[tuple[Interval, Integers]] = []

    def leaf(node: Formula) -> Formula:
        if isinstance(node, Known):
            return node
        if not isinstance(node, Load) or not isinstance(node.address, Known) or node.address.fallible:
            raise _NotEnumerable
        if node.store in lets:
            return rebuilt(take(lets[node.store].formula, node.address.values), leaf)
        reads.append((node.bounds, node.address.values))
        low, high = node.bounds.low, node.bounds.high
        if not node.store.is_point or node.real or (high - low + 1) * rows > _MOST_TRIALS:
            raise _NotEnumerable
        if (
            len(reads) > _MOST_READS
            or node.bounds != reads[0][0]
            or (node.address.values != reads[0][1]).any()
        ):
            raise _NotEnumerable
        return known(np.arange(low, high + 1)[:, None])

    try:
        return term if rebuilt(term, leaf).fallible else or_else(term, zero_like(term))
    except _NotEnumerable:
        return term
