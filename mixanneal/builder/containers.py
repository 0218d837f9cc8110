"""Containers that mean more than their cells, which `np.asarray` would drop without a word."""

from typing import Any

import numpy as np

from mixanneal.builder.alignment import check_subscriptable, indexes_of
from mixanneal.problem.errors import ModelError


def unwrapped(value: Any) -> Any:
    """The value, with a sparse matrix made dense. Masked cells and unordered numbers are refused."""
    if hasattr(value, "toarray"):  # Terms with a zero factor are dropped again later.
        return value.toarray()
    if isinstance(value, np.ndarray) and np.any(getattr(value, "mask", False)):
        raise ModelError(
            "a model cannot leave out the masked cells of an array",
            hint="write data.filled(0), or data.filled(np.nan) for cells that no solution may read",
        )
    if isinstance(value, set | frozenset) and any(
        isinstance(item, float | int | str | np.generic) for item in value
    ):
        raise ModelError("a set has no order, so it is not an array", hint="write sorted(values)")
    return value


def by_position(data: Any) -> Any:
    """Data, or nested lists of it, that is about to be subscripted by position."""
    if isinstance(data, list | tuple):
        return [item if isinstance(item, int | float) else by_position(item) for item in data]
    check_subscriptable(indexes_of(data))
    return unwrapped(data)


def refuse_matrix(factor: Any) -> None:
    """For `np.matrix` and SciPy's sparse matrices, unlike arrays, `*` is the matrix product."""
    if any(base.__name__ in ("matrix", "spmatrix") for base in type(factor).__mro__):
        raise ModelError(
            f"* with a {type(factor).__name__} could mean the matrix product or that of each cell",
            hint="write @ for the one, or np.multiply for the other",
        )
