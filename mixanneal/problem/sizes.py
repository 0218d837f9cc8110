"""Checks a model against the limits, as far as its declarations show its size."""

from collections.abc import Iterator, Sequence

from mixanneal.problem import limits
from mixanneal.problem.declarations import Array, Problem, Variable
from mixanneal.problem.errors import Place
from mixanneal.problem.expressions import Aggregate, Clause, For, clause_expressions, walk
from mixanneal.problem.sets import IndexSet


class CellCount:
    """The cells declared so far. Ask before making an array, so that a refusal costs no memory."""

    def __init__(self) -> None:
        self._cells = 0
        self._variables = 0

    def check(self, name: str, size: int, place: Place | None, *, is_variable: bool = False) -> None:
        if is_variable and self._variables + size > limits.VARIABLES.most:
            cause = f"with '{name}', the variables would have {self._variables + size:,} cells"
            raise limits.VARIABLES.refusal(cause, place)
        if self._cells + size > limits.CELLS.most:
            raise limits.CELLS.refusal(
                f"with '{name}', the arrays would have {self._cells + size:,} cells", place
            )

    def add(self, array: Array) -> None:
        self.check(array.name, array.size, array.place, is_variable=isinstance(array, Variable))
        self._cells += array.size
        self._variables += array.size if isinstance(array, Variable) else 0


def check_term_count(problem: Problem) -> None:
    """Counts the loops over whole sets. Those behind a filter are counted as they are run."""
    total = 0
    for clauses in _generators(problem):
        count = 1
        for clause in clauses:
            if not (isinstance(clause, For) and isinstance(clause.over, IndexSet)):
                break
            count *= len(clause.over)
            limits.check_terms(count, clause.index.name, clause.index.place)
            if clause is clauses[-1] and (total := total + count) > limits.TERMS.most:
                cause = f"with the loop over '{clause.index.name}', the model would have {total:,} terms"
                raise limits.TERMS.refusal(cause, clause.index.place)


def _generators(problem: Problem) -> Iterator[Sequence[Clause]]:
    roots = [let.body for let in problem.lets] + [objective.value for objective in problem.objectives]
    for rule in problem.rules:
        yield rule.clauses
        roots += [rule.condition, *clause_expressions(rule.clauses)]
    yield from (node.clauses for node in walk(*roots) if isinstance(node, Aggregate))
