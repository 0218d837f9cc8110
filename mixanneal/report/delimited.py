"""A table as CSV."""

import csv
import io
from typing import Any

from mixanneal.report.tables import Sheet

_FORMULA_OPENINGS = ("=", "+", "-", "@", "\t", "\r", "\n")


def csv_bytes(sheet: Sheet) -> bytes:
    stream = io.StringIO()
    csv.writer(stream).writerows(map(_cell, row) for row in (sheet.header, *sheet.rows))
    text = stream.getvalue()
    # Excel needs a byte-order mark to see UTF-8, but other programs stumble over it, so ASCII goes without.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from taking a label for a formula or for an empty cell."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str) and (not value.strip() or value.lstrip(" ").startswith(_FORMULA_OPENINGS)):
        return f"'{value}"
    return value
