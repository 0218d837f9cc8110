"""Aggregates: each folds a stream of terms into one value for every row that owns some of them."""

import math
import sys
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from mixanneal.problem.cells import DTYPES
from mixanneal.problem.declarations import Cells
from mixanneal.problem.expressions import Reduction
from mixanneal.problem.reference.arithmetic import IntegerSums
from mixanneal.problem.reference.columns import Column
from mixanneal.problem.sets import LARGEST_INT, Kind

Terms: TypeAlias = Iterable[tuple[Cells, Column]]
"""Blocks of terms in order, each term with the row that owns it."""
_Values: TypeAlias = Iterable[tuple[Cells, Cells]]


def fold(reduction: Reduction, kind: Kind, terms: Terms, size: int) -> Column:
    """The aggregate's value for each of `size` rows."""
    if reduction in ("any", "all"):
        return _first_decisive(reduction == "any", terms, size)
    all_defined = np.ones(size, bool)

    def values() -> _Values:
        for owners, column in terms:
            all_defined[owners[~column.defined]] = False
            yield owners, column.values

    match reduction:
        case "sum" if kind is Kind.REAL:
            folded = _real_sums(values(), size)
        case "sum" | "count":
            folded = _integer_sums(values(), size)
        case "prod":
            folded = _products(kind, values(), size)
        case "min" | "max":
            folded = _extremes(np.minimum if reduction == "min" else np.maximum, kind, values(), size)
        case _:
            folded = _all_different(values(), size)
    return Column(folded.values, folded.defined & all_defined)


def rounded_sum(terms: list[float]) -> float:
    """The exact sum, rounded once; NaN if it is too large."""
    try:
        return math.fsum(terms)
    except OverflowError:  # which it also raises where only a partial sum is too large
        total = sum(map(Fraction, terms), Fraction())
        return float(total) if abs(total) <= sys.float_info.max else math.nan


def _first_decisive(decisive: bool, terms: Terms, size: int) -> Column:
    """`any` stops at the first term that is true or undefined, `all` at the first false or undefined."""
    result = Column.known(np.full(size, not decisive))
    for owners, column in terms:
        stops = np.flatnonzero(~column.where(not decisive) & result.where(not decisive)[owners])
        stopped, first = np.unique(owners[stops], return_index=True)
        result.put(stopped, column.take(stops[first]))
    return result


def _integer_sums(blocks: _Values, size: int) -> Column:
    sums = IntegerSums(size)
    for owners, values in blocks:
        sums.add(owners, values.astype(np.int64, copy=False))
    return sums.totals()


def _real_sums(blocks: _Values, size: int) -> Column:
    totals = np.zeros(size)
    last_owner = -1
    so_far: list[float] = []
    for owner, terms in _by_owner(blocks):
        so_far = _exact_parts(so_far) + terms if owner == last_owner else terms
        totals[owner], last_owner = rounded_sum(so_far), owner
    return Column(np.nan_to_num(totals), np.isfinite(totals))


def _exact_parts(terms: list[float]) -> list[float]:
    """A few doubles whose exact sum is that of the terms."""
    parts: list[float] = []
    while rest := rounded_sum(terms + [-part for part in parts]):
        if math.isnan(rest):
            return [rest]
        parts.append(rest)
    return parts


def _products(kind: Kind, blocks: _Values, size: int) -> Column:
    result = Column.known(np.ones(size, DTYPES[kind]))
    largest = np.finfo(np.float64).max.item() if kind is Kind.REAL else LARGEST_INT
    for owner, factors in _by_owner(blocks):
        product = result.values[owner].item()
        for factor in factors:
            product *= factor
            if abs(product) > largest:
                product, result.defined[owner] = 0, False
        result.values[owner] = product
    return result


def _extremes(extreme: np.ufunc, kind: Kind, blocks: _Values, size: int) -> Column:
    result = Column.undefined(kind, size)
    for owners, values in blocks:
        first = ~result.defined[owners]
        result.put(owners[first], Column.known(values[first]))
        extreme.at(result.values, owners, values.astype(DTYPES[kind], copy=False))
    return result


def _all_different(blocks: _Values, size: int) -> Column:
    different = np.ones(size, bool)
    last_owner = -1
    seen: set[float] = set()
    for owner, terms in _by_owner(blocks):
        if owner != last_owner:
            last_owner, seen = owner, set()
        expected = len(seen) + len(terms)
        seen.update(terms)
        different[owner] &= len(seen) == expected
    return Column.known(different)


def _by_owner(blocks: _Values) -> Iterator[tuple[int, list[float]]]:
    """Each row's terms as Python numbers; in several runs where they straddle blocks."""
    for owners, values in blocks:
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        terms = values.tolist()
        runs = pairwise([*starts.tolist(), len(terms)])
        for owner, (start, end) in zip(owners[starts].tolist(), runs, strict=True):
            yield owner, terms[start:end]
