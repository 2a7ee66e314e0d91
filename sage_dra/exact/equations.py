r"""
Changes of a recurrence `\sum c_k(\nu) f(\nu+k) = 0`, given by its polynomials, and balancing

EXAMPLES::

    sage: from sage_dra.exact.equations import balance
    sage: R.<nu> = QQ[]
    sage: balance([R(-3), 2*nu*(2*nu - 1)], 'right')
    (gamma(-nu + 3/2)*gamma(-nu + 1), [-3, 4])
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

from sage.misc.misc_c import prod
from sage.rings.rational_field import QQ

from . import fields
from .fields import Polynomial
from .gamma_product import GammaProduct, build, check_side

Equation = Sequence[Polynomial]


def primitive(functions: Sequence[Any]) -> tuple[list[Polynomial], Any]:
    """Return coprime polynomials, integral over `\\QQ`, and the `r` by which ``functions`` were multiplied."""
    ring = functions[-1].parent()
    if ring.is_field():
        scale = reduce(lambda p, q: p.lcm(q), (c.denominator() for c in functions))
        polynomials = [c.numerator() * (scale // c.denominator()) for c in functions]
    else:
        scale, polynomials = ring.one(), list(functions)
    common = reduce(lambda p, q: p.gcd(q), polynomials)
    if common.degree() > 0:
        polynomials = [p // common for p in polynomials]
    else:
        common = scale.parent().one()
    if scale.base_ring() is QQ:
        content = reduce(lambda x, y: x.gcd(y), (c for p in polynomials for c in p.list()))
        polynomials, common = [p / content for p in polynomials], common * content
    return [scale.parent()(p) for p in polynomials], scale / common


def mirrored(equation: Equation) -> list[Polynomial]:
    r"""Return the equation of `f(-\nu)`; its left side at `\nu` is the old one at `-\nu - n`."""
    nu = equation[0].parent().gen()
    return [c(-nu - len(equation) + 1) for c in reversed(equation)]


def twisted(equation: Sequence[Any], quotient: Any) -> list[Any]:
    r"""Return the coefficients of `g \mapsto L(F g)/F`, where `F(\nu+1)/F(\nu)` is ``quotient``."""
    field = fields.join(equation[-1].base_ring(), quotient.base_ring())[0]
    quotient, nu = fields.embed_function(quotient, field), fields.polynomial_ring(field).gen()
    result, factor = [], quotient.parent().one()
    for k, c in enumerate(equation):
        result.append(fields.embed_function(c, field) * factor)
        factor *= quotient(nu + k)
    return result


def degree(equation: Equation) -> int:
    """Return the largest degree of a coefficient."""
    return int(max(c.degree() for c in equation))


def leading_slope(equation: Equation) -> Any:
    """Return the slope of the Newton polygon of the degrees at the last coefficient."""
    n = len(equation) - 1
    return min(QQ(equation[n].degree() - c.degree()) / (n - k) for k, c in enumerate(equation[:n]) if c)


def slopes(equation: Equation) -> list[tuple[Any, int]]:
    """Return the edges of the Newton polygon as (slope, length), from the last coefficient backwards."""
    edges = []
    while len(equation) > 1:
        n, slope = len(equation) - 1, leading_slope(equation)
        first = min(k for k, c in enumerate(equation) if c and equation[n].degree() - c.degree() == slope * (n - k))
        edges.append((slope, n - first))
        equation = equation[: first + 1]
    return edges


def characteristic_polynomial(equation: Equation, level: int = 0) -> Polynomial:
    r"""Return `\sum_k x^k [\nu^{N - l}] c_k` for the degree `N` and the ``level`` `l`."""
    power = degree(equation) - level
    return equation[0].parent()([c[power] if power >= 0 else 0 for c in equation])


def is_regular(equation: Equation, factor: Polynomial, multiplicity: int) -> bool:
    """Return whether the formal solutions for the zeros of ``factor`` consist of powers and logarithms."""
    return all(
        not characteristic_polynomial(equation, level) % factor ** (multiplicity - level)
        for level in range(1, multiplicity)
    )


def balance_edge(equation: Equation) -> tuple[GammaProduct, list[Polynomial]]:
    r"""
    Return a product `F` of powers of `\Gamma(a - \nu)` and the equation of `f/F`.

    No coefficient of the new equation has a higher degree than its last, and another has the same.
    """
    slope = leading_slope(equation)
    if slope.denominator() != 1:
        raise NotImplementedError(
            f"the Newton polygon has the fractional slope {slope}: solutions grow like a fractional power of "
            "the Gamma function, which is not covered; casoratian(), symmetries() and the algebra are available"
        )
    factor, current, missing = build(), list(equation), int(slope)
    while missing:
        step, current, used = min(_moves(current, 1 if missing > 0 else -1, abs(missing)), key=_merit)
        factor, missing = factor * step, missing - used
    while slope:
        options = [
            (up * down, result, 0)
            for up, middle, used in _moves(current, 1, degree(current))
            for down, result, back in _moves(middle, -1, used)
            if used == -back
        ]
        step, result, _ = min(options, key=lambda move: degree(move[1]), default=(factor, current, 0))
        if degree(result) >= degree(current):
            break
        factor, current = factor * step, result
    return factor, current


def _merit(move: tuple[GammaProduct, list[Polynomial], int]) -> Any:
    _, equation, used = move
    return equation[-1 if used > 0 else 0].degree(), sum(c.degree() for c in equation)


def _moves(equation: Equation, sign: int, most: int) -> list[tuple[GammaProduct, list[Polynomial], int]]:
    """Return the ways to take up to ``most`` Gamma functions, to the power ``sign``, out of the solutions."""
    n, nu = len(equation) - 1, equation[0].parent().gen()
    factors = [p for p in fields.irreducible_factors(equation[n if sign > 0 else 0]) if p.degree() <= most]
    candidates = list(dict.fromkeys(p(nu - j) for p in factors for j in range(n)))
    if not any(p.degree() == 1 for p in candidates):
        candidates.append(nu)
    moves = []
    for p in candidates:
        q = p * (-1) ** p.degree()
        shifts = [range(k, n) if sign > 0 else range(k) for k in range(n + 1)]
        result = primitive([c * prod(q(nu + j) for j in js) for c, js in zip(equation, shifts, strict=True)])[0]
        moves.append((build(gammas={(-1, p(-nu - 1).monic()): sign}), result, sign * p.degree()))
    return moves


def balance(equation: Equation, side: str) -> tuple[GammaProduct, list[Polynomial]]:
    """Return `F` and the balanced equation of `f/F`."""
    edges = slopes(equation)
    if len(edges) > 1:
        listed = ", ".join(str(slope) for slope, _ in edges)
        raise ValueError(
            f"no single Gamma factor balances this operator: its Newton polygon has the slopes {listed}; "
            "pole_sum('right') and pole_sum('left') give the recessive solution on each side with an integer slope"
        )
    if check_side(side) > 0:
        return balance_edge(equation)
    factor, result = balance_edge(mirrored(equation))
    return factor.reflect(0), mirrored(result)
