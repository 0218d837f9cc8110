"""Tasks over time: a lane for each machine or task, and the use of each resource below."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mixanneal.extras import optional
from mixanneal.problem.reference.inspection import Load
from mixanneal.report.colours import ACCENT, BAD, FILLS, MUTED
from mixanneal.report.findings import Findings
from mixanneal.report.pictures.style import WIDTH, label_ticks, literal
from mixanneal.report.tables import Arrays

_MOST_RESOURCES = 8
_LANE, _RESOURCE, _TALLEST, _LETTER = 0.3, 0.85, 10, 0.065
"""In inches: the heights of a lane, of a resource's panel and of all lanes at most, and a letter's width."""


class _Bar(NamedTuple):
    name: str
    start: int
    end: int
    fill: str


def task_variables(findings: Findings) -> list[str]:
    return [name for name, layout in findings.legend.variables.items() if layout.sort == "task"]


def draw_gantt(figure: Any, findings: Findings, variable: str | None) -> None:
    bars = _bars(findings, [name for name in task_variables(findings) if variable in (None, name)])
    if not bars:
        raise ValueError("a Gantt chart needs a variable that is a task")
    lanes = _lanes(bars, findings.loads)
    shared = [load for load in findings.loads if not load.exclusive and load.bookings]
    heights = [min(_TALLEST, _LANE * len(lanes) + 0.2), *[_RESOURCE] * min(len(shared), _MOST_RESOURCES)]
    figure.set_size_inches(WIDTH, sum(heights) + 0.7)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    first, last = min(0, *(bar.start for bar in bars.values())), max(1, *(bar.end for bar in bars.values()))

    _draw_lanes(panels[0], lanes, last - first)
    for panel, load in zip(panels[1:], shared, strict=False):
        _draw_load(panel, load)
    for panel in panels:
        panel.grid(True, axis="x")
    left_out = f" ({len(shared) - _MOST_RESOURCES} more resources are not shown)" * (
        len(shared) > _MOST_RESOURCES
    )
    panels[-1].set(xlabel=f"time{left_out}", xlim=(first, last + (last - first) / 100))
    panels[-1].locator_params(axis="x", integer=True)


def _bars(findings: Findings, names: Sequence[str]) -> dict[tuple[str, int], _Bar]:
    """The tasks of one row of an array share a colour, as the operations of a job do."""
    bars, first_colour = {}, 0
    for name in names:
        layout = findings.legend.variables[name]
        arrays = Arrays({name: layout}, findings.result.values)
        cells = list(zip(arrays.cell_names(), *arrays.columns(name).values(), strict=True))
        rows = len(layout.axes[0].members) if layout.axes else 1
        for cell, (title, start, end) in enumerate(cells):
            short = title[len(name) + 1 : -1] if layout.axes and len(names) == 1 else title
            colour = first_colour + cell * rows // len(cells)
            bars[name, cell] = _Bar(short, start, end, FILLS[colour % len(FILLS)])
        first_colour += 0 if layout.axes else 1
    return bars


def _lanes(bars: dict[tuple[str, int], _Bar], loads: Sequence[Load]) -> list[tuple[str, list[_Bar]]]:
    """The machines, and then each task that is on none of them, in order of start."""
    machines = [
        (load.name, [key for booking in load.bookings if (key := (booking.task, booking.cell)) in bars])
        for load in loads
        if load.exclusive
    ]
    placed = {key for _, keys in machines for key in keys}
    loose = sorted(
        (bar for key, bar in bars.items() if key not in placed), key=lambda bar: (bar.start, bar.end)
    )
    return [(name, [bars[key] for key in keys]) for name, keys in machines] + [
        (bar.name, [bar]) for bar in loose
    ]


def _draw_lanes(panel: Any, lanes: Sequence[tuple[str, list[_Bar]]], span: int) -> None:
    placed = [(lane, bar) for lane, (_, bars) in enumerate(lanes) for bar in bars]
    corners = [
        [(bar.start, lane - 0.38), (bar.end, lane - 0.38), (bar.end, lane + 0.38), (bar.start, lane + 0.38)]
        for lane, bar in placed
    ]
    fills = [bar.fill for _, bar in placed]
    boxes = optional("matplotlib.collections").PolyCollection(
        corners, facecolors=fills, edgecolors=MUTED, linewidths=0.4
    )
    panel.add_collection(boxes)
    for lane, bar in placed if _LANE * len(lanes) < 2 * _TALLEST else ():
        text = literal(bar.name)
        if bar.start == bar.end:
            panel.plot(bar.start, lane, "D", color=MUTED, markersize=4, clip_on=False)
        elif bar.name != lanes[lane][0] and _LETTER * len(text) < (bar.end - bar.start) / span * (
            WIDTH - 1.5
        ):
            panel.text((bar.start + bar.end) / 2, lane, text, ha="center", va="center", fontsize=7.5)
    label_ticks(panel.yaxis, [name for name, _ in lanes], 60)
    panel.set_ylim(len(lanes) - 0.4, -0.6)


def _draw_load(panel: Any, load: Load) -> None:
    _, _, starts, ends, demands = zip(*load.bookings, strict=True)
    times, moments = np.unique([*starts, *ends], return_inverse=True)
    use = np.bincount(moments, [*demands, *(-demand for demand in demands)]).cumsum()
    panel.fill_between(times, use, step="post", color=ACCENT, alpha=0.45, linewidth=0)
    if load.capacity is not None:
        panel.fill_between(
            times, use.clip(min=load.capacity), load.capacity, step="post", color=BAD, linewidth=0
        )
        panel.axhline(load.capacity, color=BAD, linewidth=0.9, linestyle="--")
    limit = use.max() if load.capacity is None else load.capacity
    panel.set(ylim=(0, 1.15 * max(1, limit, use.max())), yticks=[0, limit])
    panel.set_ylabel(literal(load.name), rotation=0, ha="right", va="center")
