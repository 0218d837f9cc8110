"""A result as an .xlsx workbook that can be edited and read back."""

import io
import math
import re
from collections.abc import Sequence
from itertools import product
from typing import Any

from mixanneal.extras import optional
from mixanneal.problem.cells import shown
from mixanneal.problem.declarations import LARGEST_BOUND
from mixanneal.problem.errors import ModelError, display_width
from mixanneal.problem.violation import Violation
from mixanneal.report import colours, summary
from mixanneal.report.findings import Findings
from mixanneal.report.legend import COMMENTARY, Layout
from mixanneal.report.tables import Sheet

SUMMARY, BROKEN, MISSED = COMMENTARY
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TITLE, _LONGEST_LIST = 1_048_576, 16_384, 31, 255
_NOT_IN_TITLES = re.compile(r"[\[\]:*?/\\']")
_WIDEST = 60


class _Exact(float):
    """XlsxWriter formats a number to 16 digits, which is one short of reading back the same."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self)


def workbook_bytes(findings: Findings) -> bytes:
    stream = io.BytesIO()
    with optional("xlsxwriter").Workbook(stream, {"in_memory": True}) as book:
        _Writer(book, findings).write()
    return stream.getvalue()


class _Writer:
    def __init__(self, book: Any, findings: Findings) -> None:
        self._book, self._findings = book, findings
        self._arrays = findings.variables
        self._titles = {title.lower() for title in (*COMMENTARY, "History")}  # Excel reserves "History".
        self._formats: dict[str, Any] = {}

    def write(self) -> None:
        self._summary()
        # A grid is known by its sheet's title, so a variable that cannot have its name there is listed.
        gridded = [
            name
            for name in self._arrays.two_dimensional()
            if len(self._arrays.layouts[name].axes[1].members) < _MOST_COLUMNS and self._claim(name)
        ]
        for sheet in self._arrays.sheets(gridded):
            self._values(sheet)
        self._misses(BROKEN, self._findings.result.violations, "Off by")
        self._misses(MISSED, self._findings.result.penalties, "Cost")

    def _misses(self, title: str, missed: Sequence[Violation], amount: str) -> None:
        header = ("Rule", "Where", amount, "What is wrong", "As the model says it")
        rows = [(*summary.miss_row(each), summary.rule_text(each)) for each in missed[: _MOST_ROWS - 1]]
        if rows:
            self._table(title, Sheet((), header, rows, 1))

    def _claim(self, title: str) -> bool:
        """Reserves a sheet's title, if Excel allows it and it is still free."""
        if (
            not 0 < len(title) <= _LONGEST_TITLE
            or _NOT_IN_TITLES.search(title)
            or title.lower() in self._titles
        ):
            return False
        self._titles.add(title.lower())
        return True

    def _summary(self) -> None:
        findings, result = self._findings, self._findings.result
        page = self._book.add_worksheet(SUMMARY)
        page.hide_gridlines(2)
        page.fit_to_pages(1, 0)
        page.set_column(0, 0, 32)
        page.set_column(1, 2, 24)
        headline, explanation = summary.verdict(result)
        colour = colours.INK if result.feasible else colours.BAD
        page.write_string(0, 0, headline, self._format(bold=True, font_size=16, font_color=colour))
        page.write_string(1, 0, explanation)
        sections: list[Sequence[Sequence[Any]]] = [
            [
                (title, "undefined" if value is None else value)
                for title, _, value in summary.objectives(findings)
            ],
            [("Part", "Adds", "Times missed"), *parts] if (parts := summary.parts(findings)) else [],
            summary.search_facts(result),
        ]
        row = 3
        for section in filter(None, sections):
            for cells in section:
                for column, value in enumerate(cells):
                    bold = section is sections[0] or (section is sections[1] and cells is section[0])
                    _write(
                        page, row, column, value, self._format(bold=bold, align="right" if column else "left")
                    )
                row += 1
            row += 1

    def _values(self, sheet: Sheet) -> None:
        if len(sheet.rows) >= _MOST_ROWS or len(sheet.header) > _MOST_COLUMNS:
            raise ModelError(
                f"'{sheet.names[0]}' has more cells than a sheet can hold", hint="write CSV or JSON"
            )
        title = sheet.names[0]
        if not sheet.is_grid and not (len(sheet.names) == 1 and self._claim(title)):
            numbered = (
                f"Values {number}" if number > 1 else "Values" for number in range(1, len(self._titles) + 2)
            )
            title = next(filter(self._claim, numbered))
        page = self._table(title, sheet)
        layouts = self._arrays.column_layouts(sheet)
        for column, layout in enumerate(layouts[:2] if sheet.is_grid else layouts):
            if layout and layout.sort == "choice" and sheet.rows:
                last = len(layouts) - 1 if sheet.is_grid else column
                self._choices(page, (1, column, len(sheet.rows), last), layout)

    def _table(self, title: str, sheet: Sheet) -> Any:
        page = self._book.add_worksheet(title)
        formats = {flags: self._cell_format(*flags) for flags in product((False, True), repeat=3)}
        for row, cells in enumerate((sheet.header, *sheet.rows)):
            for column, value in enumerate(cells):
                cell_format = formats[row == 0, sheet.is_grid and column > 0, isinstance(value, str)]
                _write(page, row, column, value, cell_format)
        for column, cells in enumerate(zip(sheet.header, *sheet.rows[:500], strict=True)):
            page.set_column(
                column, column, min(_WIDEST, max(6, *(display_width(shown(c)) for c in cells)) + 2)
            )
        page.freeze_panes(1, sheet.keys)
        page.set_landscape()
        page.fit_to_pages(1, 0)
        return page

    def _choices(self, page: Any, area: tuple[int, int, int, int], layout: Layout) -> None:
        """Gives an area a drop-down list of the choices, and colours that follow the edits."""
        fills = colours.fills_for(layout)
        if not all(re.fullmatch(r"\w[\w ]{0,60}|-[0-9]+", str(choice)) for choice in fills):
            return  # Both are written as formulas, into which other labels could inject code.
        for choice, fill in fills.items():
            value = f'"{choice}"' if isinstance(choice, str) else choice
            rule = {"type": "cell", "criteria": "==", "value": value, "format": self._format(bg_color=fill)}
            page.conditional_format(*area, rule)
        if 0 < len(",".join(map(str, fills))) <= _LONGEST_LIST:
            page.data_validation(*area, {"validate": "list", "source": list(map(str, fills))})

    def _cell_format(self, is_heading: bool, is_centred: bool, is_text: bool) -> Any:
        """A cell with the format of text stays text when it is typed anew: 007 does not become 7."""
        return self._format(
            **({"bold": True, "bg_color": colours.PALE, "bottom": 1} if is_heading else {}),
            **({"align": "center"} if is_centred else {}),
            **({"num_format": "@"} if is_text else {}),
        )

    def _format(self, **properties: Any) -> Any:
        key = repr(properties)
        if key not in self._formats:
            self._formats[key] = self._book.add_format(properties)
        return self._formats[key]


def _write(page: Any, row: int, column: int, value: Any, cell_format: Any) -> None:
    """Writes a cell by its type, so that no text is ever taken for a formula, a link or a number."""
    if isinstance(value, bool):
        page.write_boolean(row, column, value, cell_format)
    elif isinstance(value, float) and math.isfinite(value):
        page.write_number(row, column, _Exact(value), cell_format)
    elif isinstance(value, int) and abs(value) <= LARGEST_BOUND:
        page.write_number(row, column, value, cell_format)
    elif value is not None:
        text = str(value)
        if text.startswith("<r>") and text.endswith("</r>"):  # which XlsxWriter would take for its own markup
            page.write_rich_string(row, column, text[0], text[1], text[2:], cell_format)
        else:
            page.write_string(row, column, text or "'", cell_format)
