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
    """One value where a condition holds, and another elsewhere. Only the branch taken is read.

    Args:
        condition: A condition, or an array of them.
        then: The value where it holds.
        otherwise: The value elsewhere. All three are broadcast together.

    Returns:
        An expression, or what `np.where` gives if no argument holds one.

    Raises:
        ModelError: If the shapes do not match, the condition is a real or a label, or the branches mix
            labels and numbers.
    """
    parts = (condition, then, otherwise)
    return np.where(*parts) if first_family(parts) is None else elementwise.where(*lifted(parts))


@located
def all_different(*values: Any, axis: Any = None) -> Any:
    """The condition that no two values are equal.

    Args:
        *values: One array or iterable, or several values.
        axis: If given, there is one condition for each line of the array along this axis.

    Returns:
        A condition or an array of them; plain booleans if no value is an expression.

    Raises:
        ModelError: If the values mix labels and numbers, or the array has no such axis.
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
