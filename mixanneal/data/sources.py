"""Gathering data from dicts, files and settings."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from mixanneal.data.json_format import read_json
from mixanneal.data.text import read_text, tidy
from mixanneal.problem.cells import described
from mixanneal.problem.errors import ModelError


@dataclass(frozen=True)
class Datum:
    """What the data says about one name. Only the model can tell whether it fits."""

    value: Any
    """A number, a label, nested lists, an array, or a map whose keys are members or tuples of them."""
    origin: str
    """Where it came from, for errors."""


Data: TypeAlias = dict[str, Datum]
Source: TypeAlias = "Mapping[str, Any] | str | os.PathLike[str] | Sequence[Source] | None"

_NUMBER = re.compile(r"[+-]?(?!0\d)(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d+)?")
"""A number as a model may write it. With a leading zero, as in 007, it is a label."""


def read_data(source: Source) -> Data:
    """The data in a dict, a file, earlier Data, or a list of these in which the later ones win."""
    if source is None:
        return {}
    if isinstance(source, Mapping):
        return _named(source, "the data")
    if isinstance(source, str | os.PathLike):
        file = os.fspath(source)
        return _READERS.get(Path(file).suffix.lower(), _read_json_file)(file)
    if isinstance(source, list | tuple):
        return {name: datum for part in source for name, datum in read_data(part).items()}
    raise TypeError(f"data must be a dict, the path of a file, or a list of these, got {described(source)}")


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


def _named(entries: Mapping[Any, Any], origin: str) -> Data:
    for name in entries:
        if not isinstance(name, str):
            raise TypeError(f"the keys of data must be names of sets and params, got {described(name)}")
    return {name: v if isinstance(v, Datum) else Datum(v, origin) for name, v in entries.items()}


def _read_json_file(file: str) -> Data:
    entries = read_json(read_text(file), file)
    if not isinstance(entries, dict):
        raise ModelError(
            f"'{file}' must have a key for each set and param, but it holds {described(entries)}",
            hint='write it as {"n": 3, "cost": [4, 1, 2]}',
        )
    return _named(entries, file)


_READERS: Mapping[str, Callable[[str], Data]] = {".json": _read_json_file}
"""By suffix. Any other file, a pipe for instance, is taken for JSON."""
