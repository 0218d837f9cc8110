"""Checked constructors of the domains in variables/, which both front ends call. Tasks have tasks.py."""

import numpy as np

from mixanneal.problem import limits
from mixanneal.problem.arrays import LARGEST_BOUND, Cells
from mixanneal.problem.cells import cell_name, first_cell, set_name
from mixanneal.problem.computed import defined_cells, single_value
from mixanneal.problem.errors import ModelError, Place
from mixanneal.problem.expressions import Expr
from mixanneal.problem.loops import Box
from mixanneal.problem.operations import as_integer, as_number
from mixanneal.problem.sets import IndexSet, Kind
from mixanneal.problem.variables.choices import Choice, Permutation
from mixanneal.problem.variables.intervals import Booleans, Interval, interval_between

TYPE_WORDS = ("real", "int", "bool", "permutation", "task")
"""The words that name a kind of variable in the .anneal language."""


def boolean(cells: Box) -> Interval:
    return Booleans(np.zeros(cells.shape, bool), np.ones(cells.shape, bool))


def choice(name: str, among: IndexSet, place: Place | None) -> Choice:
    if not len(among):
        raise _empty(name, f"{set_name(among)} is empty", place)
    if len(among) > limits.CELLS.most:
        raise limits.CELLS.refusal(f"'{name}' has {len(among):,} values to choose from", place)
    return Choice(among)


def permutation(name: str, of: IndexSet, place: Place | None) -> Permutation:
    return Permutation(choice(name, of, place).among)


def interval(
    name: str,
    kind: Kind,
    cells: Box,
    ends: tuple[Expr, Expr],
    place: Place | None,
    *,
    closed: bool = True,
    step: Expr | None = None,
    log: bool = False,
) -> Interval:
    """An INT or a REAL between ends that may read the box's indices. An INT's ends are rounded inwards."""
    if kind is Kind.REAL and not closed:
        raise ModelError("the range of a real includes both ends", place, "write a..b, and add a rule with <")
    first, last = (defined_cells(as_number(end), "a bound", cells.indices, cells.axes) for end in ends)
    if kind is Kind.INT:
        # A bound such as 1e20 stands for none, so the range is cut to what a double can count.
        first = _integer_bound(np.maximum(first, -LARGEST_BOUND), ends[0])
        last = _integer_bound(np.minimum(last, LARGEST_BOUND), ends[1])
        lower = np.asarray(np.ceil(first), np.int64)
        upper = np.asarray(np.floor(last) if closed else np.ceil(last) - 1, np.int64)
    else:
        lower, upper = first.astype(float), last.astype(float)
    if (lower > upper).any():
        at = first_cell(lower > upper)
        raise _empty(cell_name(name, cells.axes, at), f"{lower[at]}..{upper[at]} is empty", place)
    if (upper / 2 - lower / 2 > np.finfo(float).max / 2).any():
        raise ModelError("this range is wider than a real can hold", place, "narrow it")
    if log and step is not None:
        raise ModelError("a variable cannot have both 'log' and 'step'", step.place, "remove one of them")
    if log and (lower <= 0).any():
        raise ModelError("a 'log' scale needs positive bounds", ends[0].place, "start above 0, as in 1e-6..1")
    return interval_between(lower, upper, None if step is None else _step(step, kind, upper - lower), log)


def _integer_bound(bound: Cells, written: Expr) -> Cells:
    if (np.abs(bound) > LARGEST_BOUND).any():
        raise ModelError(
            "the bounds of an int lie within 2^53 of 0", written.place, "narrow it, or use a real"
        )
    return bound.astype(float)


def _step(step: Expr, kind: Kind, widths: Cells) -> float:
    size = single_value(
        as_integer(step, "the step of an int") if kind is Kind.INT else as_number(step), "a step"
    )
    if size <= 0:
        raise ModelError(f"a step must be positive, but this is {size}", step.place, "leave it out for none")
    if (widths / LARGEST_BOUND > size).any():
        raise ModelError("this step is too fine for its range", step.place, "leave it out")
    return float(size)


def _empty(name: str, reason: str, place: Place | None) -> ModelError:
    return ModelError(
        f"'{name}' has no value to take: {reason}", place, "check its domain, and the data in it"
    )
