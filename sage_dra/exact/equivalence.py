r"""
Maps between the solutions of two recurrences

A recurrence is the list of the polynomials `c_k` in `\sum_k c_k(\nu) f(\nu + k) = 0`.
A map is `f \mapsto h(\nu) \sum_{k < n} u_k(\nu) f(\nu + k)`, given by the rational
*quotient* `h(\nu + 1)/h(\nu)` and the rational *weights* `u_k`.

EXAMPLES::

    sage: from sage_dra.exact.equivalence import find_equivalence
    sage: nu = QQ['nu'].gen()
    sage: find_equivalence([nu, nu + 2, nu^0], [nu + 1, nu + 3, nu^0])
    (1, [0, 1])
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from random import Random
from typing import Any

from sage.matrix.constructor import matrix
from sage.misc.misc_c import prod
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.qqbar import QQbar
from sage.rings.rational_field import QQ

from .fields import adjoin_root, embed_function, embed_polynomial, join, real_sign, roots_of_factor
from .polynomial_solutions import clear_denominators, polynomial_solutions
from .shift_classes import degree_at_infinity, shift_classes, shifted, span

Polynomial = Any
Function = Any
Recurrence = list[Polynomial]

_RANDOM_COMBINATIONS = 8


def primitive(coefficients: Recurrence) -> Recurrence:
    """
    Return the recurrence without a common factor.

    EXAMPLES::

        sage: from sage_dra.exact.equivalence import primitive
        sage: nu = QQ['nu'].gen()
        sage: primitive([nu, nu^2])
        [1, nu]
    """
    if len(coefficients) < 2 or not coefficients[0] or not coefficients[-1]:
        raise ValueError("the recurrence must have positive order, and nonzero first and last coefficients")
    functions = coefficients[0].parent().fraction_field()
    return clear_denominators([functions(c) for c in coefficients])


def upper_hull(coefficients: Recurrence) -> list[int]:
    r"""
    Return the `k` for which `(k, \deg c_k)` lies on the upper boundary of the convex hull of those points.

    EXAMPLES::

        sage: from sage_dra.exact.equivalence import upper_hull
        sage: nu = QQ['nu'].gen()
        sage: upper_hull([nu^0, nu, nu^0, nu^3])
        [0, 1, 3]
    """
    degrees = [c.degree() for c in coefficients]
    hull: list[int] = []
    for k in (k for k, c in enumerate(coefficients) if c):
        while len(hull) > 1:
            i, j = hull[-2:]
            if (degrees[j] - degrees[i]) * (k - i) >= (degrees[k] - degrees[i]) * (j - i):
                break
            hull.pop()
        hull.append(k)
    return hull


def _advance(source: Recurrence, row: list[Function]) -> list[Function]:
    """Return the weights of the sum that ``row`` stands for, taken at nu + 1."""
    moved = [shifted(u, 1) for u in row]
    last = moved[-1] / source[-1]
    return [(moved[k - 1] if k else 0) - last * source[k] for k in range(len(row))]


def _images(source: Recurrence, quotient: Function, weights: list[Function]) -> list[list[Function]]:
    """Return the weights of g(nu + j)/h(nu) for j = 0, ..., n, where g is the image of a solution."""
    rows = [weights]
    for _ in weights:
        rows.append([quotient * u for u in _advance(source, rows[-1])])
    return rows


def is_equivalence(source: Recurrence, target: Recurrence, quotient: Function, weights: list[Function]) -> bool:
    """
    Return whether the map takes the solutions of ``source`` one to one to those of ``target``.

    EXAMPLES::

        sage: from sage_dra.exact.equivalence import is_equivalence
        sage: nu = QQ['nu'].gen()
        sage: is_equivalence([-nu, nu^0], [-nu - 1, nu^0], 1, [nu]), is_equivalence([-nu, nu^0], [-nu, nu^0], 1, [0])
        (True, False)
    """
    functions = source[0].parent().fraction_field()
    rows = _images(source, functions(quotient), [functions(u) for u in weights])
    if any(sum(c * row[k] for c, row in zip(target, rows, strict=True)) for k in range(len(weights))):
        return False
    return all(any(row) for row in rows) and bool(matrix([clear_denominators(row) for row in rows[:-1]]).determinant())


def _universal_factor(source: Recurrence, target: Recurrence, quotient: Function) -> Function | None:
    """
    Return a rational function of which all weights are polynomial multiples, or ``None`` if they must be zero.

    With companion matrices A and B, the matrix T of the map has q T(nu + 1) A = B T. It has no pole beyond the
    singular points of a class, and each step from either end lowers its order by a known amount at most.
    """
    data = [shift_classes(f) for f in (source[0], source[-1], target[0], target[-1], quotient)]
    factor = quotient.parent().one()
    for base in {base: None for classes in data for base in classes}:
        c_first, c_last, m_first, m_last, q = (classes.get(base, {}) for classes in data)
        positions = span(c_first, c_last, m_first, m_last, q)
        left, right = [0], [0]
        for k in positions:
            left.append(left[-1] - m_last.get(k, 0) - c_first.get(k, 0) - q.get(k, 0))
        for k in reversed(positions):
            right.append(right[-1] - m_first.get(k, 0) - c_last.get(k, 0) + q.get(k, 0))
        if left[-1] > 0 or right[-1] > 0:
            return None
        for i in range(1, len(positions)):
            factor *= shifted(base, -positions[i]) ** max(left[i], right[-1 - i])
    return factor


def rational_maps(source: Recurrence, target: Recurrence, quotient: Function) -> list[list[Function]]:
    """
    Return a basis of the weights that, with this quotient, map solutions of ``source`` to solutions of ``target``.

    The recurrences have the same order and ring. The maps need not be invertible.

    EXAMPLES::

        sage: from sage_dra.exact.equivalence import rational_maps
        sage: R = QQ['nu']
        sage: rational_maps([R(2), R(-3), R(1)], [R(3), R(-4), R(1)], 1)
        [[-2, 1]]
    """
    functions = source[0].parent().fraction_field()
    quotient, order = functions(quotient), len(source) - 1
    factor = _universal_factor(source, target, quotient)
    if factor is None:
        return []
    # images[k][j][i] multiplies w_k(nu + j) f(nu + i), where the weight u_k is w_k times the factor.
    images = [_images(source, quotient, [factor * int(i == k) for i in range(order)]) for k in range(order)]
    system = []
    for i in range(order):
        flat = clear_denominators([c * images[k][j][i] for j, c in enumerate(target) for k in range(order)])
        system.append([flat[j * order : (j + 1) * order] for j in range(order + 1)])
    return [[factor * w for w in solution] for solution in polynomial_solutions(system)]


def _some_combination_is_regular(source: Recurrence, quotient: Function, maps: list[list[Function]]) -> bool:
    """Decide by the determinant of the general combination, which is a polynomial in its coefficients."""
    ring = PolynomialRing(source[0].base_ring(), len(maps) + 1, "t")
    x, *unknowns = ring.gens()
    order = len(source) - 1
    matrices = [_images(source, quotient, weights) for weights in maps]
    rows = []
    for j in range(order):
        flat = clear_denominators([u for rows_of_map in matrices for u in rows_of_map[j]])
        rows.append([sum(t * flat[i * order + k](x) for i, t in enumerate(unknowns)) for k in range(order)])
    return bool(matrix(ring, rows).determinant())


def _invertible_map(source: Recurrence, target: Recurrence, quotient: Function) -> list[Function] | None:
    maps = rational_maps(source, target, quotient)
    for weights in maps:
        if is_equivalence(source, target, quotient, weights):
            return weights
    if len(maps) < 2:
        return None
    generator = Random(0)
    for attempt in count(1):
        numbers = [generator.randint(1, attempt * attempt) for _ in maps]
        weights = [sum(t * u for t, u in zip(numbers, column, strict=True)) for column in zip(*maps, strict=True)]
        if is_equivalence(source, target, quotient, weights):
            break
        if attempt == _RANDOM_COMBINATIONS and not _some_combination_is_regular(source, quotient, maps):
            return None
    return weights


def _constant_equation(source: Recurrence, target: Recurrence, degree: int) -> Polynomial:
    """Return the polynomial whose zeros are the x for which a quotient x nu^degree + ... matches the growth rates."""
    ring, hull = source[0].parent(), upper_hull(source)
    offsets = {target[k].degree() + k * degree - source[k].degree() for k in hull}
    if hull != upper_hull(target) or len(offsets) > 1:
        return ring.one()
    ratios = {k: source[k].leading_coefficient() / target[k].leading_coefficient() for k in hull}
    equation = ring.zero()
    for k in hull[1:]:
        equation = equation.gcd(ring.gen() ** k - ratios[k] / ratios[0])
    return equation


def constant_roots(equation: Polynomial) -> Iterator[Any]:
    """
    Yield one zero of each irreducible factor in a field that contains it; 1 and other simple ones come first.

    EXAMPLES::

        sage: from sage_dra.exact.equivalence import constant_roots
        sage: x = QQ['nu'].gen()
        sage: [root.minpoly() for root in constant_roots(x^4 - 1)]
        [x - 1, x + 1, x^2 + 1]
    """
    factors = [p.monic() for p, _ in equation.factor()]
    for factor in sorted(factors, key=lambda p: (p.degree(), p(1) != 0, p[0] not in QQ or QQ(p[0]) > 0)):
        if factor.degree() == 1:
            yield -factor[0]
        else:
            root = max(roots_of_factor(factor), key=lambda r: (real_sign(r) != 0, real_sign(r)))
            yield adjoin_root(factor, QQbar(root))[2]


def _quotients(source: Recurrence, target: Recurrence, gamma_factor: bool) -> Iterator[Function]:
    """Yield every quotient, up to conjugation and r(nu + 1)/r(nu), whose n-th power is the ratio of determinants."""
    order, functions = len(source) - 1, source[0].parent().fraction_field()
    factors = []
    for base, multiplicities in shift_classes(functions(target[0] * source[-1], target[-1] * source[0])).items():
        total = sum(multiplicities.values())
        if total % order or (total and not gamma_factor):
            return
        # Each factor stands for n of the determinant's, and is put in their midst to keep the weights small.
        places = sorted(k for k, m in multiplicities.items() if m * total > 0 for _ in range(abs(m)))
        factors += [shifted(base, -places[i + order - 1]) ** (total // abs(total)) for i in range(0, abs(total), order)]
    monic = prod(factors, functions.one())
    equation = _constant_equation(source, target, degree_at_infinity(monic))
    if gamma_factor:
        yield from (embed_function(monic, x.parent()) * x for x in constant_roots(equation))
    elif equation(1) == 0:
        yield monic


def find_equivalence(
    source: Recurrence, target: Recurrence, gamma_factor: bool = False
) -> tuple[Function, list[Function]] | None:
    """
    Return the quotient and weights of an invertible map from ``source`` to ``target``, or ``None`` if there is none.

    Without ``gamma_factor`` the quotient is 1. With it, the field may grow by a radical.

    EXAMPLES::

        sage: from sage_dra.exact.equivalence import find_equivalence
        sage: nu = QQ['nu'].gen()
        sage: find_equivalence([nu, nu + 2, nu^0], [4*nu, 2*nu + 4, nu^0]) is None
        True
        sage: find_equivalence([nu, nu + 2, nu^0], [4*nu, 2*nu + 4, nu^0], gamma_factor=True)
        (2, [1, 0])
    """
    source, target = primitive(source), primitive(target)
    if len(source) != len(target):
        return None
    field = join(source[0].base_ring(), target[0].base_ring())[0]
    source, target = ([embed_polynomial(c, field) for c in recurrence] for recurrence in (source, target))
    for quotient in _quotients(source, target, gamma_factor):
        first, second = ([embed_polynomial(c, quotient.base_ring()) for c in r] for r in (source, target))
        weights = _invertible_map(first, second, quotient)
        if weights is not None:
            return quotient, normalized_weights(weights)
    return None


def normalized_weights(weights: list[Function]) -> list[Function]:
    """
    Return the constant multiple of the weights in which the last nonzero one is a quotient of monic polynomials.

    EXAMPLES::

        sage: from sage_dra.exact.equivalence import normalized_weights
        sage: nu = QQ['nu'].gen()
        sage: normalized_weights([4/nu, 2/nu])
        [2/nu, 1/nu]
    """
    last = next(u for u in reversed(weights) if u)
    scale = last.denominator().leading_coefficient() / last.numerator().leading_coefficient()
    return [u * scale for u in weights]
