"""The objective over two variables, with the search's path and the best point."""

from typing import Any

import numpy as np

from mixanneal.extras import optional
from mixanneal.report.colours import BAD, INK, MUTED, WARM
from mixanneal.report.findings import Findings, Span
from mixanneal.report.pictures.style import LEGEND, literal

_SAMPLES = 61
_SHARES = np.linspace(0, 1, 14) ** 2.5
"""The share of the area that each contour encloses. They crowd round the optima, at any scale."""


def draw_contour(figure: Any, findings: Findings, _: str | None) -> None:
    landscape, result = findings.landscape, findings.result
    if landscape is None or any(span.lower == span.upper for span in landscape.spans):
        raise ValueError(
            "a contour map needs an objective over exactly two numeric variables, "
            "and a result that comes from solve, evaluate or minimize and not from a file"
        )
    figure.set_size_inches(7.2, 5.8)
    panel = figure.subplots()
    xs, ys = map(_samples, landscape.spans)
    samples = np.array([[landscape.height(x, y) for x in xs.tolist()] for y in ys.tolist()], float)
    heights, feasible = np.ma.masked_invalid(samples[..., 0]), samples[..., 1]

    maximize = findings.legend.objectives[0].maximize
    known = heights.compressed()
    levels = np.unique(np.quantile(known, 1 - _SHARES if maximize else _SHARES)) if known.size else known
    if len(levels) > 1:
        blues = optional("matplotlib").colormaps["Blues"](np.linspace(0.85, 0.03, len(levels) - 1))
        bands = panel.contourf(xs, ys, heights, levels, colors=blues[::-1] if maximize else blues)
        panel.contour(xs, ys, heights, levels, colors="white", linewidths=0.4, linestyles="solid")
        figure.colorbar(bands, label="objective", format="{x:,.4g}", aspect=30).outline.set_visible(False)
    if not feasible.all():
        barred = panel.contourf(xs, ys, feasible, [-0.5, 0.5], colors=[(1, 1, 1, 0.6)], hatches=["///"])
        barred.set_edgecolor(MUTED)
        barred.set_linewidth(0)
        panel.fill([], [], facecolor="white", edgecolor=MUTED, hatch="///", label="breaks a rule")

    if "x" in result.trace:
        path = result.trace["x"], result.trace["y"]
        panel.plot(*path, color=WARM, linewidth=0.5, alpha=0.35)
        panel.plot(*path, ".", color=WARM, markersize=4, label="path of the search")
        panel.plot(
            path[0][0],
            path[1][0],
            "o",
            color=INK,
            markerfacecolor="white",
            label="first sample",
            clip_on=False,
        )
    arrays = findings.variables
    x, y = (cell for name in arrays.layouts for cell in arrays.columns(name)[name])
    label = f"{'best' if result.feasible else 'nearest miss'} ({x:.4g}, {y:.4g})"
    panel.plot(
        x, y, "*", color=BAD, markeredgecolor="white", markersize=17, label=label, clip_on=False, zorder=5
    )

    for axis, name, span in zip("xy", arrays.cell_names(), landscape.spans, strict=True):
        panel.set(**{f"{axis}label": literal(name), f"{axis}scale": "log" if span.log else "linear"})
        panel.set(**{f"{axis}lim": (span.lower, span.upper)})
    figure.legend(loc="outside upper center", ncols=4, **LEGEND)


def _samples(span: Span) -> Any:
    points = (np.geomspace if span.log else np.linspace)(float(span.lower), float(span.upper), _SAMPLES)
    return np.unique(points.round()) if span.is_integer else points
