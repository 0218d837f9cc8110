"""Digests that tell one model, or one call, from another."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def digest_of_numbers(names: Iterable[str], arrays: Iterable[ArrayLike]) -> str:
    """A digest that ignores the order and number type of its parts. Checkpoints hold it, so it is frozen."""
    parts = [name.encode(errors="backslashreplace") for name in names]
    parts += [(np.asarray(array, "<f8") + 0.0).astype("<f8").tobytes() for array in arrays]
    return hashlib.sha256(b"".join(sorted({hashlib.sha256(part).digest() for part in parts}))).hexdigest()


def digest_of_structure(root: object, ignored: Iterable[tuple[type, str]] = ()) -> str:
    """A digest of nested plain values, arrays, containers and our own dataclasses.

    `ignored` lists (class, field name) pairs to leave out. Any other object, such as a function, counts only
    as being there.
    """
    digest, pending, ignored = hashlib.sha256(), [root], tuple(ignored)
    seen: dict[int, int] = {}
    field_names: dict[type, list[str]] = {}
    while pending:
        node: Any = pending.pop()
        kind = type(node)
        if isinstance(node, np.ndarray) and not node.dtype.hasobject:
            text = f"{node.dtype}{node.shape}{hashlib.sha256(node.tobytes()).hexdigest()}"
        elif node is None or isinstance(node, str | int | float | range | Enum | np.generic):
            text = ascii(node)
        elif isinstance(node, tuple | list | Mapping):
            text = f"[{len(node)}"
            pending += node.items() if isinstance(node, Mapping) else node
        elif id(node) in seen:
            text = f"#{seen[id(node)]}"
        elif is_dataclass(kind) and kind.__module__.startswith("mixanneal."):
            if kind not in field_names:
                left_out = {name for base, name in ignored if issubclass(kind, base)}
                field_names[kind] = [field.name for field in fields(kind) if field.name not in left_out]
            seen[id(node)], text = len(seen), kind.__name__
            pending += [getattr(node, name) for name in field_names[kind]]
        else:
            text = "?"
        digest.update(f"{text}\n".encode())
    return digest.hexdigest()
