"""Which variables an expression reads, and how to name the parts of a model for its author."""

from collections.abc import Iterable, Iterator

from mixanneal.problem.declarations import Array, Durations, Let, Pool, Problem, Rule, RuleGroup, Variable
from mixanneal.problem.expressions import Expr, Read, clause_expressions, walk
from mixanneal.problem.moves import Move, all_steps, expressions_of
from mixanneal.problem.strategy import at_line, listed


class Sources:
    """The declared variables behind the expressions of one problem, through its lets and pools."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._of_lets: dict[Array, frozenset[Variable]] = {}
        for let in problem.lets:
            self._of_lets[let] = self.of(let.body)

    def of(self, *exprs: Expr) -> frozenset[Variable]:
        return frozenset().union(*map(self.of_array, arrays_read(*exprs)))

    def of_array(self, array: Array) -> frozenset[Variable]:
        if isinstance(array, Variable):
            return frozenset(array.members if isinstance(array, Pool) else (array,))
        return self._of_lets[array]

    def lets_behind(self, *exprs: Expr) -> tuple[Let, ...]:
        """Those that the expressions need, in their order."""
        read = arrays_read(*exprs)
        for let in reversed(self._problem.lets):
            if let in read:
                read |= arrays_read(let.body)
        return tuple(let for let in self._problem.lets if let in read)

    def nodes_behind(self, *exprs: Expr) -> Iterator[Expr]:
        return walk(*exprs, *(let.body for let in self.lets_behind(*exprs)))


def arrays_read(*exprs: Expr) -> set[Array]:
    """The variables, pools and lets that stand in the expressions themselves."""
    varying = (expr for expr in exprs if expr.varies)
    return {node.array for node in walk(*varying) if isinstance(node, Read) and node.array.varies}


def expressions_in(move: Move) -> list[Expr]:
    return [root for step in all_steps(move.steps) for root in expressions_of(step)]


def all_expressions(problem: Problem) -> list[Expr]:
    """The roots of its lets, rules, objectives and moves."""
    roots = [let.body for let in problem.lets] + [objective.value for objective in problem.objectives]
    for rule in problem.rules:
        roots += [rule.condition, *clause_expressions(rule.clauses)]
    return roots + [root for move in problem.moves for root in expressions_in(move)]


def named_rules(rules: Iterable[Rule]) -> str:
    """As in "the rule 'room' (line 7)"."""
    names = [at_line(f"'{rule.name}'", rule.place) for rule in rules]
    return f"the rule{'s' * (len(set(names)) > 1)} {listed(names)}"


def rule_names(rule: Rule) -> tuple[str, ...]:
    """As the user wrote them."""
    return rule.names if isinstance(rule, RuleGroup) else (rule.name,)


def named_objective(problem: Problem, rank: int) -> str:
    if rank >= len(problem.objectives):
        soft = [rule for rule in problem.rules if rule.weight is not None]
        return f"the cost of {named_rules(soft)}" if soft else "the objective"
    return at_line("the objective", problem.objectives[rank].place)


def named_variables(variables: Iterable[Array]) -> str:
    """By the user's names. Those that presolve makes begin with the name that they replace.

    A free duration goes by its task's name.
    """
    names = (
        each.name.removesuffix(".duration")
        if isinstance(each, Variable) and isinstance(each.domain, Durations)
        else each.name.partition(" (")[0]
        for each in variables
    )
    return listed([f"'{name}'" for name in names])
