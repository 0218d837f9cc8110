"""How a command ends: what it prints, and its exit status."""

import json
import os
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from enum import IntEnum
from functools import partial
from typing import NoReturn

import click

from mixanneal.api.result import Result
from mixanneal.cli.inputs import FILE
from mixanneal.cli.streams import tell
from mixanneal.data.sources import files_at
from mixanneal.extras import MissingExtra
from mixanneal.problem.declarations import Problem
from mixanneal.problem.errors import ModelError, printable
from mixanneal.report.files import check_writable
from mixanneal.report.legend import legend_of
from mixanneal.report.record import result_record
from mixanneal.report.solution import result_text


class Status(IntEnum):
    FEASIBLE = 0
    INFEASIBLE = 1
    BAD_INPUT = 2
    OWN_FAULT = 3
    INTERRUPTED = 130


def output_options(command: Callable[..., None]) -> Callable[..., None]:
    report = click.option("--report", type=FILE, metavar="FILE.html", help="Write a page to pass on.")
    outputs = click.option(
        "--output", "outputs", multiple=True, type=FILE, help="Write the result as .json, .csv or .xlsx."
    )
    as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else.")
    return as_json(outputs(report(command)))


@contextmanager
def faults_reported() -> Iterator[None]:
    """Gives each kind of failure a status of its own, so that a script never takes one for 'infeasible'."""
    try:
        yield
    except click.exceptions.Exit:
        raise
    except click.ClickException as error:
        with suppress(OSError):
            error.show()
        raise SystemExit(Status.BAD_INPUT) from None
    except KeyboardInterrupt:
        tell("interrupted")
        raise SystemExit(Status.INTERRUPTED) from None
    except Exception as error:
        raise SystemExit(_reported(error)) from None


def _reported(error: Exception) -> Status:
    match error:
        case ModelError():
            tell(str(error))
        case BrokenPipeError():  # The reader has had enough, as `head` does.
            pass
        case MissingExtra() | OSError():
            tell(f"error: {printable(str(error))}")
        case MemoryError():
            tell("error: the model needs more memory than there is")
        case BrokenExecutor():
            tell("error: a worker's process has ended; a function crashed it, or the system killed it")
        case _:
            trace = "".join(traceback.format_exception(error))
            tell(f"{trace}This is a fault in mixanneal, not in your model.")
            return Status.OWN_FAULT
    return Status.BAD_INPUT


def show(text: str) -> None:
    try:
        click.echo(text)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ModelError(f"cannot write to standard output: {error.strerror}") from None


def check_outputs(outputs: Sequence[str], report: str | None, data: Sequence[str]) -> list[str]:
    """List the files to write, and check them now so that a bad name does not cost a search."""
    if report is not None and not report.lower().endswith(".html"):
        raise ModelError(
            f"a report is a web page, but '{report}' does not end in .html", hint="a table goes to --output"
        )
    files = [*outputs, *([] if report is None else [report])]
    read = [file for path in data for file in files_at(path) if os.path.exists(file)]
    for file in files:
        if os.path.exists(file) and any(os.path.samefile(file, source) for source in read):
            raise ModelError(
                f"writing '{file}' would destroy the input", hint="choose another name or folder"
            )
        check_writable(file)
    return files


def conclude(problem: Problem, result: Result, as_json: bool, files: Sequence[str]) -> NoReturn:
    """Save and print the result, then exit. One output that fails does not keep it from the others."""

    def print_result() -> None:
        show(
            json.dumps(result_record(result, legend_of(problem))) if as_json else result_text(problem, result)
        )

    status = Status.FEASIBLE if result.feasible else Status.INFEASIBLE
    writes: list[Callable[[], None]] = [partial(result.save, file) for file in files]
    for write in (*writes, print_result):
        try:
            write()
        except Exception as error:
            status = max(status, _reported(error))
    raise SystemExit(status)
