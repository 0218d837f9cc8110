"""Real powers that both evaluators compute without C's `pow`, from which their last digit may differ."""

from mixanneal.problem.expressions import Apply, Const, Expr

_PLAIN_EXPONENTS = (-1, 0.5, *range(1, 9))


def plain_exponent(node: Expr) -> float | None:
    """The exponent, if the power is computed as a reciprocal, a square root or a product; else None.

    That takes a constant exponent and a base that depends on variables, and is many times faster than `pow`.
    A product is formed by squaring: x^5 is (x^2)^2 * x.
    """
    match node:
        case Apply(operator="pow", operands=(Expr(varies=True), Const(value=exponent))):
            return exponent if exponent in _PLAIN_EXPONENTS else None
    return None
