"""The tables of kernel/sequencing/calendars.pxd."""

from typing import Any

import numpy as np

from mixanneal.analysis.arrays import joined
from mixanneal.compiler.lowering.formulas import Integers
from mixanneal.heuristics.sequencing.network import Network
from mixanneal.problem.declarations import NEVER

_BUCKETS_PER_BREAK = 8
"""More leave fewer breaks to step over, and take more room in the cache."""


def calendar_tables(network: Network) -> dict[str, Any]:
    """Each calendar and its mirror image. The last, the `clock`, has the breaks that all modes share."""
    calendars = [breaks[:, breaks[0] < NEVER] for breaks in network.breaks.transpose(1, 0, 2)]
    shared = _shared_breaks(network, calendars)
    rows, breaks, buckets = [], [], []
    first_break = first_bucket = 0
    for begins, ends in (each for own in [*calendars, shared] for each in (own, -own[::-1, ::-1])):
        origin, last = (int(begins[0]), int(ends[-1])) if len(ends) else (0, 0)
        shift = ((last - origin) // (_BUCKETS_PER_BREAK * len(ends) + 1)).bit_length()
        times = origin + (np.arange(((last - origin) >> shift) + 1) << shift)
        buckets.append(first_break + np.searchsorted(ends, times, "right"))
        rows.append((origin, shift, first_bucket, first_bucket + len(times) - 1))
        earlier = np.append(0, np.cumsum(ends - begins))
        breaks.append(np.column_stack([np.append(begins, 4 * NEVER), np.append(ends, 4 * NEVER), earlier]))
        first_break, first_bucket = first_break + len(earlier), first_bucket + len(times)
    return {
        "has_calendars": network.has_calendars,
        "calendars": np.array(rows, np.int64),
        "breaks": np.concatenate(breaks),
        "buckets": joined(buckets).astype(np.int32),
        "clock": 2 * len(calendars) if shared.size else -1,
        "stretch": _stretch(network, shared),
    }


def _shared_breaks(network: Network, calendars: list[Integers]) -> Integers:
    rows = np.unique(
        np.where(network.modes.pause >= 0, network.modes.pause, network.modes.avoid)[
            network.modes.work.values > 0
        ]
    )
    if not len(rows) or rows[0] < 0:
        return np.zeros((2, 0), np.int64)
    begins, ends = np.sort(np.concatenate([calendars[row] for row in rows], axis=1), axis=1)
    begins, ends = begins[len(rows) - 1 :], ends[: len(ends) - len(rows) + 1]
    return np.stack([begins, ends])[:, begins < ends]


def _stretch(network: Network, breaks: Integers) -> float:
    """Time by the wall clock for each unit of open time, over about as long as the work will take."""
    begins, ends = breaks.clip(int(network.heads.min())) - int(network.heads.min())
    needed = max(1, int(network.least_work.sum()) // max(1, network.machines), int(np.ptp(network.heads)))
    is_reached = begins - (np.cumsum(ends - begins) - (ends - begins)) < 2 * needed
    is_reached &= begins > 0
    return 1 + min(10, float((ends - begins)[is_reached].sum()) / (2 * needed))
