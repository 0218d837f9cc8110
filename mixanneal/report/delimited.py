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
    # Excel needs the mark to see UTF-8, and some programs stumble over it, so it comes only where it matters.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str) and (not value.strip() or value.lstrip(" ").startswith(_FORMULA_OPENINGS)):
        return f"'{value}"
    return value
