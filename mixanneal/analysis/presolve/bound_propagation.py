"""Shrinks a space to what the rules leave of it, or finds rules that cannot hold together."""

from dataclasses import replace

import numpy as np

from mixanneal.analysis.linear_form import Reals
from mixanneal.analysis.presolve.linear_constraints import Ceilings
from mixanneal.compiler.lowering.formulas import Integers
from mixanneal.compiler.lowering.rows import unroll
from mixanneal.kernel.core import CellKind, Space
from mixanneal.problem.records import record

_MOST_ROUNDS = 40
_MOST_SUSPECTS = 60
"""Each is cleared by propagating without it."""
_ROUNDING = 1e-13
_WORTHWHILE = 1e-3
"""A real's bound that moves by less of its range does not call for another round."""


@record()
class Tightened:
    space: Space
    conflict: tuple[int, ...] = ()
    """Instances of hard rules that no point of the space keeps all of. The space is then as it was."""


def tightened(space: Space, ceilings: Ceilings) -> Tightened:
    """Reals end on the rules' exact edges, unless it takes the tolerance to satisfy them."""
    if not len(ceilings.base):
        return Tightened(space)
    with np.errstate(all="ignore"):
        box = _Box(space, ceilings, exact=True)
        if box.failed is not None:
            box = _Box(space, ceilings)
        if box.failed is not None:
            return Tightened(space, _conflict(space, ceilings, box.suspects()))
    # Moves for a choice are quickest over its whole set, and a permutation's places move together.
    kinds = space.kinds()
    taken = (kinds != CellKind.PLACE) & ((kinds != CellKind.CHOICE) | (box.lower == box.upper))
    lower, upper = space.bounds()
    return Tightened(
        Space(space.blocks, np.where(taken, box.lower, lower), np.where(taken, box.upper, upper))
    )


def _conflict(space: Space, ceilings: Ceilings, limits: Integers) -> tuple[int, ...]:
    instances = np.unique(ceilings.instance[limits])
    for suspect in instances if len(instances) <= _MOST_SUSPECTS else ():
        others = instances[instances != suspect]
        kept = np.isin(ceilings.instance, others)
        fewer = replace(
            ceilings,
            base=np.where(kept, ceilings.base, -np.inf),
            linear=ceilings.linear.take(kept[ceilings.linear.limit]),
            tabulated=ceilings.tabulated.take(kept[ceilings.tabulated.limit]),
        )
        if _Box(space, fewer).failed is not None:
            instances, ceilings = others, fewer
    return tuple(instances.tolist())


class _Box:
    """Bounds for every cell, and the values left to those that are tabulated, propagated to a standstill."""

    def __init__(self, space: Space, ceilings: Ceilings, exact: bool = False) -> None:
        self._ceilings, self._exact = ceilings, exact
        self.lower, self.upper = (bound.copy() for bound in space.bounds())
        self._real = space.kinds() == CellKind.REAL
        table = ceilings.tabulated
        self._table = table.take(
            (self.lower[table.cell] <= table.value) & (table.value <= self.upper[table.cell])
        )
        # A slot is one value of a tabulated cell, and a pair is one such cell in one limit.
        self._cells = np.unique(self._table.cell)
        low = self.lower[self._cells].astype(np.int64)
        widths = self.upper[self._cells].astype(np.int64) - low + 1
        self._slot_owner, self._slot_value = unroll(low, widths)
        self._allowed = np.ones(len(self._slot_owner), np.bool_)
        self._owner = np.searchsorted(self._cells, self._table.cell)
        self._slot = (np.cumsum(widths) - widths - low)[self._owner] + self._table.value
        opens_pair = (np.diff(self._table.limit, prepend=-1) | np.diff(self._table.cell, prepend=-1)) != 0
        self._pair, self._pairs = np.cumsum(opens_pair) - 1, np.flatnonzero(opens_pair)

        self._reasons: list[tuple[Integers, Integers]] = []
        """Step by step: limits, each beside a cell that it has narrowed."""
        self.failed: tuple[Integers, Integers] | None = None
        """A limit that cannot hold, or else a cell that has no value left."""
        for _ in range(_MOST_ROUNDS):
            if not self._narrow() or self.failed is not None:
                break

    def suspects(self) -> Integers:
        """The limits that had a part in the failure."""
        assert self.failed is not None
        limits, cells = self.failed
        for by, narrowed in reversed(self._reasons):
            for entries in (self._ceilings.linear, self._table):
                cells = np.union1d(cells, entries.cell[np.isin(entries.limit, limits)])
            limits = np.union1d(limits, by[np.isin(narrowed, cells)])
        return limits

    def _narrow(self) -> bool:
        """One round. Returns whether another is worth making."""
        ceilings, linear, count = self._ceilings, self._ceilings.linear, len(self._ceilings.base)
        start = np.where(linear.amount > 0, self.lower[linear.cell], self.upper[linear.cell])
        limit = np.concatenate([linear.limit, self._table.limit[self._pairs]])
        least_tabulated = self._least_tabulated()
        least = np.concatenate([linear.amount * start, least_tabulated])
        total = np.bincount(limit, least, count)
        rounding = _ROUNDING * (np.abs(ceilings.base) + np.bincount(limit, np.abs(least), count))
        room = np.nan_to_num(ceilings.tolerance + rounding - ceilings.base - total, nan=np.inf, posinf=np.inf)
        nothing = np.zeros(0, np.int64)
        if (room < 0).any():
            self.failed = np.flatnonzero(room < 0)[:1], nothing
            return False

        widths, real, own = self.upper - self.lower, self._real[linear.cell], linear.limit
        reach = room[own] / linear.amount
        edge = start + np.where(real, reach, np.trunc(reach))
        is_exact = real & self._exact & (rounding < _WORTHWHILE * ceilings.tolerance)[own]
        others = total[own] - least[: len(own)]
        edge = np.where(is_exact, 0 - (ceilings.base[own] + others) / linear.amount, edge)
        caps, floors = linear.amount > 0, linear.amount < 0
        caps, floors = caps & (edge < self.upper[linear.cell]), floors & (edge > self.lower[linear.cell])
        np.minimum.at(self.upper, linear.cell[caps], edge[caps])
        np.maximum.at(self.lower, linear.cell[floors], edge[floors])
        cuts = caps | floors
        banning = self._ban(least_tabulated, room)
        limits = np.concatenate([linear.limit[cuts], self._table.limit[banning]])
        self._reasons.append((limits, np.concatenate([linear.cell[cuts], self._table.cell[banning]])))
        self._reconcile()
        if (self.lower > self.upper).any():
            self.failed = nothing, np.flatnonzero(self.lower > self.upper)[:1]
        return len(banning) > 0 or bool(
            (self.upper - self.lower < widths * (1 - _WORTHWHILE * self._real)).any()
        )

    def _least_tabulated(self) -> Reals:
        """For each pair. A value without an entry adds 0."""
        amounts = np.where(self._allowed[self._slot], self._table.amount, np.inf)
        least = np.minimum.reduceat(amounts, self._pairs)
        return np.where(self._has_unlisted(), least.clip(max=0), least)

    def _has_unlisted(self) -> np.ndarray:
        listed = np.bincount(self._pair, self._allowed[self._slot])
        return np.asarray(listed < np.bincount(self._slot_owner, self._allowed)[self._owner[self._pairs]])

    def _ban(self, least: Reals, room: Reals) -> Integers:
        """Takes away the values that leave a limit no room, and returns an entry for each reason."""
        most = least + room[self._table.limit[self._pairs]]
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
