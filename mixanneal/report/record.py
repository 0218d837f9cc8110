"""A Result as plain lists, dicts, numbers and text, ready for JSON."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from mixanneal.search.result import Result

_FIELDS = (
    "feasible", "objective", "objectives", "values", "violations", "penalties", "costs",
    "evaluations", "seconds", "seed", "stop", "method", "details", "trace",
)  # fmt: skip


def result_record(result: Result) -> dict[str, Any]:
    """The result's fields under their own names. JSON has no NaN or infinity, so those become None."""
    return {name: _plain(getattr(result, name)) for name in _FIELDS}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    return value
