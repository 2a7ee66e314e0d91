r"""
Irreducible factors, sorted into classes that differ by integer shifts

A class is named by its *base*, the monic member `P` for which the mean of the
zeros has its rational part in `[0, 1)`. The member `P(\nu - k)` has *position* `k`.

EXAMPLES::

    sage: from sage_dra.exact.shift_classes import shift_classes
    sage: nu = QQ['nu'].gen()
    sage: shift_classes((nu - 3)^2 / (nu + 1))
    {nu: {-1: -1, 3: 2}}
"""

from __future__ import annotations

from typing import Any

from .fields import rational_part

Polynomial = Any
Function = Any

_LONGEST_SPAN = 500


def shifted(function: Function, k: Any) -> Function:
    r"""
    Return the polynomial or rational function at `\nu + k`.

    EXAMPLES::

        sage: from sage_dra.exact.shift_classes import shifted
        sage: nu = QQ['nu'].gen()
        sage: shifted(1/nu, 2)
        1/(nu + 2)
    """
    ring = function.parent()
    if not k:
        return function
    if ring.is_field():
        return ring(shifted(function.numerator(), k), shifted(function.denominator(), k))
    return ring(function(ring([k, 1])))


def mean_zero(polynomial: Polynomial) -> Any:
    """
    Return the mean of the zeros of a polynomial of positive degree.

    EXAMPLES::

        sage: from sage_dra.exact.shift_classes import mean_zero
        sage: mean_zero(QQ['nu']([7, -3, 2]))
        3/4
    """
    degree = polynomial.degree()
    return -polynomial[degree - 1] / (degree * polynomial[degree])


def locate(factor: Polynomial) -> tuple[Polynomial, int]:
    """
    Return the base of the class of an irreducible polynomial, and its position.

    EXAMPLES::

        sage: from sage_dra.exact.shift_classes import locate
        sage: locate(QQ['nu']([-7, 2]))
        (nu - 1/2, 3)
    """
    position = rational_part(mean_zero(factor)).floor()
    return shifted(factor.monic(), position), int(position)


def shift_classes(function: Function) -> dict[Polynomial, dict[int, int]]:
    """
    Return, for each base, the multiplicities of the factors of the nonzero ``function`` by position.

    EXAMPLES::

        sage: from sage_dra.exact.shift_classes import shift_classes
        sage: nu = QQ['nu'].gen()
        sage: shift_classes((nu^2 + 1) * (nu^2 - 2*nu + 2))
        {nu^2 + 1: {0: 1, 1: 1}}
    """
    parts = (
        [(function.numerator(), 1), (function.denominator(), -1)] if function.parent().is_field() else [(function, 1)]
    )
    classes: dict[Polynomial, dict[int, int]] = {}
    for part, sign in parts:
        for factor, multiplicity in part.factor() if part.degree() > 0 else ():
            base, position = locate(factor)
            classes.setdefault(base, {})[position] = sign * int(multiplicity)
    return classes


def span(*multiplicities: dict[int, int]) -> range:
    """
    Return the positions from the first to the last one that occurs; refuse a span that is too long to walk.

    EXAMPLES::

        sage: from sage_dra.exact.shift_classes import span
        sage: span({2: 1}, {-1: 3})
        range(-1, 3)
        sage: span({0: 1, 1000: 1})
        Traceback (most recent call last):
        ...
        ValueError: the integer distance between singular points is limited to 500, but is 1000
    """
    positions = [k for m in multiplicities for k in m]
    distance = max(positions) - min(positions)
    if distance > _LONGEST_SPAN:
        raise ValueError(
            f"the integer distance between singular points is limited to {_LONGEST_SPAN}, but is {distance}"
        )
    return range(min(positions), max(positions) + 1)


def degree_at_infinity(function: Function) -> int:
    """
    Return the degree of the numerator minus that of the denominator of a nonzero rational function.

    EXAMPLES::

        sage: from sage_dra.exact.shift_classes import degree_at_infinity
        sage: degree_at_infinity(1 / QQ['nu'].gen())
        -1
    """
    return int(function.numerator().degree() - function.denominator().degree())
