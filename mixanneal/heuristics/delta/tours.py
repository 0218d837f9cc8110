"""A sum over neighbouring places of a permutation: moves are priced from their ends."""

from collections.abc import Iterator

import numpy as np

from mixanneal.analysis.linear_form import Reals, Unsuitable, check_precision
from mixanneal.analysis.tabulation import Stretch
from mixanneal.heuristics.delta.gain_table import PairSum, Part
from mixanneal.kernel.delta import Tour
from mixanneal.problem.records import record

_NEAR_COUNT = 20
_FEWEST_STOPS = 6


@record()
class TourData:
    """A path that does not close gets one more stop, which joins its ends and never moves."""

    stretch: Stretch
    distance: Reals
    symmetric: bool
    near_after: np.ndarray
    near_before: np.ndarray
    """Per stop, those that are cheapest to go to and to come from, nearest first."""

    def open(self) -> Tour:
        return Tour(self)


def tour_parts(stretch: Stretch, parts: list[Part]) -> Iterator[list[Part]]:
    """Choices of parts that may make up a tour, the fullest first. Most edges must be in it."""
    if not stretch.is_permutation or stretch.count < _FEWEST_STOPS:
        return
    last = stretch.count - 1
    legs = [p for p in parts if p.edges and np.isin(np.abs(p.edges.cell - p.edges.other), (1, last)).all()]
    ends = [p for p in parts if not p.edges and np.isin(p.amounts.cell, (0, last)).all()]
    sizes = {p: len(p.edges.cell) for p in parts if p.edges}
    long_legs = [p for p in legs if sizes[p] > last / 2]
    if 2 * sum(sizes[p] for p in long_legs) > sum(sizes.values()):
        yield from (legs + ends, legs, long_legs + ends, long_legs)


def tour(total: PairSum) -> TourData:
    stretch, unary, edges = total.stretch, total.unary(), total.both_ways()
    count = stretch.count
    onward = edges.other == (edges.cell + 1) % count
    mixes = np.zeros((count, len(edges.matrices)))
    mixes[edges.cell[onward], edges.matrix[onward]] = edges.weight[onward]
    closed = mixes[-1].any()
    if not mixes.any() or (mixes[: count - (not closed)] != mixes[0]).any():
        raise Unsuitable
    if (unary if closed else unary[1:-1]).any():
        raise Unsuitable

    distance = np.zeros((count + (not closed),) * 2)
    for matrix in np.flatnonzero(mixes[0]):
        distance[:count, :count] += mixes[0, matrix] * edges.matrices[matrix]
    if not closed:
        distance[count, :count], distance[:count, count] = unary[0], unary[-1]
    np.fill_diagonal(distance, 0)  # no trip goes from a stop to itself
    check_precision(distance)
    symmetric = np.array_equal(distance, distance.T)
    after = _nearest(distance)
    return TourData(stretch, distance, symmetric, after, after if symmetric else _nearest(distance.T))


def _nearest(distance: Reals) -> np.ndarray:
    """Ties go to the next stops in number, so that no stop is everybody's neighbour."""
    stops = len(distance)
    count = min(_NEAR_COUNT, stops - 1)
    nearest = np.empty((stops, count), np.int32)
    for stop, row in enumerate(distance):
        others = np.concatenate([row[stop + 1 :], row[:stop]])
        close = np.flatnonzero(others <= np.partition(others, count - 1)[count - 1])
        nearest[stop] = (close[np.argsort(others[close], kind="stable")[:count]] + stop + 1) % stops
    return nearest
