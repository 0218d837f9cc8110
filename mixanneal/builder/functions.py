"""The functions of the builder that NumPy lacks. Given no variables, they compute as NumPy would."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mixanneal.builder import elementwise
from mixanneal.builder.containers import unwrapped
from mixanneal.builder.family import Family, first_family, lifted
from mixanneal.builder.places import located
from mixanneal.builder.reductions import reduced


@located
def where(condition: Any, then: Any, otherwise: Any) -> Any:
    """`then` where the condition holds, and `otherwise` elsewhere. Only the branch taken is read."""
    parts = (condition, then, otherwise)
    return np.where(*parts) if first_family(parts) is None else elementwise.where(*lifted(parts))


@located
def all_different(*values: Any, axis: Any = None) -> Any:
    """The condition that no two values are equal: those of an array or a list, or the arguments.

    With `axis`, there is one condition for each line of an array along that axis.
    """
    if len(values) == 1 and isinstance(values[0], Iterable) and not isinstance(values[0], Family):
        [given] = values
        values = (np.asarray(unwrapped(given)) if hasattr(given, "__array__") else list(given),)
    if first_family(values) is None:
        cells = np.sort(np.array(values[0] if len(values) == 1 else values), axis)
        return (np.delete(cells, 0, axis) != np.delete(cells, -1, axis)).all(axis) if cells.size else True
    parts = lifted(values)
    if len(parts) == 1:
        return reduced("all_different", parts[0], axis)
    if any(part.shape for part in parts):
        return all_different(np.concatenate(parts, axis=None), axis=axis)
    return elementwise.apply("all_different", *parts)
