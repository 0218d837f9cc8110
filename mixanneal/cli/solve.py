"""`mixanneal solve`."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import click

from mixanneal.cli.cluster import connected
from mixanneal.cli.inputs import FILE, load_model, model_arguments
from mixanneal.cli.outcome import check_outputs, conclude, output_options
from mixanneal.cli.streams import tell
from mixanneal.data.sources import read_settings
from mixanneal.problem.errors import ModelError, printable
from mixanneal.runtime.settings import MOST_WORKERS, Settings


class _Setting(click.types.FloatParamType):
    """A numeric option, checked by `Settings` under its own name before any file is read."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            number = int(value) if str(value).isdecimal() else float(value)
        except ValueError:
            self.fail(f"{value!r} is not a number", param, ctx)
        setting: dict[str, Any] = {param.name: number} if param and param.name else {}
        try:
            Settings(**setting)
        except (ValueError, OverflowError) as error:
            self.fail(str(error), param, ctx)
        return number


@click.command()
@model_arguments
@click.option("--time-limit", type=_Setting(), metavar="SECONDS", help="Stop after this long.")
@click.option("--max-evaluations", type=_Setting(), metavar="N", help="Stop after this many evaluations.")
@click.option("--target", type=_Setting(), multiple=True, metavar="VALUE", help="Stop at this objective.")
@click.option("--method", metavar="NAME", help="The search method. [default: the model's, or auto]")
@click.option("--option", "options", multiple=True, metavar="NAME=VALUE", help="An option of the method.")
@click.option("--seed", type=_Setting(), metavar="N", help="Seeds the search. [default: a new one]")
@click.option("--workers", type=_Setting(), metavar="N", help="Chains to run. [default: one per core]")
@click.option("--cluster", metavar="ADDRESS", help="A Dask scheduler whose workers run the chains.")
@click.option("--checkpoint", type=FILE, help="A file to save the search to, and to resume it from.")
@click.option("--start", type=FILE, help="A file with values to start from.")
@click.option("--fix", type=FILE, help="A file with values to keep as they are.")
@output_options
def solve(
    file: str,
    data: Sequence[str],
    settings: Sequence[str],
    functions: str | None,
    method: str | None,
    options: Sequence[str],
    cluster: str | None,
    start: str | None,
    fix: str | None,
    as_json: bool,
    outputs: Sequence[str],
    report: str | None,
    **limits: Any,
) -> None:
    """Search for the best feasible point of a model.

    Without a limit, the search ends when it no longer improves. Ctrl-C prints the best point so far.
    """
    method_options = {name: datum.value for name, datum in read_settings(options, "--option").items()}
    files = check_outputs(outputs, report, data)
    model = load_model(file, data, settings, functions)
    with (
        nullcontext() if cluster is None else connected(cluster) as client,
        _argument_errors_reported(),
        _plain_warnings(),
        _cancelled_by_signals() as cancel,
    ):
        limits["workers"] = limits["workers"] or _usable_cores(client)
        result = model.solve(
            method=method,
            options=method_options,
            start=start,
            fixed=fix,
            cancel=cancel,
            executor=client,
            progress=sys.stderr.isatty(),
            **limits,
        )
    conclude(model.problem, result, as_json, files)


def _usable_cores(client: Any) -> int:
    if client is not None:
        return min(sum(client.nthreads().values()) or 1, MOST_WORKERS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_WORKERS)


@contextmanager
def _argument_errors_reported() -> Iterator[None]:
    """Report the library's plain ValueError or TypeError for a bad argument as a fault in the input."""
    try:
        yield
    except ModelError:
        raise
    except (ValueError, TypeError) as error:
        raise ModelError(str(error)) from None


@contextmanager
def _plain_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {printable(str(message))}")
        yield


@contextmanager
def _cancelled_by_signals() -> Iterator[threading.Event]:
    """The first Ctrl-C or SIGTERM sets the event. A second ends the process at once, whatever it is doing."""
    cancel = threading.Event()

    def interrupted(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        cancel.set()

    before = {number: signal.signal(number, interrupted) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield cancel
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
