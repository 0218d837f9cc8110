"""A result as one HTML page that needs no other file. page.html holds the markup, and escapes all text."""

import base64
from collections.abc import Iterator, Sequence
from datetime import datetime
from importlib.resources import files
from itertools import groupby, islice
from typing import Any, NamedTuple

from mixanneal.extras import optional
from mixanneal.problem.errors import printable
from mixanneal.problem.violation import Violation
from mixanneal.report import colours, summary
from mixanneal.report.findings import Findings
from mixanneal.report.pictures.convergence import has_trace, step_sizes
from mixanneal.report.pictures.drawing import picture, picture_bytes
from mixanneal.report.pictures.gantt import task_variables
from mixanneal.report.pictures.grid import grid_variables
from mixanneal.report.tables import Arrays, Sheet
from mixanneal.runtime.result import Result

_MOST_CELLS = 20_000
_MOST_COLUMNS = 120
_MOST_MISSES = 200
_MOST_RULES = 100
_MOST_GRID_PICTURES = 3

_Marks = dict[tuple[Any, ...], tuple[str, str]]
"""By the labels of a grid's row and column: the CSS class and the tooltip of a rule that is missed there."""


class _Cell(NamedTuple):
    text: str
    classes: str = ""
    note: str = ""


class _Table(NamedTuple):
    title: str
    sheet: Sheet
    rows: list[list[_Cell]]
    sequence: bool
    is_marked: bool


class _Rule(NamedTuple):
    name: str
    source: str | None
    times: int
    rows: Sequence[Sequence[Any]]


def page_bytes(findings: Findings) -> bytes:
    jinja = optional("jinja2", "report")
    environment = jinja.Environment(
        autoescape=True, undefined=jinja.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["shown"] = _shown
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    result = findings.result
    parts = summary.parts(findings)
    text: str = template.render(
        title=(findings.legend.title or "result").replace("_", " "),
        written=datetime.now().strftime("%Y-%m-%d %H:%M"),
        result=result,
        verdict=summary.verdict(result),
        objectives=summary.objectives(findings),
        parts=parts,
        largest_part=max((abs(part.amount) for part in parts), default=0) or 1,
        broken=_rules(result.violations),
        missed=_rules(_costliest_first(result)),
        most_rules=_MOST_RULES,
        values=list(_tables(findings.variables, _marks(result))),
        derived=list(_tables(findings.lets, {})),
        solution_pictures=[_image(findings, *each) for each in _solution_pictures(findings)],
        search_pictures=[_image(findings, *each) for each in _search_pictures(findings)],
        search=summary.search_facts(result),
        colours=colours,
    )
    return text.encode(errors="backslashreplace")


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}" if abs(value) >= 10_000 else str(value)
    if isinstance(value, float):
        return f"{value + 0:,.2f}" if 10_000 <= abs(value) < 1e15 else f"{value + 0:.6g}"
    return "undefined" if value is None else printable(str(value))


def _costliest_first(result: Result) -> list[Violation]:
    costs = result.costs
    return sorted(result.penalties, key=lambda each: (-costs[each.rule], each.rule, -(each.amount or 0)))


def _rules(missed: Sequence[Violation]) -> list[_Rule]:
    rules = []
    for name, instances in groupby(missed, lambda each: each.rule):
        own = list(instances)
        rows = list(map(summary.miss_row, own[:_MOST_MISSES]))
        rules.append(_Rule(name, summary.rule_text(own[0]), len(own), rows))
    return rules


def _marks(result: Result) -> _Marks:
    """The cell of a grid is marked where the index of a missed rule starts with its two labels."""
    return {
        each.index[:2]: (kind, str(each))
        for kind, missed in (("missed", result.penalties), ("broken", result.violations))
        for each in missed
        if str in map(type, each.index[:2])
    }


def _tables(arrays: Arrays, marks: _Marks) -> Iterator[_Table]:
    gridded = [n for n in arrays.two_dimensional() if len(arrays.layouts[n].axes[1].members) <= _MOST_COLUMNS]
    for sheet in arrays.sheets(gridded):
        first = arrays.layouts[sheet.names[0]]
        rows = list(_rows(arrays, sheet, marks if sheet.is_grid else {}))
        yield _Table(
            ", ".join(sheet.names).replace("_", " ") if first.axes else "",
            sheet,
            rows,
            sequence=len(sheet.names) == 1 and first.sort == "permutation",
            is_marked=any(cell.note for row in rows for cell in row),
        )


def _rows(arrays: Arrays, sheet: Sheet, marks: _Marks) -> Iterator[list[_Cell]]:
    fills = [colours.fills_for(layout) if layout else {} for layout in arrays.column_layouts(sheet)]
    for row in sheet.rows[: max(1, _MOST_CELLS // len(sheet.header))]:
        cells = [_Cell(printable(str(key))) for key in row[: sheet.keys]]
        for value, heading, own_fills in islice(zip(row, sheet.header, fills, strict=True), sheet.keys, None):
            mark, note = marks.get((row[0], heading), ("", ""))
            if value in own_fills:
                look = f"fill{own_fills[value].removeprefix('#')}"
            else:
                look = "" if isinstance(value, str | bool) else "number"
            cells.append(_Cell(_shown(value), f"{look} {mark}".strip(), note))
        yield cells


def _solution_pictures(findings: Findings) -> Iterator[tuple[str, str | None, str]]:
    """Each picture's kind, variable and caption. A roster needs none if it fits in a coloured table."""
    if any(all(axis.members for axis in findings.legend.variables[n].axes) for n in task_variables(findings)):
        yield "gantt", None, "The tasks over time"
    large = [
        name
        for name in grid_variables(findings)
        if findings.result[name].size > _MOST_CELLS or findings.result[name].shape[1] > _MOST_COLUMNS
    ]
    yield from (("grid", name, name) for name in large[:_MOST_GRID_PICTURES])
    landscape = findings.landscape
    if landscape and landscape.is_cheap and all(span.lower < span.upper for span in landscape.spans):
        yield "contour", None, "The objective over both variables"


def _search_pictures(findings: Findings) -> Iterator[tuple[str, str | None, str]]:
    if has_trace(findings):
        yield "convergence", None, "The course of the best chain"
    if step_sizes(findings):
        yield "rf", None, "The step size at each level"


def _image(findings: Findings, kind: str, variable: str | None, caption: str) -> tuple[str, str]:
    svg = picture_bytes(picture(findings, kind, variable), ".svg")
    return caption, base64.b64encode(svg).decode()
