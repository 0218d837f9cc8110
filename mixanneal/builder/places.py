"""The line of the user's own Python that is being run."""

import linecache
import sys
from collections.abc import Callable
from functools import lru_cache, wraps
from itertools import islice
from types import CodeType, FrameType
from typing import ParamSpec, TypeVar

from mixanneal.problem.errors import ModelError, Place

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")

_LIBRARIES = ("mixanneal.", "numpy.", "pandas.", "sympy.")


def calling_frame() -> FrameType:
    frame = sys._getframe(1)
    while frame.f_back and str(frame.f_globals.get("__name__")).startswith(_LIBRARIES):
        frame = frame.f_back
    return frame


def here() -> Place:
    frame = calling_frame()
    return _place(frame.f_code, frame.f_code.co_filename, frame.f_lasti)


def located(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Makes a ModelError from the function point at the user's line, so that nodes need no place."""

    @wraps(function)
    def locating(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Outcome:
        try:
            return function(*args, **kwargs)
        except ModelError as error:
            raise ModelError(error.cause, here(), error.hint) from None

    return locating


@lru_cache(maxsize=256)
def _place(code: CodeType, file: str, offset: int) -> Place:
    line, last_line, first, end = next(islice(code.co_positions(), offset // 2, None))
    text = linecache.getline(file, line or 0).rstrip("\n")
    encoded = text.encode()  # Python counts columns in bytes.
    before, marked = encoded[: first or 0], encoded[first : end if last_line == line else None]
    column, length = (len(part.decode(errors="ignore")) for part in (before, marked))
    return Place(file, line or code.co_firstlineno, column + 1, length, text)
