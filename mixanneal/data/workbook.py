"""The sheets of an .xlsx workbook.

Calamine reads the cells. It lays each sheet out in full and gives a failed formula as an empty cell, so
the parts of the file are screened first.
"""

import io
import re
import zipfile
from pathlib import Path

from mixanneal.data.tables import Table
from mixanneal.data.text import read_bytes
from mixanneal.extras import optional
from mixanneal.problem import limits
from mixanneal.problem.errors import ModelError

UNCALCULATED = "#UNCALCULATED"
_NARROW = 26
_WIDE_CELL = re.compile(rb""" r=["']([A-Z]{2,})[0-9]+["'][^<>]*(?<!/)>""")
_LOW_CELL = re.compile(rb""" r=["'][A-Z]+([0-9]{4,})["'][^<>]*(?<!/)>""")
_ROW = re.compile(rb""" r=["']([0-9]+)""")
_ABSURD_ROW = re.compile(rb""" r=["'][A-Z]*[0-9]{8}""")
_FAILED = re.compile(rb' t="e"(?=[^<>]*>)')
_NO_RESULT = re.compile(
    rb'<c (r="\w+")(?![^<>]*t="str")[^<>]*><f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(file: str) -> list[Table]:
    calamine = optional("python_calamine")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(_screened(read_bytes(file), file)))
        names = [
            sheet.name for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        ]
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except ModelError:
        raise
    except Exception:  # a damaged archive fails in as many ways as it has fields and decompressors
        hint = "open it in a spreadsheet, and save it as .xlsx without a password"
        raise ModelError(f"'{file}' is not a workbook, or it is damaged or locked", hint=hint) from None
    sheets = {name: rows for name, rows in sheets.items() if rows}
    if not sheets:
        raise ModelError(f"'{file}' is empty")
    other_name = Path(file).stem if len(sheets) == 1 else ""
    return [
        Table(name, f"{file}, sheet '{name}'", rows, other_name=other_name) for name, rows in sheets.items()
    ]


def _screened(content: bytes, file: str) -> bytes:
    """The workbook, known to be of a sane size, with the faults of its formulas as text."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        if size > limits.FILE_BYTES.most:
            cause = f"'{file}' unpacks to {size:,} bytes"
            raise limits.FILE_BYTES.refusal(cause, advice="save the sheets that the model needs as CSV")
        parts = {}
        for part in archive.infolist():
            with archive.open(part) as stream:  # bounded, as a damaged file may understate the size
                parts[part.filename] = stream.read(part.file_size + 1)
    sheets = {name: xml for name, xml in parts.items() if b"sheetData" in xml}
    if sum(map(_cells_spanned, sheets.values())) > limits.SHEET_CELLS.most:
        raise limits.SHEET_CELLS.refusal(
            f"the sheets of '{file}' span too many cells",
            advice="delete any stray cell far from its table (Ctrl+End goes to a sheet's last cell)",
        )
    shown = {name: _with_faults_as_text(xml) for name, xml in sheets.items()}
    if shown == sheets:
        return content
    repacked = io.BytesIO()
    with zipfile.ZipFile(repacked, "w") as archive:
        for name, xml in (parts | shown).items():
            archive.writestr(name, xml)
    return repacked.getvalue()


def _cells_spanned(xml: bytes) -> int:
    """An estimate of a sheet's area. One that stays within column Z and row 999 counts as that large."""
    if _ABSURD_ROW.search(xml):
        return limits.SHEET_CELLS.most + 1
    last = max(_WIDE_CELL.findall(xml), key=lambda letters: (len(letters), letters), default=b"")
    width: int = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last[:8])))
    if not width:  # the usual long table, whose rows need not all be visited
        last_value = max(0, xml.rfind(b"</v>"), xml.rfind(b"</is>"))
        last_row = _ROW.search(xml, max(0, xml.rfind(b"<row ", 0, last_value)))
        return _NARROW * (int(last_row[1]) if last_row else 999)
    return width * max(map(int, _LOW_CELL.findall(xml)), default=999)


def _with_faults_as_text(xml: bytes) -> bytes:
    if b' t="e"' in xml:
        xml = _FAILED.sub(b' t="str"', xml)
    if b"><f" in xml:
        xml = _NO_RESULT.sub(rb'<c \1 t="str"><v>' + UNCALCULATED.encode() + b"</v></c>", xml)
    return xml
