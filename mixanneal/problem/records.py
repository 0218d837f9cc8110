"""Dataclasses that are quick to define, for the private types that a first solve has to load.

A frozen dataclass compiles six methods when its module is imported, which adds up to a good part of
the time to a first move. A record compiles only `__init__`. It is the type checker that keeps it unchanged.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(*, eq: bool = True, slots: bool = False, kw_only: bool = False) -> Callable[[type[T]], type[T]]:
    """The options are those of `dataclass`."""

    def define(written: Any) -> Any:
        written.__doc__ = written.__doc__ or written.__name__  # or else one is made from its signature
        made: Any = dataclass(eq=False, repr=False, slots=slots, kw_only=kw_only)(written)
        if "__repr__" not in vars(made):
            made.__repr__ = _shown
        if eq:
            key = attrgetter("__class__", *(each.name for each in fields(made) if each.compare))
            made.__eq__ = lambda self, other: type(self) is type(other) and key(self) == key(other)
            made.__hash__ = lambda self: hash(key(self))
        return made

    return define


def _shown(self: Any) -> str:
    parts = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__name__}({', '.join(parts)})"
