"""The checkpoint's format. docs/scaling.md describes it, and every later release must read it.

The first line names the format and holds a digest of the rest. The second is JSON, with the durable record
and an index of the exact state's arrays. Their bytes follow.
"""

import contextlib
import glob
import hashlib
import json
import os
import re
import stat
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

from mixanneal.problem.errors import ModelError

FORMAT = 1
_HEADER = re.compile(rb"mixanneal checkpoint (\d{1,9}) (.*)\n")
_LONGEST_HEADER = 200
_AFRESH = "name another file, or delete this one to start afresh"


@dataclass(frozen=True, kw_only=True)
class Record:
    """What any release can go on from. Fields may be added to it, but none may change its meaning."""

    release: str
    data: str
    """A digest of the variables' names and shapes and of the data, which no release may compute otherwise."""
    seed: int
    evaluations: int
    feasible: bool
    objectives: list  # type: ignore[type-arg]
    values: dict  # type: ignore[type-arg]
    """The best point, in the user's terms."""


@dataclass(frozen=True, kw_only=True)
class Contents:
    record: Record
    exact: dict[str, Any]
    """What exact resumption needs. Like the arrays, it can be read only by the build that it names."""
    arrays: dict[str, bytes]


def refusal(path: Path, cause: str, hint: str = _AFRESH) -> ModelError:
    return ModelError(f"the checkpoint '{path}' {cause}", hint=hint)


def read(path: Path) -> Contents | None:
    """Read and verify a checkpoint. Returns None if there is no such file yet."""
    try:
        with path.open("rb") as file:
            header = _HEADER.fullmatch(file.readline(_LONGEST_HEADER))
            body = file.read() if header else b""
    except FileNotFoundError:
        return None
    except OSError as error:
        raise refusal(path, f"cannot be read: {error.strerror}") from None
    if not header:
        raise refusal(path, "is damaged, or is no checkpoint")
    if int(header[1]) > FORMAT:
        raise refusal(path, f"has format {int(header[1])}, from a later mixanneal", "upgrade mixanneal")
    try:
        if header[0] != _header(body):
            raise ValueError("wrong digest")
        return _contents(body)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise refusal(path, "is damaged") from None


def write(path: Path, contents: Contents) -> None:
    """Replace the file atomically: after any crash it holds either these contents or the old ones."""
    sizes = {name: len(array) for name, array in contents.arrays.items()}
    head = json.dumps({"record": vars(contents.record), "exact": contents.exact, "arrays": sizes})
    body = b"".join([head.encode(), b"\n", *contents.arrays.values()])
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}.draft")
    try:
        with open(draft, "xb", opener=partial(_created_like, path)) as file:
            file.writelines([_header(body), body])
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        _remove(draft)


def remove_drafts(path: Path) -> None:
    """Delete the temporary files left by processes that were killed in the middle of a write."""
    path = path.resolve()
    for draft in path.parent.glob(f".{glob.escape(path.name)}.????????.draft"):
        _remove(draft)


def _created_like(original: Path, name: str, flags: int) -> int:
    """Create a file with the mode and owners of `original`. It is at no time readable to more users."""
    try:
        old = original.stat()
    except FileNotFoundError:
        return os.open(name, flags, 0o666)
    descriptor = os.open(name, flags, 0o600)
    if hasattr(os, "chown"):
        for owners in ((-1, old.st_gid), (old.st_uid, -1)):
            with contextlib.suppress(OSError):  # Only root may give a file away.
                os.chown(name, *owners)
    with contextlib.suppress(OSError):  # Some file systems have no modes.
        os.chmod(name, stat.S_IMODE(old.st_mode))
    return descriptor


def _remove(draft: Path) -> None:
    with contextlib.suppress(OSError):
        draft.unlink()


def _header(body: bytes) -> bytes:
    return f"mixanneal checkpoint {FORMAT} {hashlib.sha256(body).hexdigest()}\n".encode()


def _contents(body: bytes) -> Contents:
    end = body.index(b"\n") + 1
    head, arrays = json.loads(body[:end]), {}
    for name, size in head["arrays"].items():
        arrays[name], end = body[end : end + size], end + size
    record = Record(**{field.name: head["record"][field.name] for field in fields(Record)})
    is_typed = all(type(getattr(record, field.name)) is field.type for field in fields(Record))
    is_typed &= all(type(value) is float for value in record.objectives)
    if not is_typed or end != len(body) or min(record.seed, record.evaluations) < 0:
        raise ValueError("wrong contents")
    return Contents(record=record, exact=dict(head["exact"]), arrays=arrays)
