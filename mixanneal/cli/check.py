"""`mixanneal check`."""

import json
from collections.abc import Sequence

import click

from mixanneal.cli.inputs import FILE, load_model, load_values, model_arguments
from mixanneal.cli.outcome import conclude, faults_reported, json_option
from mixanneal.report.description import problem_record, problem_text


@click.command()
@model_arguments
@click.option("--solution", type=FILE, help="A JSON file with a value for every variable, to be scored.")
@json_option
def check(
    file: str,
    data: Sequence[str],
    settings: Sequence[str],
    functions: str | None,
    solution: str | None,
    as_json: bool,
) -> None:
    """Validate and describe a model, or score a saved solution."""
    with faults_reported():
        model = load_model(file, data, settings, functions, to_run=solution is not None)
        problem = model.problem
        result = None if solution is None else model.evaluate(load_values(problem, solution, complete=True))
    if result is not None:
        conclude(problem, result, as_json)
    click.echo(json.dumps(problem_record(problem)) if as_json else problem_text(problem))
