"""How every picture looks, and how a user's text gets into one."""

from collections.abc import Sequence
from typing import Any

from mixanneal.extras import optional
from mixanneal.problem.cells import shown
from mixanneal.problem.errors import printable
from mixanneal.report.colours import INK, MUTED, RULE

WIDTH = 9.5
"""A figure's width in inches."""
_FONT_SIZE = 9.5
_LONGEST_LABEL = 32
LEGEND = {"frameon": False, "fontsize": _FONT_SIZE}


def restyle(figure: Any) -> None:
    """Styles each part of a drawn figure, since matplotlib's global settings belong to the host program."""
    for panel in figure.axes:
        panel.set_axisbelow(True)
        for side, spine in panel.spines.items():
            spine.set(edgecolor=RULE, visible=spine.get_visible() and side not in ("top", "right"))
        for axis in (panel.xaxis, panel.yaxis):
            colour = axis.get_tick_params().get("labelcolor", MUTED)
            axis.set_tick_params("both", color=MUTED, labelcolor=colour, labelsize=_FONT_SIZE)
            axis.set_tick_params("both", grid_color=RULE, grid_linewidth=0.5)
            axis.label.set(color=INK, fontsize=_FONT_SIZE)
            axis.get_offset_text().set(color=MUTED, fontsize=_FONT_SIZE)
        for text in panel.texts:
            text.set_color(INK)
    for legend in figure.findobj(optional("matplotlib.legend").Legend):
        for text in legend.get_texts():
            text.set_color(INK)
    for text in figure.findobj(optional("matplotlib.text").Text):
        text.set(usetex=False, parse_math=True)


def literal(value: Any) -> str:
    """A label that matplotlib neither typesets as mathematics nor has to make much room for."""
    text = printable(shown(value))
    return (text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…").replace("$", r"\$")


def label_ticks(axis: Any, labels: Sequence[Any], most: int, **look: Any) -> None:
    """Labels at 0, 1, 2 and so on, thinned out if there are too many."""
    every = -(-len(labels) // most) or 1
    axis.set_ticks(range(0, len(labels), every), [literal(label) for label in labels[::every]], **look)
    axis.set_tick_params(length=0, labelcolor=INK)
