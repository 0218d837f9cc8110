"""How a command ends: what it prints, and its exit status."""

import json
import os
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from typing import NoReturn

import click

from mixanneal.api.result import Result
from mixanneal.cli.inputs import FILE
from mixanneal.data.sources import files_at
from mixanneal.extras import MissingExtra
from mixanneal.problem.declarations import Problem
from mixanneal.problem.errors import ModelError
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
    command = click.option("--report", type=FILE, metavar="FILE.html", help="Write a page to pass on.")(
        command
    )
    command = click.option(
        "--output", "outputs", multiple=True, type=FILE, help="Write the result as .json, .csv or .xlsx."
    )(command)
    return click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else.")(command)


@contextmanager
def faults_reported() -> Iterator[None]:
    """Gives each kind of failure a status of its own, so that a script never takes one for 'infeasible'."""
    try:
        yield
    except ModelError as error:
        click.echo(str(error), err=True)
        raise SystemExit(Status.BAD_INPUT) from None
    except MissingExtra as error:
        click.echo(f"error: {error}", err=True)
        raise SystemExit(Status.BAD_INPUT) from None
    except MemoryError:
        click.echo("error: the model needs more memory than there is", err=True)
        raise SystemExit(Status.BAD_INPUT) from None
    except KeyboardInterrupt:
        click.echo("interrupted before there was a result", err=True)
        raise SystemExit(Status.INTERRUPTED) from None
    except Exception:
        click.echo(f"{traceback.format_exc()}This is a fault in mixanneal, not in your model.", err=True)
        raise SystemExit(Status.OWN_FAULT) from None


def check_outputs(outputs: Sequence[str], report: str | None, data: Sequence[str]) -> list[str]:
    """The files to write. One that cannot be written must not cost a whole search."""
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
    """Neither a closed pipe nor a full disk keeps the result from going wherever else it can."""
    try:
        with faults_reported():
            for file in files:
                result.save(file)
    finally:
        click.echo(
            json.dumps(result_record(result, legend_of(problem))) if as_json else result_text(problem, result)
        )
    raise SystemExit(Status.FEASIBLE if result.feasible else Status.INFEASIBLE)
