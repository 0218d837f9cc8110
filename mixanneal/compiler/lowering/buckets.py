"""Group-by sums: `sum(term for j in J if key[j] == a)`, for every `a` of an outer loop.

Written out, each term would exist once for every `a`. With a bucket for each `a` it exists once, and a
change of its key moves it from one bucket to another.
"""

from collections.abc import Sequence

from mixanneal.compiler.lowering.arrays import Address, read_store
from mixanneal.compiler.lowering.folds import Folds, Groups
from mixanneal.compiler.lowering.formulas import Formula, known, literal, take
from mixanneal.compiler.lowering.generators import Lower, expand, split_filters
from mixanneal.compiler.lowering.operations import operate, or_else, select, shifted
from mixanneal.compiler.lowering.rows import Rows
from mixanneal.compiler.rewrites.nodes import (
    Clamp,
    JointOver,
    choose,
    compare,
    conjunction,
    free_indices,
    is_zero,
    number,
    substitute,
)
from mixanneal.problem.calls import has_calls
from mixanneal.problem.declarations import Param
from mixanneal.problem.expressions import (
    Aggregate,
    Apply,
    Clause,
    Compare,
    Conditional,
    Const,
    Earlier,
    Expr,
    Filter,
    Index,
    Read,
    clause_expressions,
    walk,
)
from mixanneal.problem.sets import Kind

_MOST_BUCKETS_PER_SUM = 8
"""There is a bucket for every key between the least and the greatest, so sparse keys waste memory."""


def bucketed_sum(
    clauses: Sequence[Clause], body: Expr, owners: Rows, lower: Lower, folds: Folds
) -> Formula | None:
    """The sum for each row of `owners`, or None if it is not a group-by sum."""
    if has_calls(*clause_expressions(tuple(clauses)), body):
        return None  # buckets reorder the filters, which may guard a call
    filters, body = _lift_filters(body)
    flat = list(split_filters([*clauses, *filters]))
    for place, clause in enumerate(flat):
        match clause:
            case Filter(Compare(relations=("==",), operands=(left, right))):
                for key, index in ((left, right), (right, left)):
                    before, after = flat[:place], flat[place + 1 :]
                    if isinstance(index, Index) and index in owners.columns and _fits(key, index, before):
                        return _sum(key, index, before, after, body, owners, lower, folds)
    return None


def _lift_filters(body: Expr) -> tuple[list[Filter], Expr]:
    """`t if c else 0`, `t * c` and a bare condition all mean `t for ... if c`."""
    match body:
        case Conditional(condition=condition, then=then, otherwise=otherwise) if is_zero(otherwise):
            filters, rest = _lift_filters(then)
            return [Filter(condition), *filters], choose(Const(Kind.BOOL, True), rest, otherwise)
        case Apply(operator="mul", operands=(left, right)):
            for condition, factor in ((left, right), (right, left)):
                if condition.kind is Kind.BOOL and _is_plain_data(factor):
                    return [Filter(condition)], factor
        case Expr(kind=Kind.BOOL):
            return [Filter(body)], number(1)
    return [], body


def _is_plain_data(expr: Expr) -> bool:
    if isinstance(expr, Read):
        return not expr.varies and isinstance(expr.array, Param) and expr.array.defined is None
    return isinstance(expr, Const | Index)


def _fits(key: Expr, index: Index, before: Sequence[Clause]) -> bool:
    """Whether `key == index` can pick the bucket.

    Before that test, only filters on data may read the index, since they can be moved after it.
    """
    if not key.varies or Kind.REAL in (key.kind, index.kind) or index in free_indices(key):
        return False
    return not any(_reads(c, index) and (not isinstance(c, Filter) or c.condition.varies) for c in before)


def _reads(clause: Clause, index: Index) -> bool:
    return index in free_indices(*clause_expressions((clause,)))


def _can_follow_key(index: Index, after: Sequence[Clause], body: Expr) -> bool:
    """Whether the key can replace the index in the later clauses and the body.

    Loops must not depend on variables, and a variable subscript of a varying array costs more than it saves.
    """
    if any(not isinstance(clause, Filter) and _reads(clause, index) for clause in after):
        return False
    return not any(
        (isinstance(node, Aggregate | JointOver | Earlier) or (isinstance(node, Read) and node.array.varies))
        and index in free_indices(node)
        for node in walk(*clause_expressions(tuple(after)), body)
    )


def _sum(
    key: Expr,
    index: Index,
    before: Sequence[Clause],
    after: Sequence[Clause],
    body: Expr,
    owners: Rows,
    lower: Lower,
    folds: Folds,
) -> Formula | None:
    postponed = [clause for clause in before if _reads(clause, index)]
    before, after = [clause for clause in before if clause not in postponed], [*postponed, *after]
    wanted = owners.columns[index]
    low, high = int(wanted.min()), int(wanted.max())
    width = high - low + 1
    families, family = owners.distinct([other for other in owners.columns if other is not index])
    assert family is not None
    if len(families) * width > _MOST_BUCKETS_PER_SUM * len(owners) or not _can_follow_key(index, after, body):
        return None

    bucket = Clamp(index.kind, key, low, high)
    keyed = [Filter(substitute(c.condition, {index: bucket})) if isinstance(c, Filter) else c for c in after]
    gate = conjunction([c.condition for c in before if isinstance(c, Filter)] + [compare(key, "==", key)])
    rows, guard = expand([*before, Filter(compare(key, "==", bucket)), *keyed], families, lower)
    term = lower(choose(guard, substitute(body, {index: bucket}), number(0)), rows)
    gate_formula = lower(gate, rows)
    if folds.reads_unfinished(term, gate_formula) or (postponed and gate_formula.fallible):
        return None

    groups = Groups(rows.parent, len(families), len(owners))
    store = folds.buckets(term, or_else(shifted(lower(bucket, rows), -low), literal(0)), width, groups)
    total = read_store(store, Address((store.size,), known(family * width + wanted - low)))
    if not gate_formula.fallible:
        return total
    # An undefined key spoils the sum for every `a`, not just one bucket.
    spoiled = folds.total(select(gate_formula, literal(0), literal(0)), groups)
    return operate("add", total, take(spoiled, family))
