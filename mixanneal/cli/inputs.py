"""The arguments that name a model, its data, and values for its variables."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from mixanneal.api.model import Model, load
from mixanneal.cli.functions import load_functions
from mixanneal.data import read_settings, read_text
from mixanneal.data.json_format import read_json
from mixanneal.problem.cells import described
from mixanneal.problem.declarations import Problem
from mixanneal.problem.errors import ModelError
from mixanneal.problem.values import read_values

FILE = click.Path(readable=False)
"""Completed by the shell, but not checked here: the readers give better errors."""


def model_arguments(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the arguments that `load_model` takes."""
    command = click.option(
        "--functions", type=FILE, metavar="FILE.py", help="A Python file that defines the model's externs."
    )(command)
    command = click.option(
        "--set", "settings", multiple=True, metavar="NAME=VALUE", help="A param or set; wins over --data."
    )(command)
    command = click.option(
        "--data", multiple=True, type=FILE, help="A file of sets and params. Of several, the last wins."
    )(command)
    return click.argument("file", metavar="MODEL", type=FILE)(command)


def load_model(
    file: str, data: Sequence[str], settings: Sequence[str], functions: str | None, *, to_run: bool = True
) -> Model:
    return load(
        file, data=[*data, read_settings(settings)], functions=load_functions(functions, needed=to_run)
    )


def load_values(problem: Problem, file: str, *, complete: bool = False) -> dict[str, Any]:
    """Values by name, from a JSON file that holds either just those or a whole result."""
    values = read_json(read_text(file), file)
    if not isinstance(values, dict):
        raise ModelError(
            f"'{file}' must have a key for each variable, but it holds {described(values)}",
            hint='write it as {"x": 3, "on": [true, false]}, or save it with solve --json',
        )
    names = {variable.name for variable in problem.variables}
    if isinstance(values.get("values"), dict) and not values.keys() <= names:
        values = values["values"]
    read_values(problem, values, file, complete=complete)  # Checked here, so that an error names the file.
    return dict(values)
