"""Writing a result to a file: atomically, and in the format that its suffix names."""

import json
import os
import secrets
import shutil
import stat
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from mixanneal.extras import optional
from mixanneal.problem.errors import ModelError
from mixanneal.report.delimited import csv_bytes
from mixanneal.report.findings import Findings
from mixanneal.report.page import page_bytes
from mixanneal.report.record import result_record
from mixanneal.report.workbook import workbook_bytes


class _Format(NamedTuple):
    content: Callable[[Findings], bytes]
    libraries: tuple[str, ...] = ()
    extra: str | None = None


def _json_bytes(findings: Findings) -> bytes:
    """One line for each key, so that the verdict can be read at the top of a large file."""
    record = result_record(findings.result, findings.legend)
    lines = (
        f' "{key}": {json.dumps(value, ensure_ascii=False, allow_nan=False)}' for key, value in record.items()
    )
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode(errors="backslashreplace")


def _csv_bytes(findings: Findings) -> bytes:
    return csv_bytes(findings.variables.one_table(list(findings.legend.variables)))


_FORMATS: Mapping[str, _Format] = {
    ".json": _Format(_json_bytes),
    ".csv": _Format(_csv_bytes),
    ".xlsx": _Format(workbook_bytes, ("xlsxwriter",)),
    ".html": _Format(page_bytes, ("jinja2", "matplotlib"), "report"),
}


def save(findings: Findings, file: str) -> None:
    write_whole(file, _format_of(file).content(findings))


def check_writable(file: str) -> None:
    """Refuses now what `save` would refuse after a long search."""
    _format_of(file)
    with _temporary_beside(file) as (_, target):
        if target.exists():
            target.open("ab").close()  # a spreadsheet on Windows locks the file that it shows


def write_whole(file: str, content: bytes) -> None:
    """Writes atomically: a reader sees the old file or the new one, whatever happens meanwhile."""
    with _temporary_beside(file) as (temporary, target):
        with temporary.open("wb") as stream:
            if target.exists():  # Set the permissions first, so that private content is never exposed.
                shutil.copymode(target, temporary)
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(target)


def _format_of(file: str) -> _Format:
    chosen = _FORMATS.get(Path(file).suffix.lower())
    if chosen is None:
        raise ModelError(
            f"cannot tell how to write '{file}'", hint=f"end its name in one of {', '.join(_FORMATS)}"
        )
    for library in chosen.libraries:
        optional(library, chosen.extra)
    return chosen


@contextmanager
def _temporary_beside(file: str) -> Iterator[tuple[Path, Path]]:
    """An empty file beside the target, and the target with its links followed."""
    target = Path(os.path.realpath(file))
    temporary = target.with_name(f".mixanneal-{secrets.token_hex(6)}")
    try:
        # Python 3.14's `Path.exists` hides every error, that of an overlong name too.
        with suppress(FileNotFoundError, NotADirectoryError):
            if not stat.S_ISREG(target.stat().st_mode):
                raise ModelError(f"cannot write '{file}': it is not a file")
        if not target.parent.is_dir():
            raise ModelError(
                f"cannot write '{file}': there is no folder '{Path(file).parent}'", hint="create it first"
            )
        temporary.touch(exist_ok=False)
        try:
            yield temporary, target
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        hint = (
            "if another program has it open, close it there" if isinstance(error, PermissionError) else None
        )
        raise ModelError(f"cannot write '{file}': {error.strerror}", hint=hint) from None
