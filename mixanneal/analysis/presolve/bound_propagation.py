"""Bound propagation: shrinks a space to what the rules leave of it, or finds rules that conflict.

This is the activity-based bound tightening of MIP presolve (Savelsbergh, 1994). Ours also removes single
values of tabulated cells, and runs on all constraints at once in rounds. A conflict is made small by a
deletion filter (Chinneck and Dravnieks, 1991), with propagation in place of a linear program.
"""

from dataclasses import replace

import numpy as np

from mixanneal.analysis.arrays import Reals
from mixanneal.analysis.linear_constraints import LinearConstraints
from mixanneal.compiler.lowering.formulas import Integers
from mixanneal.compiler.lowering.rows import unroll
from mixanneal.kernel.core import CellKind, Space
from mixanneal.problem.records import record

_MOST_ROUNDS = 40
"""More rounds follow longer chains of constraints, and take longer where bounds creep."""
_MOST_SUSPECTS = 60
"""A conflict among more rules is not made smaller, since each costs a propagation without it."""
_ROUNDING = 1e-13
"""The slack allowed for rounding, as a share of the sizes of a constraint's terms."""
_WORTHWHILE = 1e-3
"""A real's bound that moves by a smaller share of its range does not call for another round."""


@record()
class Tightened:
    space: Space
    conflict: tuple[int, ...] = ()
    """Instances of hard rules that no point of the space keeps all of. The space is then as it was."""


def tightened(space: Space, constraints: LinearConstraints) -> Tightened:
    """The space that constraints without a rest leave, or the rules among them that conflict.

    A real's bound is the rule's exact number, unless it takes the tolerance to satisfy the rules.
    """
    if not len(constraints.constant):
        return Tightened(space)
    with np.errstate(all="ignore"):
        box = _Propagation(space, constraints, exact=True)
        if box.failed is not None:
            box = _Propagation(space, constraints)
        if box.failed is not None:
            return Tightened(space, _conflict(space, constraints, box.suspects()))
    # Moves for a choice are quickest over its whole set, and a permutation's places move together.
    kinds = space.kinds()
    taken = (kinds != CellKind.PLACE) & ((kinds != CellKind.CHOICE) | (box.lower == box.upper))
    lower, upper = space.bounds()
    return Tightened(
        Space(space.blocks, np.where(taken, box.lower, lower), np.where(taken, box.upper, upper))
    )


def _conflict(space: Space, constraints: LinearConstraints, culprits: Integers) -> tuple[int, ...]:
    """The rule instances of some conflicting constraints, less those that the conflict does not need."""
    instances = np.unique(constraints.instance[culprits])
    for suspect in instances if len(instances) <= _MOST_SUSPECTS else ():
        others = instances[instances != suspect]
        kept = np.isin(constraints.instance, others)
        fewer = replace(
            constraints,
            constant=np.where(kept, constraints.constant, -np.inf),
            linear=constraints.linear.take(kept[constraints.linear.owner]),
            tabulated=constraints.tabulated.take(kept[constraints.tabulated.owner]),
        )
        if _Propagation(space, fewer).failed is not None:
            instances, constraints = others, fewer
    return tuple(instances.tolist())


class _Propagation:
    """Bounds for every cell, and the values left to those that are tabulated, propagated to a fixed point."""

    def __init__(self, space: Space, constraints: LinearConstraints, exact: bool = False) -> None:
        self._constraints, self._exact = constraints, exact
        self.lower, self.upper = (bound.copy() for bound in space.bounds())
        self._real = space.kinds() == CellKind.REAL
        table = constraints.tabulated
        self._table = table.take(
            (self.lower[table.cell] <= table.value) & (table.value <= self.upper[table.cell])
        )
        # A slot is one value of a tabulated cell, and a pair is one such cell in one constraint.
        self._cells = np.unique(self._table.cell)
        low = self.lower[self._cells].astype(np.int64)
        widths = self.upper[self._cells].astype(np.int64) - low + 1
        self._slot_owner, self._slot_value = unroll(low, widths)
        self._allowed = np.ones(len(self._slot_owner), np.bool_)
        self._owner = np.searchsorted(self._cells, self._table.cell)
        self._slot = (np.cumsum(widths) - widths - low)[self._owner] + self._table.value
        opens_pair = (np.diff(self._table.owner, prepend=-1) | np.diff(self._table.cell, prepend=-1)) != 0
        self._pair, self._pairs = np.cumsum(opens_pair) - 1, np.flatnonzero(opens_pair)

        self._reasons: list[tuple[Integers, Integers]] = []
        """For each round: constraints, each beside a cell that it has narrowed."""
        self.failed: tuple[Integers, Integers] | None = None
        """A constraint that cannot hold, or else a cell that has no value left."""
        for _ in range(_MOST_ROUNDS):
            if not self._narrow() or self.failed is not None:
                break

    def suspects(self) -> Integers:
        """The constraints that had a part in the failure."""
        assert self.failed is not None
        culprits, cells = self.failed
        for by, narrowed in reversed(self._reasons):
            for entries in (self._constraints.linear, self._table):
                cells = np.union1d(cells, entries.cell[np.isin(entries.owner, culprits)])
            culprits = np.union1d(culprits, by[np.isin(narrowed, cells)])
        return culprits

    def _narrow(self) -> bool:
        """One round. Returns whether another is worth making."""
        constraints, linear, count = (
            self._constraints,
            self._constraints.linear,
            len(self._constraints.constant),
        )
        start = np.where(linear.amount > 0, self.lower[linear.cell], self.upper[linear.cell])
        owner = np.concatenate([linear.owner, self._table.owner[self._pairs]])
        least_tabulated = self._least_tabulated()
        least = np.concatenate([linear.amount * start, least_tabulated])
        total = np.bincount(owner, least, count)
        rounding = _ROUNDING * (np.abs(constraints.constant) + np.bincount(owner, np.abs(least), count))
        slack = np.nan_to_num(
            constraints.tolerance + rounding - constraints.constant - total, nan=np.inf, posinf=np.inf
        )
        nothing = np.zeros(0, np.int64)
        if (slack < 0).any():
            self.failed = np.flatnonzero(slack < 0)[:1], nothing
            return False

        widths, real, own = self.upper - self.lower, self._real[linear.cell], linear.owner
        step = slack[own] / linear.amount
        edge = start + np.where(real, step, np.trunc(step))
        is_exact = real & self._exact & (rounding < _WORTHWHILE * constraints.tolerance)[own]
        others = total[own] - least[: len(own)]
        edge = np.where(is_exact, 0 - (constraints.constant[own] + others) / linear.amount, edge)
        caps, floors = linear.amount > 0, linear.amount < 0
        caps, floors = caps & (edge < self.upper[linear.cell]), floors & (edge > self.lower[linear.cell])
        np.minimum.at(self.upper, linear.cell[caps], edge[caps])
        np.maximum.at(self.lower, linear.cell[floors], edge[floors])
        cuts = caps | floors
        banning = self._ban(least_tabulated, slack)
        culprits = np.concatenate([linear.owner[cuts], self._table.owner[banning]])
        self._reasons.append((culprits, np.concatenate([linear.cell[cuts], self._table.cell[banning]])))
        self._reconcile()
        if (self.lower > self.upper).any():
            self.failed = nothing, np.flatnonzero(self.lower > self.upper)[:1]
        return len(banning) > 0 or bool(
            (self.upper - self.lower < widths * (1 - _WORTHWHILE * self._real)).any()
        )

    def _least_tabulated(self) -> Reals:
        """The least that each pair can add to its constraint. A value without an entry adds 0."""
        amounts = np.where(self._allowed[self._slot], self._table.amount, np.inf)
        least = np.minimum.reduceat(amounts, self._pairs)
        return np.where(self._has_unlisted(), least.clip(max=0), least)

    def _has_unlisted(self) -> np.ndarray:
        """For each pair, whether its cell may still take a value that has no entry."""
        listed = np.bincount(self._pair, self._allowed[self._slot])
        return np.asarray(listed < np.bincount(self._slot_owner, self._allowed)[self._owner[self._pairs]])

    def _ban(self, least: Reals, slack: Reals) -> Integers:
        """Removes the values that would break a constraint, and returns an entry for each reason."""
        most = least + slack[self._table.owner[self._pairs]]
        too_much = self._allowed[self._slot] & (self._table.amount > most[self._pair])
        needs_entry = self._has_unlisted() & (most < 0)
        needed = np.bincount(self._owner[self._pairs], needs_entry, len(self._cells))
        self._allowed &= (
            np.bincount(self._slot, needs_entry[self._pair], len(self._allowed)) == needed[self._slot_owner]
        )
        self._allowed[self._slot[too_much]] = False
        return np.concatenate([np.flatnonzero(too_much), self._pairs[needs_entry]])

    def _reconcile(self) -> None:
        """Makes the bounds and the allowed values agree."""
        cell, value = self._cells[self._slot_owner], self._slot_value
        self._allowed &= (self.lower[cell] <= value) & (value <= self.upper[cell])
        self.lower[self._cells], self.upper[self._cells] = np.inf, -np.inf
        np.minimum.at(self.lower, cell[self._allowed], value[self._allowed])
        np.maximum.at(self.upper, cell[self._allowed], value[self._allowed])
