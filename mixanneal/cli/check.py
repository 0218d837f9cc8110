"""`mixanneal check`."""

import json
from collections.abc import Sequence

import click

from mixanneal.cli.inputs import FILE, load_model, model_arguments
from mixanneal.cli.outcome import check_outputs, conclude, output_options, show
from mixanneal.report.description import problem_record, problem_text


@click.command()
@model_arguments
@click.option("--solution", type=FILE, help="A file with a value for every variable, to be scored.")
@output_options
def check(
    file: str,
    data: Sequence[str],
    settings: Sequence[str],
    functions: str | None,
    solution: str | None,
    as_json: bool,
    outputs: Sequence[str],
    report: str | None,
) -> None:
    """Validate and describe a model, or score a saved solution."""
    if solution is None and (outputs or report):
        raise click.UsageError("--output and --report need a --solution to write about")
    files = check_outputs(outputs, report, data)
    model = load_model(file, data, settings, functions, to_run=solution is not None)
    if solution is not None:
        conclude(model.problem, model.evaluate(solution), as_json, files)
    show(json.dumps(problem_record(model.problem)) if as_json else problem_text(model.problem))
