"""Libraries that only some features need."""

from importlib import import_module
from typing import Any

_EXTRAS = {
    "jinja2": ("report", "an HTML report"),
    "matplotlib": ("plot", "a picture"),
    "pandas": ("pandas", "a DataFrame"),
    "python_calamine": ("excel", "reading a workbook"),
    "xlsxwriter": ("excel", "writing a workbook"),
}


class MissingExtra(ImportError):
    """A library is not installed. The message holds the command that installs it."""


def optional(module: str, extra: str | None = None) -> Any:
    """Import a module of an optional library. `extra` overrides the extra that the error recommends."""
    library = module.partition(".")[0]
    try:
        import_module(library)  # This waits for a thread that is importing it; importing a part would not.
        return import_module(module)
    except ModuleNotFoundError as error:
        own, purpose = _EXTRAS[library]
        command = f'pip install "mixanneal[{extra or own}]"'
        raise MissingExtra(f"{purpose} needs {library}; install it with: {command}", name=library) from error
