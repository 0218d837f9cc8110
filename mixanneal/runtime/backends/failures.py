"""Carries an exception from a worker's process to the caller's, even one that pickle cannot carry."""

import pickle
import traceback
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import cloudpickle


class WorkerTraceback(Exception):
    """The cause of an exception that came from another process. Its text is the traceback there."""


@dataclass(frozen=True)
class Failure:
    """A task returns this in place of raising, since an exception that fails to load breaks its executor."""

    pickled: bytes | None
    summary: str
    traceback: str

    @classmethod
    def of(cls, error: BaseException) -> Self:
        summary = "".join(traceback.format_exception_only(error)).strip()
        return cls(_pickled(error), summary, "".join(traceback.format_exception(error)))

    def exception(self) -> BaseException:
        """A copy of the original, or else a RuntimeError with the original's type and text as its message."""
        error: BaseException = RuntimeError(f"a worker raised {self.summary}")
        with suppress(Exception):  # Its class may be unknown to this process.
            error = pickle.loads(self.pickled) if self.pickled else error
        error.__cause__ = WorkerTraceback(f"\n{self.traceback}")
        return error


class _WithoutInit:
    """Pickles an exception so that loading skips `__init__`, which often does not take the `args`."""

    def __init__(self, error: BaseException) -> None:
        self._error = error

    def __reduce__(self) -> tuple[Any, ...]:
        error = self._error
        attributes = {name: _portable(value) for name, value in vars(error).items()}
        return _rebuilt, (type(error), tuple(map(_portable, error.args)), attributes)


def _rebuilt(kind: type[BaseException], args: tuple[Any, ...], attributes: dict[str, Any]) -> BaseException:
    builtin = next(base for base in kind.__mro__ if base.__module__ == "builtins")
    error: BaseException = builtin.__new__(kind)  # type: ignore[call-overload]
    builtin.__init__(error, *args)  # type: ignore[misc]
    vars(error).update(attributes)
    return error


def _portable(value: object) -> object:
    """What cannot be pickled, such as an open connection, travels as its `repr`."""
    try:
        pickle.loads(cloudpickle.dumps(value))
    except Exception:
        return repr(value)
    return value


def _pickled(error: BaseException) -> bytes | None:
    """The exception pickled in a way that loads as the same type, and if possible the same text, or None."""
    for form in (error, _WithoutInit(error)):
        with suppress(Exception):
            pickled: bytes = cloudpickle.dumps(form)
            copy = pickle.loads(pickled)
            if type(copy) is type(error) and (str(copy) == str(error) or form is not error):
                return pickled
    return None
