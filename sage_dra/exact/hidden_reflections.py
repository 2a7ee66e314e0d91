r"""
Reflections `f \mapsto h(\nu) \sum_k u_k(\nu) f(a - \nu + k)` of a recurrence

Such a map is an equivalence from the reflected recurrence to the given one, and
depends on `a` only modulo integers. Finitely many `a` are possible, unless the
recurrence is equivalent to one with constant coefficients.

EXAMPLES::

    sage: from sage_dra.exact.hidden_reflections import center_candidates, hidden_reflection
    sage: nu = QQ['nu'].gen()
    sage: cat_eye = [-3*(nu - 1)*(13*nu - 4)*(3*nu - 4), -455*nu^3 + 1050*nu^2 - 691*nu + 120,
    ....:            9*(13*nu - 17)*nu*(3*nu - 2)]
    sage: [a for a in center_candidates(cat_eye) if hidden_reflection(cat_eye, a)]
    [0]
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any

from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from .equivalence import find_equivalence, is_equivalence, normalized_weights, upper_hull
from .fields import embed, embed_polynomial, rational_part
from .plain_reflections import reflected
from .shift_classes import degree_at_infinity, locate, mean_zero, shift_classes, shifted, span

Polynomial = Any
Function = Any
Number = Any
Recurrence = list[Polynomial]


def _passes_as_scalar(coefficients: Recurrence, base: Polynomial, first: dict[int, int], last: dict[int, int]) -> bool:
    """Return whether all solutions gain the same order in crossing a class of singular points."""
    order, ring = len(coefficients) - 1, base.parent()
    # The companion matrix times c_n has determinant c_0 c_n^(n - 1), up to sign.
    modulus = base ** ((sum(first.values()) + (order - 1) * sum(last.values())) // order)
    product = matrix.identity(ring, order)
    for k in span(first, last):
        c = [shifted(p, k) % modulus for p in coefficients]
        rows = [[c[-1] * int(j == i + 1) for j in range(order)] for i in range(order - 1)] + [[-p for p in c[:-1]]]
        product = (matrix(ring, rows) * product).apply_map(lambda p: p % modulus, ring)
    return bool(product.is_zero())


def _centers_from_singular_points(coefficients: Recurrence) -> list[Number] | None:
    """Return the centers that map one class, which no map removes, to a singular one; ``None`` without such a class."""
    order = len(coefficients) - 1
    first, last = shift_classes(coefficients[0]), shift_classes(coefficients[-1])
    classes = {base: (first.get(base, {}), last.get(base, {})) for base in (*first, *last)}
    essential = [base for base, (i, j) in classes.items() if (sum(i.values()) - sum(j.values())) % order]
    if not essential:
        essential = [base for base, (i, j) in classes.items() if not _passes_as_scalar(coefficients, base, i, j)]
    if not essential:
        return None
    ring = coefficients[0].parent()
    centers = (mean_zero(essential[0]) + mean_zero(base) for base in essential)
    return [a for a in centers if all(locate(base(ring([a, -1])))[0] in essential for base in essential)]


def _slope_invariant(coefficients: Recurrence, vertex: int, depth: int) -> tuple[int, Number]:
    """
    Return d and c for a function C nu^d (1 + c/nu + ...), of which a map changes c by an integer at most.

    Over the series in 1/nu, the operator splits at a vertex of its Newton polygon. The pivots of its band
    matrix tend to the coefficient at which the two factors meet, and so give their determinants.
    """
    order, functions = len(coefficients) - 1, coefficients[0].parent().fraction_field()
    rows = [
        [
            functions(shifted(coefficients[vertex + j - i], i) if 0 <= vertex + j - i <= order else 0)
            for j in range(depth)
        ]
        for i in range(depth)
    ]
    while len(rows) > 1:
        pivot = rows.pop()
        rows = [[x - row[-1] / pivot[-1] * y for x, y in zip(row[:-1], pivot[:-1], strict=True)] for row in rows]
    value = (rows[0][0] / coefficients[-1]) ** order / (coefficients[0] / coefficients[-1]) ** (order - vertex)
    top, bottom = (-p.degree() * mean_zero(p) if p.degree() else 0 for p in (value.numerator(), value.denominator()))
    return degree_at_infinity(value), top - bottom


def _centers_from_infinity(coefficients: Recurrence) -> list[Number] | None:
    """Return the centers that match the powers of nu in the formal solutions; ``None`` if those have one growth."""
    hull, mirror = upper_hull(coefficients), reflected(coefficients, 0)
    slopes = [QQ((coefficients[j].degree() - coefficients[i].degree(), j - i)) for i, j in pairwise(hull)]
    if slopes[0] == slopes[-1]:
        return None
    mirrored = [len(coefficients) - 1 - k for k in reversed(hull)]
    if mirrored != hull or len({s + t for s, t in zip(slopes, reversed(slopes), strict=True)}) > 1:
        return []
    gap, vertex = max((s - t, k) for (s, t), k in zip(pairwise(slopes), hull[1:-1], strict=True))
    # A pivot from a block of this size is right up to a relative error of order nu^(-gap depth).
    depth = int((1 / gap).floor()) + 2
    degree, exponent = _slope_invariant(coefficients, vertex, depth)
    difference = _slope_invariant(mirror, vertex, depth)[1] - exponent
    field = coefficients[0].base_ring()
    return [field(difference + k) / degree for k in range(abs(degree))]


def center_candidates(coefficients: Recurrence) -> list[Number] | None:
    """
    Return numbers among which, modulo integers, are all centers; or ``None`` if all numbers or none are centers.

    EXAMPLES::

        sage: from sage_dra.exact.hidden_reflections import center_candidates
        sage: R.<nu> = QQ[]
        sage: center_candidates([R(1), nu - 1/5, R(1)])
        [2/5, 9/10]
        sage: center_candidates([R(1), R(3), R(1)]) is None
        True
    """
    centers = _centers_from_singular_points(coefficients)
    if centers is None:
        centers = _centers_from_infinity(coefficients)
    if centers is None:
        return None
    return sorted(dict.fromkeys(a - rational_part(a).floor() for a in centers), key=rational_part)


def _moved(coefficients: Recurrence, center: Number, weights: list[Function], direction: int) -> list[Function]:
    """Return the weights that give the same sum when the center is moved by 1 or -1."""
    argument = coefficients[0].parent()([center + min(direction, 0), -1])
    c = [argument.parent()(p(argument)) for p in coefficients]
    if direction > 0:
        return [u - weights[0] * p / c[0] for u, p in zip([*weights[1:], 0], c[1:], strict=True)]
    return [u - weights[-1] * p / c[-1] for u, p in zip([0, *weights[:-1]], c[:-1], strict=True)]


def _size(weights: list[Function]) -> int:
    return sum(1 + u.numerator().degree() + u.denominator().degree() for u in weights if u)


def _simplified(coefficients: Recurrence, center: Number, weights: list[Function]) -> tuple[Number, list[Function]]:
    """Move the center by integers for as long as that lowers the degrees of the weights."""
    for direction in (1, -1):
        while _size(moved := _moved(coefficients, center, weights, direction)) < _size(weights):
            center, weights = center + direction, moved
    return center, weights


def _middle(coefficients: Recurrence) -> Any:
    """Return a point amid the singular ones, about which a reflection has small bounds; apparent ones count least."""
    first, last = shift_classes(coefficients[0]), shift_classes(coefficients[-1])
    points: dict[bool, list[Any]] = {True: [], False: []}
    for base in {**first, **last}:
        orders = [first.get(base, {}), last.get(base, {})]
        points[sum(orders[0].values()) != sum(orders[1].values())] += [
            rational_part(mean_zero(base)) + k for part in orders for k, m in part.items() for _ in range(m)
        ]
    chosen = points[True] or points[False] or [rational_part(mean_zero(c)) for c in coefficients if c.degree() > 0]
    return sum(chosen, QQ.zero()) / max(len(chosen), 1)


def hidden_reflection(
    coefficients: Recurrence, center: Number, exactly: bool = False
) -> tuple[Number, Function, list[Function]] | None:
    r"""
    Return the center, `h(\nu + 1)/h(\nu)` and the weights of an invertible reflection, or ``None`` if there is none.

    The center is ``center`` plus an integer that keeps the weights small, or ``center`` itself with ``exactly``.

    EXAMPLES::

        sage: from sage_dra.exact.hidden_reflections import hidden_reflection
        sage: R.<nu> = QQ[]
        sage: hidden_reflection([R(1), nu - 1/5, R(1)], 2/5)
        (12/5, -1, [1, 0])
        sage: hidden_reflection([R(1), nu - 1/5, R(1)], 9/10) is None
        True
    """
    order = len(coefficients) - 1
    if not exactly:
        center += (2 * _middle(coefficients) + 1 - rational_part(center)).round()
    found = find_equivalence(reflected(coefficients, center + order - 1), coefficients, gamma_factor=True)
    if found is None:
        return None
    quotient, weights = found[0], found[1][::-1]
    field = quotient.base_ring()
    coefficients, center = [embed_polynomial(c, field) for c in coefficients], embed(center, field)
    if not exactly:
        center, weights = _simplified(coefficients, center, weights)
        while not weights[0]:
            center, weights = center + 1, _moved(coefficients, center, weights, 1)
    weights = normalized_weights(weights)
    if not is_equivalence(reflected(coefficients, center + order - 1), coefficients, quotient, weights[::-1]):
        raise ArithmeticError(f"the reflection with center {center} fails its check")
    return center, quotient, weights
