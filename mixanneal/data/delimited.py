"""CSV, TSV and the like. The delimiter is detected."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice
from pathlib import Path

from mixanneal.data.tables import Table
from mixanneal.problem.errors import ModelError

_DELIMITERS = "\t;,|"
"""The first wins a tie: a file with semicolons may well have a decimal comma in every row."""
_DECLARED = re.compile(r'"?sep=(.)"?[^\S\n]*\n', re.IGNORECASE)
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 1 << 20


def read_delimited(text: str, file: str) -> Table:
    if not text.strip():
        raise ModelError(f"'{file}' is empty")
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda each: _regularity(text[:_SAMPLE_CHARACTERS], each))
    # Tuples of text, unlike lists, are soon left alone by the garbage collector.
    rows: list[tuple[str, ...]] = []
    try:
        rows.extend(
            map(tuple, csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True))
        )
    except (csv.Error, ValueError):
        hint = 'close the quote where the cell ends, and double any inside it, as in "a 5"" nail"'
        cause = f"in {file}, row {len(rows) + 1}: a quoted cell is not closed properly, or is far too long"
        raise ModelError(cause, hint=hint) from None
    return Table(Path(file).stem, file, rows, delimiter)


def _regularity(sample: str, delimiter: str) -> int:
    """How many of the first rows the delimiter splits, if it splits most of those alike."""
    widths: Counter[int] = Counter()
    with suppress(csv.Error):
        for row in islice(
            csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True), _SAMPLE_ROWS
        ):
            widths[len(row)] += len(row) > 1
    return widths.total() if 3 * max(widths.values(), default=0) >= widths.total() else 1
