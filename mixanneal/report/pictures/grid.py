"""A two-dimensional choice as a roster: a coloured cell for each pair of members."""

from typing import Any

import numpy as np

from mixanneal.extras import optional
from mixanneal.report.colours import FILLS, fills_for
from mixanneal.report.findings import Findings
from mixanneal.report.pictures.style import LEGEND, label_ticks, literal

_MOST_WRITTEN = 1200
"""A grid with more cells shows only their colours, as an image."""
_LETTER, _ROW, _WIDEST, _TALLEST = 0.085, 0.3, 14, 14
"""In inches: the width of a letter, the height of a row, and the most for the whole grid."""


def grid_variables(findings: Findings) -> list[str]:
    layouts = findings.legend.variables
    return [name for name in findings.variables.two_dimensional() if layouts[name].sort in ("choice", "bool")]


def draw_grid(figure: Any, findings: Findings, variable: str | None) -> None:
    fitting = [name for name in grid_variables(findings) if variable in (None, name)]
    if not fitting:
        raise ValueError("a grid needs a variable with two dimensions that is a choice or a bool")
    layout, cells = findings.legend.variables[fitting[0]], findings.result[fitting[0]]
    down, across = layout.axes
    used, codes = np.unique(cells, return_inverse=True)
    named = fills_for(layout)
    fills = [named.get(value, FILLS[at % len(FILLS)]) for at, value in enumerate(used.tolist())]
    texts = [literal(value) for value in used.tolist()]

    cell_width = _LETTER * max(map(len, texts)) + 0.15
    written = (
        layout.sort == "choice" and cells.size <= _MOST_WRITTEN and cell_width * cells.shape[1] <= _WIDEST
    )
    width = min(_WIDEST, cells.shape[1] * (cell_width if written else _ROW))
    figure.set_size_inches(max(4, width + 1.6), min(_TALLEST, _ROW * cells.shape[0]) + 1.1)
    panel = figure.subplots()
    panel.pcolormesh(
        np.arange(cells.shape[1] + 1) - 0.5,
        np.arange(cells.shape[0] + 1) - 0.5,
        optional("matplotlib.colors").to_rgba_array(fills)[codes.reshape(cells.shape)],
        edgecolors="white",
        linewidth=1.5 if max(cells.shape) <= 60 else 0,
        rasterized=cells.size > _MOST_WRITTEN,
    )
    if written:
        for (row, column), code in np.ndenumerate(codes.reshape(cells.shape)):
            panel.text(column, row, texts[code], ha="center", va="center", fontsize=8.5)
    elif named:
        patches = [optional("matplotlib.patches").Patch(color=fill) for fill in fills]
        figure.legend(patches, [f" {text}" for text in texts], loc="outside lower center", ncols=6, **LEGEND)

    crowded = _LETTER * max(len(literal(member)) for member in across.members) > width / min(
        60, cells.shape[1]
    )
    panel.xaxis.tick_top()
    label_ticks(panel.xaxis, across.members, 60, rotation=90 if crowded else 0)
    label_ticks(panel.yaxis, down.members, 70)
    panel.invert_yaxis()
    panel.spines[:].set_visible(False)
