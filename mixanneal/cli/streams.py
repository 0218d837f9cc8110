"""Writing to standard output and standard error, either of which may be closed, full or cut off."""

import io
import os
import sys
from contextlib import suppress

import click


def prepare_streams() -> None:
    for name in ("stdin", "stdout", "stderr"):
        # Otherwise the next file to be opened would get the closed one's number, and all that is sent there.
        if getattr(sys, name) is None:
            stream = open(os.devnull, "r" if name == "stdin" else "w", errors="replace")  # noqa: SIM115
            os.set_inheritable(stream.fileno(), True)
            setattr(sys, name, stream)
    # A label that the terminal's encoding lacks must not cost the result of a long search.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def tell(message: str) -> None:
    """Write to standard error, and ignore a failure to do so."""
    with suppress(OSError):
        click.echo(message, err=True)


def flush_streams() -> None:
    """Flush, or drop what cannot be written. Python would try again at exit, and replace the exit status."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
