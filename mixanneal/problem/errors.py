"""Faults in a model or its data, and the places they point at."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

_EXCERPT_WIDTH = 120


@dataclass(frozen=True, slots=True)
class Place:
    """A stretch of one line of a user's file. Lines and columns count from 1."""

    file: str
    line: int
    column: int
    length: int
    text: str
    """The whole line."""

    def __str__(self) -> str:
        return f"{printable(self.file)}:{self.line}:{self.column}"

    def excerpt(self) -> str:
        """The line, cut to a readable width, with carets under the stretch."""
        column = self.column - 1
        first = 0 if column < _EXCERPT_WIDTH * 2 // 3 else column - _EXCERPT_WIDTH // 3
        last = first + _EXCERPT_WIDTH
        text = self.text.replace("\t", " ")
        lead = ("..." if first else "") + printable(text[first:column])
        marked = printable(text[column : min(column + self.length, last)])
        rest = printable(text[column + self.length : last]) + ("..." if len(text) > last else "")
        number = f"{self.line:>5}"
        carets = " " * display_width(lead) + "^" * max(1, display_width(marked))
        return f"{number} | {lead}{marked}{rest}\n{' ' * len(number)} | {carets}"


class ModelError(ValueError):
    """A fault in a model or its data: where it is, what is wrong, and what to try.

    Args:
        cause: What is wrong.
        place: The file, line and column, if they are known.
        hint: What to try, if there is any advice.
    """

    def __init__(self, cause: str, place: Place | None = None, hint: str | None = None) -> None:
        super().__init__(cause, place, hint)
        self.cause = cause
        self.place = place
        self.hint = hint

    def __str__(self) -> str:
        lines = [f"error: {printable(self.cause)}"]
        if self.place:
            lines = [f"{self.place}: {lines[0]}"]
        if self.place and self.place.text:  # Python does not keep what was typed at its prompt.
            lines.append(self.place.excerpt())
        if self.hint:
            lines.append(f"hint: {printable(self.hint)}")
        return "\n".join(lines)


def did_you_mean(word: str, known: Iterable[str]) -> str | None:
    """A hint that names the known word nearest to a misspelt one, if any is near."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    return f"did you mean '{by_folded[nearest[0]]}'?" if nearest else None


def printable(text: str) -> str:
    """A user's text with control characters spelt out, so that a terminal does not obey them."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def display_width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else not unicodedata.combining(c) for c in text)
