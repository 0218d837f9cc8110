"""The colours that the pictures, the workbook and the page share."""

from typing import Any

from mixanneal.report.legend import Layout

INK, MUTED, RULE, ACCENT, WARM, BAD = "#1f2933", "#616e7c", "#d9dee4", "#2563a8", "#d9822b", "#c0362c"
PALE = "#f1f3f5"
FILLS = (
    "#ffe29a", "#a9d6f5", "#b9b0ea", "#b5e2b0", "#f7b9a8", "#9fe0d8",
    "#f3bfdd", "#d9cdb0", "#d6e685", "#9db7e0", "#f8c98c", "#c9d1d9",
)  # fmt: skip
"""Backgrounds that are light enough for dark text."""

_NOTHING = {"", "-", "off", "none", "free", "rest", "idle", "empty", "false", "-1"}


def fills_for(layout: Layout) -> dict[Any, str]:
    """A fill for each choice, if there are few enough to tell apart. One that means 'nothing' is pale."""
    choices = {"choice": layout.choices, "bool": (False, True)}.get(layout.sort, ())
    if len(choices) > len(FILLS):
        return {}
    unused = iter(FILLS)
    return {choice: PALE if str(choice).lower() in _NOTHING else next(unused) for choice in choices}
