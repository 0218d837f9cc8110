"""The arguments that name a model, its data, and values for its variables."""

from collections.abc import Callable, Sequence

import click

from mixanneal.api.model import Model, load
from mixanneal.cli.functions import load_functions
from mixanneal.data.sources import read_settings

FILE = click.Path(readable=False)
"""A path that the shell completes but click does not check, since the readers give better errors."""


def model_arguments(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the arguments that `load_model` takes."""
    command = click.option(
        "--functions", type=FILE, metavar="FILE.py", help="A Python file that defines the model's externs."
    )(command)
    command = click.option(
        "--set", "settings", multiple=True, metavar="NAME=VALUE", help="A param or set; wins over --data."
    )(command)
    command = click.option(
        "--data", multiple=True, type=FILE, help="A file or folder of data. Of several, the last wins."
    )(command)
    return click.argument("file", metavar="MODEL", type=FILE)(command)


def load_model(
    file: str, data: Sequence[str], settings: Sequence[str], functions: str | None, *, to_run: bool = True
) -> Model:
    return load(
        file, data=[*data, read_settings(settings)], functions=load_functions(functions, needed=to_run)
    )
