"""Generators to rows: loops are written out, and filters on data drop rows."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mixanneal.compiler.lowering.formulas import Formula, Known, defined_in
from mixanneal.compiler.lowering.rows import Rows
from mixanneal.compiler.rewrites.nodes import conjunction, conjuncts
from mixanneal.problem.expressions import Clause, Expr, Filter, For, Index, Span
from mixanneal.problem.sets import Kind

Lower = Callable[[Expr, Rows], Formula]


def split_filters(clauses: Sequence[Clause]) -> Iterator[Clause]:
    for clause in clauses:
        if isinstance(clause, Filter):
            yield from map(Filter, conjuncts(clause.condition))
        else:
            yield clause


def expand(clauses: Sequence[Clause], roots: Rows, lower: Lower) -> tuple[Rows, Expr]:
    """The rows of a generator, and the guard that is left to test on them as the variables change.

    A guard that may be undefined has to be read even if later clauses yield nothing, so rows are
    not dropped behind one.
    """
    rows = roots
    guards: list[Expr] = []
    for clause in split_filters(clauses):
        if isinstance(clause, Filter) and clause.condition.varies:
            guards.append(clause.condition)
            continue
        must_keep = bool(guards) and lower(conjunction(guards), rows).fallible
        if isinstance(clause, For):
            rows = _loop(clause, rows, lower, guards if must_keep else None)
            continue
        test = _data(clause.condition, rows, lower)
        if not must_keep:
            rows = rows.take(
                np.flatnonzero(np.broadcast_to((test.values != 0) | ~defined_in(test), len(rows)))
            )
        if must_keep or test.fallible:
            guards.append(clause.condition)
    return rows, conjunction(guards)


def _loop(loop: For, rows: Rows, lower: Lower, guards: list[Expr] | None) -> Rows:
    """The rows of one loop. With `guards`, an empty loop still yields a row, which a new guard rules out."""
    if isinstance(loop.over, Span):
        first, last = _data(loop.over.first, rows, lower), _data(loop.over.last, rows, lower)
        counts = np.maximum(last.values - first.values + 1, 0) * (defined_in(first) & defined_in(last))
        firsts, counts = np.broadcast_to(first.values, len(rows)), np.broadcast_to(counts, len(rows))
    elif len(loop.over):
        return rows.times(loop.index, loop.over)
    else:
        firsts = counts = np.zeros(len(rows), np.int64)
    if guards is not None and not counts.all():
        exists = Index(Kind.BOOL, "exists")
        guards.append(exists)
        rows, counts = rows.with_column(exists, np.minimum(counts, 1)), np.maximum(counts, 1)
    return rows.times_ranges(loop.index, firsts, counts)


def _data(expr: Expr, rows: Rows, lower: Lower) -> Known:
    formula = lower(expr, rows)
    assert isinstance(formula, Known)
    return formula
