r"""
Polynomial solutions of a square system of recurrences

A system is a list of equations. An equation is a list, over `j`, of the lists
of polynomials `p_{jk}` in `\sum_{j,k} p_{jk}(\nu)\, w_k(\nu + j) = 0`. The
equations must be independent.

EXAMPLES::

    sage: from sage_dra.exact.polynomial_solutions import polynomial_solutions
    sage: nu = QQ['nu'].gen()
    sage: polynomial_solutions([[[-nu - 2], [nu]]])
    [[nu^2 + nu]]
"""

from __future__ import annotations

from typing import Any

from sage.matrix.constructor import matrix
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ

from .shift_classes import shifted

Polynomial = Any
Equation = list[list[Polynomial]]
# Entry [t][k] is the polynomial in m that multiplies the coefficient of nu^(m + t) in w_k.
Band = list[list[Polynomial]]

_LARGEST_DEGREE = 500


def _band(equation: Equation, terms: int) -> Band:
    """Return the first ``terms`` terms of the relation that ``equation`` imposes on the coefficients of a solution."""
    ring = equation[0][0].parent()
    top = max(p.degree() for row in equation for p in row)
    band = []
    for t in range(terms):
        binomial, entries = ring.one(), [ring.zero()] * len(equation[0])
        for i in range(t + 1):
            # (nu + j)^(m + t) contributes binomial(m + t, i) j^i nu^(m + t - i).
            if top - t + i >= 0:
                for k in range(len(entries)):
                    entries[k] += binomial * sum(row[k][top - t + i] * j**i for j, row in enumerate(equation))
            binomial = binomial * ring([t - i, 1]) * QQ((1, i + 1))
        band.append(entries)
    return band


def _largest_integer_zero(polynomial: Polynomial) -> int:
    """Return the largest zero among 0, 1, 2, ..., or -1."""
    field = polynomial.base_ring()
    if field is not QQ:
        coordinates = [QQ["m"](list(row)) for row in zip(*(c.list() for c in polynomial.list()), strict=True)]
        polynomial = _gcd(coordinates)
    return max([-1] + [int(r) for r in polynomial.roots(multiplicities=False) if r in ZZ])


def _gcd(polynomials: list[Polynomial]) -> Polynomial:
    result = polynomials[0]
    for p in polynomials[1:]:
        if result.degree() == 0:
            break
        result = result.gcd(p)
    return result


def _dependence(rows: list[list[Polynomial]]) -> list[Polynomial]:
    """Return coprime polynomial weights with which the rows of a singular matrix sum to zero."""
    functions = rows[0][0].parent().fraction_field()
    size = len(rows)
    reduced: list[tuple[int, list[Any]]] = []
    for i, row in enumerate(rows):
        current = [functions(p) for p in row] + [functions(int(i == j)) for j in range(size)]
        for column, pivot in reduced:
            ratio = current[column] / pivot[column]
            current = [x - ratio * y for x, y in zip(current, pivot, strict=True)]
        if not any(current[:size]):
            return clear_denominators(current[size:])
        reduced.append((next(k for k in range(size) if current[k]), current))
    raise ArithmeticError("the matrix is not singular")


def clear_denominators(functions: list[Any]) -> list[Polynomial]:
    """
    Return coprime polynomials that are proportional to the rational ``functions``, which are not all zero.

    EXAMPLES::

        sage: from sage_dra.exact.polynomial_solutions import clear_denominators
        sage: nu = QQ['nu'].gen()
        sage: clear_denominators([(nu + 1)/nu, (nu + 1)/nu^2])
        [nu, 1]
    """
    common = functions[0].denominator()
    for f in functions[1:]:
        common = common.lcm(f.denominator())
    polynomials = [f.numerator() * (common // f.denominator()) for f in functions]
    divisor = _gcd(polynomials)
    return [p // divisor for p in polynomials]


def _bound_from_bands(bands: list[Band]) -> int | None:
    """Make the leading matrix regular by row operations; return ``None`` if the terms run out first."""
    # Relation i holds for every m > exceptions[i]; a division by a polynomial loses its zeros.
    exceptions: list[int | None] = [None] * len(bands)
    while True:
        for i, band in enumerate(bands):
            skipped = next((t for t, entries in enumerate(band) if any(entries)), None)
            if skipped is None:
                return None
            bands[i] = [[shifted(p, -skipped) for p in entries] for entries in band[skipped:]]
            last = exceptions[i]
            exceptions[i] = None if last is None else last + skipped
        leading = [band[0] for band in bands]
        determinant = matrix(leading).determinant()
        if determinant:
            return max([_largest_integer_zero(determinant)] + [e for e in exceptions if e is not None])
        weights = _dependence(leading)
        used = [i for i, w in enumerate(weights) if w]
        target = min(used, key=lambda i: len(bands[i]))
        combined = [
            [sum(weights[i] * bands[i][t][k] for i in used) for k in range(len(bands))]
            for t in range(len(bands[target]))
        ]
        lost = [e for e in (exceptions[i] for i in used) if e is not None]
        divisor = _gcd([p for entries in combined for p in entries])
        if divisor.degree() > 0:
            combined = [[p // divisor for p in entries] for entries in combined]
            lost.append(_largest_integer_zero(divisor))
        bands[target], exceptions[target] = combined, max(lost, default=None)


def degree_bound(system: list[Equation]) -> int:
    r"""
    Return a bound for the degrees of the polynomial solutions, and -1 if there is none but zero.

    The coefficient of each power of `\nu` in an equation relates those of the
    solution. Once the matrix that multiplies the coefficients of `\nu^m` is
    regular for general `m`, the degree is a zero of its determinant. Rows are
    combined until it is, which is Abramov's EG elimination.

    EXAMPLES::

        sage: from sage_dra.exact.polynomial_solutions import degree_bound
        sage: nu = QQ['nu'].gen()
        sage: degree_bound([[[-nu - 40], [nu]]]), degree_bound([[[-nu - 1/2], [nu]]])
        (40, -1)
    """
    terms = len(system[0]) + 1
    while True:
        bound = _bound_from_bands([_band(equation, terms) for equation in system])
        if bound is not None:
            return bound
        terms *= 2


def _relations(rows: list[list[Any]], field: Any) -> list[list[Any]]:
    """Return the echelon basis of the linear relations of the rows, found over the rationals, where that is fast."""
    if field is QQ:
        return [list(v) for v in matrix(QQ, rows).left_kernel().basis()]
    powers, degree = field.power_basis(), field.degree()
    coordinates = [[x for c in row for x in (c * power).list()] for row in rows for power in powers]
    # Each relation over the field gives as many rational ones as the degree; one of them begins with 1.
    return [
        [field(v[i : i + degree]) for i in range(0, len(v), degree)]
        for v in _relations(coordinates, QQ)
        if next(i for i, x in enumerate(v) if x) % degree == 0
    ]


def polynomial_solutions(system: list[Equation]) -> list[list[Polynomial]]:
    """
    Return a basis of the polynomial solutions, those of low degree first.

    EXAMPLES:

    The system `w_0(x + 1) - w_0(x) = w_1(x)`, `w_1(x + 1) = w_1(x)`::

        sage: from sage_dra.exact.polynomial_solutions import polynomial_solutions
        sage: R = QQ['nu']
        sage: system = [[[-1, -1], [1, 0]], [[0, -1], [0, 1]]]
        sage: polynomial_solutions([[[R(p) for p in row] for row in equation] for equation in system])
        [[1, 0], [nu, 1]]
    """
    bound = degree_bound(system)
    if bound < 0:
        return []
    if bound > _LARGEST_DEGREE:
        raise ValueError(f"the degree of a polynomial solution is limited to {_LARGEST_DEGREE}, but may be {bound}")
    ring, size = system[0][0][0].parent(), len(system)
    lengths = [bound + 1 + max(p.degree() for row in equation for p in row) for equation in system]
    images = []
    for _ in range(bound + 1):
        for k in range(size):
            totals: list[Polynomial] = [sum(row[k] for row in equation) for equation in system]
            images.append([c for p, length in zip(totals, lengths, strict=True) for c in p.padded_list(length)])
        system = [[[p * ring([j, 1]) for p in row] for j, row in enumerate(equation)] for equation in system]
    kernel = _relations(images[::-1], ring.base_ring())
    return [[ring(v[::-1][k::size]) for k in range(size)] for v in reversed(kernel)]
