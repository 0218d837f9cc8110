"""What tells one model from another, for a checkpoint."""

from mixanneal.problem.declarations import Array, Problem, Rule
from mixanneal.problem.expressions import Index
from mixanneal.problem.moves import Move
from mixanneal.runtime.digests import digest_of_numbers, digest_of_structure
from mixanneal.runtime.search_problem import Identity

_WORDING = (
    (object, "place"),
    (Problem, "method"),
    (Array, "name"),
    (Rule, "name"),
    (Index, "name"),
    (Move, "text"),
)
"""Fields left out of the digest: comments, layout, generated names and `solve with` change no model."""


def identity_of(problem: Problem) -> Identity:
    names = [f"{variable.name}{list(variable.shape)}" for variable in problem.variables]
    data = digest_of_numbers(names, [param.values for param in problem.params])
    return Identity(data, digest_of_structure(problem, _WORDING), is_complete=not problem.externs)
