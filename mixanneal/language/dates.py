"""Dates without quotes, which the grammar would read as subtractions or divisions.

Only numbers that touch their signs can be a date. The more a spelling looks like arithmetic, the fewer the
places that refuse it: `2027-11-14` is a date everywhere, but `2080/12` only as a set's member or a map's key.
"""

import re
from dataclasses import replace

from mixanneal.language.tokens import Word
from mixanneal.problem.errors import ModelError

_NUMBERS = re.compile(r"(?a)(?<!\d[-/])(\d{1,4})([-/.])(\d{1,4})(?:\2(\d{1,4}))?(?![\d_eE]|\.\d)")
_ISO = re.compile(r"(19|20|21|99)\d\d-\d\d-\d\d")
_YEARS = range(1900, 2100)
_OPERATORS = ("SIGN", "TIMES", "POWER")


def refuse_dates(words: list[Word]) -> None:
    """Raises at the first date among the words of a statement."""
    openers: dict[int, Word] = {}
    for at, word in enumerate(words):
        if word.type.startswith("OPEN_"):
            openers[word.depth + 1] = word
        if word.type != "NUMBER" or not (found := _NUMBERS.match(word.place.text, word.place.column - 1)):
            continue
        numbers, sign = [number for number in found.group(1, 3, 4) if number], found[2]
        if not _fits_calendar(numbers):
            continue
        if sign == ".":
            is_date, arithmetic = len(numbers) == 3, ""
        else:
            neighbours = words[at - 1], words[at + 2 * len(numbers) - 1]
            is_date = _is_meant_as_date(found, numbers, neighbours, openers.get(word.depth) == "{")
            arithmetic = f"; for arithmetic, write {f' {sign} '.join(numbers)}"
        if is_date:
            raise ModelError(
                f"{found[0]} looks like a date, but a model computes only with numbers",
                replace(word.place, length=len(found[0])),
                f'put a date in quotes to make it a label, as in "{found[0]}", '
                f"or number the days{arithmetic}",
            )


def _fits_calendar(numbers: list[str]) -> bool:
    """Whether they could be a year with a month and perhaps a day, a day and a month, or a fiscal year."""

    def are_day_and_month(*parts: str) -> bool:
        values = sorted(map(int, parts))
        return max(map(len, parts)) <= 2 and 1 <= values[0] <= 12 and values[-1] <= 31

    first, last = numbers[0], numbers[-1]
    if len(numbers) == 2 and len(first) == len(last) == 2:
        return are_day_and_month(first, last)
    return (
        (len(first) in (2, 4) and are_day_and_month(*numbers[1:]))
        or (len(last) in (2, 4) and are_day_and_month(*numbers[:-1]))
        or (len(numbers) == 2 and len(first) == 4 and last == str(int(first) + 1)[2:])
    )


def _is_meant_as_date(
    found: re.Match[str], numbers: list[str], neighbours: tuple[Word, Word], in_braces: bool
) -> bool:
    before, after = neighbours
    if _ISO.fullmatch(found[0]) or any(number.startswith("0") for number in numbers):
        return True
    years = [int(number) for number in numbers if int(number) in _YEARS]
    if in_braces and before in ("{", ",") and after in (",", ":", "}"):
        return bool(years) or list(map(len, numbers)) == [2, 2, 2]
    if not years or years[0] % 100 == 0:  # A round number is more likely an amount.
        return False
    if len(numbers) == 3:
        touching = {found.string[found.start() - 1], found.string[found.end() : found.end() + 1]}
        return touching.isdisjoint("-*/%^")
    is_month = found[2] == "-" and numbers[1] in ("10", "11", "12")
    return is_month and before.type not in _OPERATORS and after in ("..", "..<")
