"""`--functions FILE.py`: the only Python code that the command ever runs for a user."""

import linecache
import runpy
import sys
import traceback
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mixanneal.data.text import read_text
from mixanneal.problem.errors import ModelError, Place
from mixanneal.problem.externs import native_pointer

Function = Callable[..., Any]


def load_functions(file: str | None, *, needed: bool) -> Mapping[str, Function]:
    """The functions that a file defines. A model that is only described needs none."""
    if file is None:
        return {} if needed else defaultdict(lambda: _never_called)
    read_text(file)  # for the same errors as with any other file
    sys.path.insert(0, str(Path(file).resolve().parent))  # as for a script, so that it finds its neighbours
    try:
        names = runpy.run_path(file, run_name="functions")
    except (Exception, SystemExit) as error:
        raise _user_error(f"loading '{file}'", error, file) from None
    return {
        name: value if native_pointer(value) is not None else _UserFunction(name, value, file)
        for name, value in names.items()
        if callable(value)
    }


def _never_called(*_: object) -> None:
    """Stands in for every extern."""


@dataclass(frozen=True)
class _UserFunction:
    """A function whose exceptions are faults in the input, and not in mixanneal."""

    name: str
    function: Function
    file: str

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.function(*arguments)
        except (Exception, SystemExit) as error:
            raise _user_error(f"'{self.name}'", error, self.file) from None


def _user_error(what: str, error: BaseException, file: str) -> ModelError:
    """A ModelError that points at the last line of the user's file that the exception passed through."""
    # Code that was sent to a worker's process has lost its file's name, but its globals have not.
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_globals.get("__file__") == file]
    line = lines[-1] if lines else error.lineno if isinstance(error, SyntaxError) else None
    place = None
    if line:
        text = linecache.getline(file, line).rstrip()
        place = Place(file, line, len(text) - len(text.lstrip()) + 1, len(text.lstrip()), text)
    return ModelError(f"{what} raised {type(error).__name__}: {error}", place)
