"""Numbers and truth values as people type them."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mixanneal.problem.errors import ModelError

_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
"""A number such as 1,234, whose mark separates thousands in one country and decimals in the next."""
_FRACTION = re.compile(r"[+-]?[0-9]*([.,])[0-9]+(?:[eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([,.' ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")
_CURRENCY = re.compile(r"^([+-]?)[$€£¥] ?| ?[$€£¥]$")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\xa0\u202f\u2009\u2019", "--   '") | {
    wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)
}
_LONGEST = 400

TRUTH = {"true": True, "yes": True, "false": False, "no": False}
TICKS = {"y": True, "x": True, "t": True, "✓": True, "n": False, "f": False}


def number_in(text: str, decimal_mark: str | None) -> int | float | None:
    """The number in a text, if any. `1,234` and `1.234` are refused unless they use `decimal_mark`."""
    if len(text) > _LONGEST:
        return None
    if decimal_mark == "." and _PLAIN.fullmatch(text):
        return _converted(text)
    digits = _without_symbols(text)
    if ambiguous := _AMBIGUOUS.fullmatch(digits):
        if ambiguous[1] != decimal_mark:
            integer, fraction = digits.split(ambiguous[1])
            raise ModelError(
                f"'{text}' could mean {integer}{fraction} or {integer}.{fraction}",
                hint=f"write {integer}{fraction} for the first, or {digits}0 for the second",
            )
    elif grouped := _GROUPED.fullmatch(digits):
        digits = digits.replace(grouped[1], "")
    digits = digits.replace(",", ".")
    if not _PLAIN.fullmatch(digits):
        return None
    return _converted(digits) / 100 if text.endswith("%") else _converted(digits)


def plain_reals(cells: Sequence[Any], decimal_mark: str | None) -> NDArray[np.float64] | None:
    """All cells at once if each is empty or plainly a number. Any doubt is for `number_in` to settle."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    if "".join(texts).strip("0123456789+-eE" + (decimal_mark or "")):
        return None
    if decimal_mark == ",":
        cells = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
    try:
        reals = np.array([float(cell or 0) for cell in cells])
    except (ValueError, OverflowError):
        return None
    return reals if np.isfinite(reals).all() else None


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that some cells use beyond doubt."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and (
            ("," in cell and "," not in marks) or ("." in cell and "." not in marks)
        ):
            digits = _without_symbols(cell)
            if fraction := _FRACTION.fullmatch(digits):
                marks |= set() if _AMBIGUOUS.fullmatch(digits) else {fraction[1]}
            elif (grouped := _GROUPED.fullmatch(digits)) and grouped[2]:
                marks.add(grouped[2])
    return marks


def _without_symbols(text: str) -> str:
    if text.isascii() and text[-1:].isdigit() and "$" not in text:
        return text
    return _CURRENCY.sub(r"\1", text.translate(_TYPOGRAPHY)).removesuffix("%").rstrip()


def _converted(digits: str) -> int | float:
    number = float(digits)
    return int(digits) if math.isfinite(number) and digits.lstrip("+-").isdigit() else number
