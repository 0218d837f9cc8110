"""Gathering data from dicts, files, folders and settings."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from mixanneal.data.delimited import read_delimited
from mixanneal.data.entries import Entries
from mixanneal.data.frames import is_pandas, unpacked
from mixanneal.data.json_format import read_json
from mixanneal.data.recognition import recognised
from mixanneal.data.schema import Schema
from mixanneal.data.tables import Table
from mixanneal.data.text import read_text, tidy
from mixanneal.data.toml_format import read_toml
from mixanneal.data.workbook import read_workbook
from mixanneal.problem.cells import described
from mixanneal.problem.errors import ModelError
from mixanneal.problem.records import record

if TYPE_CHECKING:
    from pandas import DataFrame


@record()
class Datum:
    """What the data says about one name. Only the model can tell whether it fits."""

    value: Any
    """A number, a label, nested lists, an array, a map by members or tuples of them, or a table's Entries."""
    origin: str
    """Where it came from, for errors."""


Data: TypeAlias = dict[str, Datum]
Source: TypeAlias = "Mapping[str, Any] | str | os.PathLike[str] | DataFrame | Sequence[Source] | None"
_Part: TypeAlias = tuple[str, Datum] | Table

_DELIMITED = (".csv", ".tsv", ".tab")
_WORKBOOKS = (".xlsx", ".xlsm")
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")
_IN_FOLDERS = (".json", ".toml", *_DELIMITED, *_WORKBOOKS, *_OTHER_WORKBOOKS)
_NUMBER = re.compile(r"[+-]?(?!0\d)(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d+)?")
"""A number as a model may write it. With a leading zero, as in 007, it is a label."""


def read_data(source: Source, schema: Schema | None = None) -> Data:
    """The data in a dict, a file, a folder, a DataFrame, or a list of these in which the later ones win.

    `schema` says which names to look for in tables.
    """
    schema = schema or Schema()
    if not isinstance(source, list | tuple):
        return gathered(parts_of(source, schema), schema)
    data: Data = {}
    for part in source:
        for name, datum in read_data(part, schema).items():
            if name not in data or not _only_suggests(name, datum, schema) or _from_table(data[name]):
                data[name] = datum
    return data


def parts_of(source: Source, schema: Schema) -> Iterator[_Part]:
    """The named values and the tables in one source."""
    if isinstance(source, Mapping):
        yield from _named(source, "the data", schema)
    elif isinstance(source, str | os.PathLike):
        for file in files_at(os.fspath(source)):
            yield from _parts_of_file(file, schema)
    elif is_pandas(source) and isinstance(table := unpacked(source, None, schema), Table):
        yield table
    elif source is not None:
        kinds = "a dict, a file, a folder, a DataFrame, or a list of these"
        raise TypeError(f"data must be {kinds}, got {described(source)}")


def gathered(parts: Iterable[_Part], schema: Schema) -> Data:
    """The data in one source. Its parts have no order, so no name may be given twice."""
    parts = list(parts)
    named = [part for part in parts if not isinstance(part, Table)]
    tables = [part for part in parts if isinstance(part, Table)]
    given = {name for name, _ in named}
    found = [(name, Datum(each, each.origin)) for name, each in recognised(tables, schema, given)]
    data: Data = {}
    for name, datum in named + found:
        if name not in data:
            data[name] = datum
        elif not _only_suggests(name, datum, schema):
            cause = f"'{name}' is given twice, in {data[name].origin} and in {datum.origin}"
            raise ModelError(cause, hint="keep one of them")
    return data


def _from_table(datum: Datum) -> bool:
    return isinstance(datum.value, Entries)


def _only_suggests(name: str, datum: Datum, schema: Schema) -> bool:
    """Whether this lists a set's members in a table, which counts only if nothing else gives them."""
    return name in schema.open_sets and _from_table(datum)


def read_settings(settings: Iterable[str], origin: str = "--set") -> Data:
    """The data in `NAME=VALUE` settings. A value is a number, true or false, JSON, or else a label."""
    data = {}
    for setting in settings:
        name, _, text = (part.strip() for part in tidy(setting).partition("="))
        if not name or not text:
            raise ModelError(f"{origin} needs a name and a value, got '{setting}'", hint="write NAME=VALUE")
        data[name] = Datum(_setting_value(text, origin), origin)
    return data


def _setting_value(text: str, origin: str) -> object:
    if text[0] in '[{"':
        return read_json(text, origin)
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if _NUMBER.fullmatch(text):
        try:
            return int(text)
        except ValueError:
            return float(text)
    return text


def _named(entries: Mapping[Any, Any], origin: str, schema: Schema) -> Iterator[_Part]:
    for name, value in entries.items():
        if not isinstance(name, str):
            raise TypeError(f"the keys of data must be names of sets and params, got {described(name)}")
        if is_pandas(value):
            value = unpacked(value, name, schema)
        if isinstance(value, Table):
            yield value
        else:
            yield name, value if isinstance(value, Datum) else Datum(value, origin)


def files_at(path: str) -> list[str]:
    return _files_in(path) if os.path.isdir(path) else [path]


def _files_in(folder: str) -> list[str]:
    """A folder's data files, without hidden files and the lock files of an open workbook."""
    try:
        names = sorted(entry.name for entry in os.scandir(folder) if entry.is_file())
    except OSError as error:
        raise ModelError(f"cannot read '{folder}': {error.strerror}") from None
    names = [
        name for name in names if name.lower().endswith(_IN_FOLDERS) and not name.startswith((".", "~$"))
    ]
    if not names:
        hint = "a folder's .json, .toml, .csv, .tsv and .xlsx files are read"
        raise ModelError(f"the folder '{folder}' holds no data files", hint=hint)
    return [os.path.join(folder, name) for name in names]


def _parts_of_file(file: str, schema: Schema) -> Iterator[_Part]:
    """The values and tables in a file. One without a known suffix, such as a pipe, is read as JSON."""
    suffix = Path(file).suffix.lower()
    if suffix in _OTHER_WORKBOOKS:
        raise ModelError(f"cannot read '{file}': {suffix} is not supported", hint="save it as .xlsx or .csv")
    if suffix in _WORKBOOKS:
        yield from read_workbook(file)
        return
    text = read_text(file)
    if suffix in _DELIMITED or (suffix == ".txt" and not text.lstrip().startswith("{")):
        yield read_delimited(text, file)
        return
    entries = read_toml(text, file) if suffix == ".toml" else read_json(text, file)
    if not isinstance(entries, dict):
        raise ModelError(
            f"'{file}' must have a key for each {schema.noun.replace(' or ', ' and ')}, "
            f"but it holds {described(entries)}",
            hint='write it as {"n": 3, "cost": [4, 1, 2]}',
        )
    yield from _named(entries, file, schema)
