"""The names that a model looks for in tables, and how loosely a heading may spell them."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import field
from typing import NamedTuple

from mixanneal.problem.records import record

_UNIT = re.compile(r"\s*(\(.*\)|\[.*\])$")
_SPACING = re.compile(r"[\s_.-]+")


class Dimension(NamedTuple):
    headings: tuple[str, ...]
    """What its key column may be called, with the usual name first. A bare size may have none."""
    among: str | None = None
    """The name of its set, if that has one."""


class Wanted(NamedTuple):
    """A param, or a variable whose values are to be read."""

    dimensions: tuple[Dimension, ...]
    is_bool: bool = False
    other_headings: tuple[str, ...] = ()


@record()
class Schema:
    arrays: Mapping[str, Wanted] = field(default_factory=dict)
    open_sets: tuple[str, ...] = ()
    """The sets whose members come from the data."""
    noun: str = "set or param"
    unread: Collection[str] = ()
    """Names that are written into tables, but not read back."""


def folded(text: str) -> str:
    """The text in lower case with single plain spaces, for loose comparison."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def bare(heading: str) -> str:
    """A heading without its case, unit and punctuation, so that `Max. hours (h)` matches `max_hours`."""
    return _SPACING.sub("", folded(_UNIT.sub("", heading) or heading))


class Names:
    """Finds the name that a heading stands for: as it is spelt, or else loosely if only one name fits."""

    def __init__(self, spellings: Iterable[tuple[str, str]]) -> None:
        self._exact = dict(spellings)
        self._loose: dict[str, set[str]] = {}
        for spelling, name in self._exact.items():
            self._loose.setdefault(bare(spelling), set()).add(name)

    def find(self, heading: str) -> str | None:
        if heading in self._exact:
            return self._exact[heading]
        fitting = self._loose.get(bare(heading), ())
        return next(iter(fitting)) if len(fitting) == 1 else None
