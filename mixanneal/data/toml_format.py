"""TOML, with errors that say where and what."""

import datetime
import re
import tomllib
from typing import Any

from mixanneal.data.text import place_at
from mixanneal.problem.errors import ModelError

_POSITION = re.compile(r" \(at (?:line (\d+), column (\d+)|end of document)\)")


def read_toml(text: str, origin: str) -> Any:
    try:
        return _with_dates_as_labels(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        offset, position = len(text.rstrip()), _POSITION.search(str(error))
        if position and position[1]:
            lines_before = text.split("\n")[: int(position[1]) - 1]
            offset = sum(len(line) + 1 for line in lines_before) + int(position[2]) - 1
        cause = _POSITION.sub("", str(error))
        place = place_at(origin, text, offset)
        raise ModelError(f"this is not valid TOML: {cause[:1].lower()}{cause[1:]}", place) from None
    except RecursionError:
        raise ModelError(f"in {origin}: lists or maps are nested too deeply") from None
    except ValueError:
        raise ModelError(f"in {origin}: a number has too many digits") from None


def _with_dates_as_labels(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_dates_as_labels(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_dates_as_labels(item) for item in value]
    return str(value) if isinstance(value, datetime.date | datetime.time) else value
