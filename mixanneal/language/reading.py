"""The .anneal language: a model's text and data to a checked Problem."""

from collections.abc import Mapping

from mixanneal.data.sources import Source, read_data
from mixanneal.data.text import tidy
from mixanneal.language.externs import Functions
from mixanneal.language.parser import parse
from mixanneal.language.schema import schema_of
from mixanneal.language.statements import check
from mixanneal.problem import limits
from mixanneal.problem.declarations import Problem


@limits.exhaustion_reported()
def read_model(
    text: str, file: str = "<model>", data: Source = None, functions: Functions | None = None
) -> Problem:
    """The Problem that a text states. `file` names it in errors, each of which is a ModelError."""
    if not isinstance(functions, Mapping | None):
        raise TypeError(
            f"functions must map the names of externs to functions, got {type(functions).__name__}"
        )
    if len(text) > limits.MODEL_CHARACTERS.most:
        cause = f"'{file}' has {len(text):,} characters"
        raise limits.MODEL_CHARACTERS.refusal(cause, advice="move its numbers to a data file")
    statements = parse(tidy(text), file)
    return check(statements, read_data(data, schema_of(statements)), {} if functions is None else functions)
