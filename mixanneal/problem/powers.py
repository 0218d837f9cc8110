"""Which real powers stand for plainer arithmetic. Their last digit may differ from that of C's `pow`."""

from mixanneal.problem.expressions import Apply, Const, Expr

_PLAIN_EXPONENTS = (-1, 0.5, *range(1, 9))


def plain_exponent(node: Expr) -> float | None:
    """The written exponent of a base that varies, if the power is a reciprocal, a square root or a product.

    Those are many times faster than `pow`. A product is formed by squaring: x^5 is (x^2)^2 * x.
    """
    match node:
        case Apply(operator="pow", operands=(Expr(varies=True), Const(value=exponent))):
            return exponent if exponent in _PLAIN_EXPONENTS else None
    return None
