"""How every picture looks, and how a user's text gets into one."""

from collections.abc import Sequence
from typing import Any

from mixanneal.problem.errors import printable
from mixanneal.report.colours import INK, MUTED, RULE
from mixanneal.report.text import shown

WIDTH = 9.5
"""Inches."""
STYLE = {
    "axes.edgecolor": RULE,
    "axes.labelcolor": INK,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 9.5,
    "grid.color": RULE,
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "mixanneal",
    "text.color": INK,
    "text.parse_math": True,
    "text.usetex": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
}
_LONGEST = 32


def literal(value: Any) -> str:
    """A label that matplotlib neither typesets as mathematics nor has to make much room for."""
    text = printable(shown(value))
    return (text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…").replace("$", r"\$")


def label_ticks(axis: Any, labels: Sequence[Any], most: int, **look: Any) -> None:
    """Labels at 0, 1, 2 and so on, thinned out if there are too many."""
    every = -(-len(labels) // most) or 1
    axis.set_ticks(range(0, len(labels), every), [literal(label) for label in labels[::every]], **look)
    axis.set_tick_params(length=0, labelcolor=INK)
