"""How a command ends: what it prints, and its exit status."""

import json
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import NoReturn

import click

from mixanneal.problem.declarations import Problem
from mixanneal.problem.errors import ModelError
from mixanneal.report.record import result_record
from mixanneal.report.solution import result_text
from mixanneal.search.result import Result


class Status(IntEnum):
    FEASIBLE = 0
    INFEASIBLE = 1
    BAD_INPUT = 2
    OWN_FAULT = 3
    INTERRUPTED = 130


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else.")


@contextmanager
def faults_reported() -> Iterator[None]:
    """Gives each kind of failure a status of its own, so that a script never takes one for 'infeasible'."""
    try:
        yield
    except ModelError as error:
        click.echo(str(error), err=True)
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


def conclude(problem: Problem, result: Result, as_json: bool) -> NoReturn:
    click.echo(json.dumps(result_record(result)) if as_json else result_text(problem, result))
    raise SystemExit(Status.FEASIBLE if result.feasible else Status.INFEASIBLE)
