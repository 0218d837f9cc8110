"""A rule's violation as the positive parts of some sums."""

from mixanneal.analysis.linear_form import Unsuitable
from mixanneal.compiler.lowering.formulas import Formula, Known, Operation, Select, is_literal, known
from mixanneal.compiler.lowering.operations import operate


def excesses_of(formula: Formula) -> list[Formula]:
    """Formulas whose positive parts add up to this one."""
    match formula:
        case Operation(name="excess", operands=(value, limit)):
            return [operate("add", value, operate("neg", limit))]
        case Operation(name="max", operands=(value, floor)) if _is_zero(floor) or _is_zero(value):
            return [value if _is_zero(floor) else floor]
        case Operation(name="==", operands=(count, zero)) if _is_zero(zero) and _is_count(count):
            return [operate("add", known(1), operate("neg", count))]
        case Operation(name="abs", operands=(value,)):
            return [value, operate("neg", value)]
        case Select(test=Operation(name="<", operands=(Known(), tested)), then=value, otherwise=floor):
            if tested is value and is_literal(floor, 0):
                is_distance = isinstance(value, Operation) and value.name == "abs"
                return [value.parts()[0], operate("neg", value.parts()[0])] if is_distance else [value]
    if formula.bounds.low < 0:
        raise Unsuitable
    return [formula]


def _is_zero(formula: Formula) -> bool:
    return isinstance(formula, Known) and not formula.fallible and not formula.values.any()


def _is_count(formula: Formula) -> bool:
    return not formula.real and formula.bounds.low >= 0
