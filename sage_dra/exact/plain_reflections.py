r"""
Reflections `f \mapsto h(\nu) f(a - \nu)` of a recurrence, found from its invariants

If only shifts by multiples of `m` occur in the recurrence, it constrains only
`h(\nu + m)/h(\nu)`. That `m` is called the *step*; it is 1 unless middle
coefficients vanish.

EXAMPLES::

    sage: from sage_dra.exact.plain_reflections import plain_center
    sage: nu = QQ['nu'].gen()
    sage: plain_center([3*(4*nu - 5)*(nu - 1), -28*nu^2 + 28*nu - 9, 4*nu*(4*nu + 1)])
    (3, False)
"""

from __future__ import annotations

from typing import Any

from sage.misc.misc_c import prod
from sage.rings.integer_ring import ZZ

from .equivalence import constant_roots
from .fields import embed_function
from .shift_classes import mean_zero, shift_classes, shifted

Polynomial = Any
Function = Any
Number = Any
Recurrence = list[Polynomial]


def reflected(coefficients: Recurrence, center: Number) -> Recurrence:
    r"""
    Return the recurrence of `f(a - \nu)`, where `a` is ``center``.

    EXAMPLES::

        sage: from sage_dra.exact.plain_reflections import reflected
        sage: nu = QQ['nu'].gen()
        sage: reflected([-nu, nu^0], 1)
        [1, nu]
    """
    ring = coefficients[0].parent()
    argument = ring([center - (len(coefficients) - 1), -1])
    return [ring(c(argument)) for c in reversed(coefficients)]


def _iterated(quotient: Function, step: int, length: int) -> Function:
    """Return h(nu + length)/h(nu) from h(nu + step)/h(nu)."""
    return prod((shifted(quotient, k) for k in range(0, length, step)), quotient.parent().one())


def _gauge(coefficients: Recurrence) -> tuple[int, Function]:
    """Return the step m, and a function of the c_k that gains h(nu + m)/h(nu) when each c_k gains h(nu + k)."""
    step, result = 0, None
    for k, c in enumerate(coefficients):
        if k and c and step != 1:
            # Euclid's algorithm: h(nu + i)/h(nu) over h(nu + i)/h(nu + i - j) is h(nu + i - j)/h(nu).
            i, first, j, second = k, c / coefficients[0], step, result
            while j:
                if i >= j:
                    i, first = i - j, first / shifted(second, i - j)
                else:
                    i, first, j, second = j, second, i, first
            step, result = i, first
    return step, result


def _invariants(coefficients: Recurrence) -> list[Function]:
    """Return the coefficients in a normal form that no factor h changes."""
    step, gauge = _gauge(coefficients)
    return [c / coefficients[0] / _iterated(gauge, step, k) for k, c in enumerate(coefficients) if c]


def plain_center(coefficients: Recurrence) -> tuple[Number, bool] | None:
    """
    Return the center of the plain reflection and whether every other number is one too, or ``None``.

    EXAMPLES::

        sage: from sage_dra.exact.plain_reflections import plain_center
        sage: nu = QQ['nu'].gen()
        sage: plain_center([-nu, nu^0])
        (0, True)
        sage: plain_center([nu, nu^2 + nu + 7, nu^2 + 1]) is None
        True
    """
    field = coefficients[0].base_ring()
    if [bool(c) for c in coefficients] != [bool(c) for c in reversed(coefficients)]:
        return None
    # Moving the center by a shifts the invariants of the reflected recurrence by -a.
    pairs = list(zip(_invariants(coefficients), _invariants(reflected(coefficients, 0)), strict=True))
    centers = (
        mean_zero(p) - mean_zero(q)
        for f, g in pairs
        for p, q in ((f.numerator(), g.numerator()), (f.denominator(), g.denominator()))
        if p.degree() > 0 and q.degree() > 0
    )
    center = next(centers, None)
    if any(f != shifted(g, -(center or 0)) for f, g in pairs):
        return None
    return (_convenient_center(coefficients), True) if center is None else (field(center), False)


def _convenient_center(coefficients: Recurrence) -> Number:
    """Return a center, of a recurrence for which any will do, that has a factor of step 1 if one is easily seen."""
    field, (step, gauge) = coefficients[0].base_ring(), _gauge(coefficients)
    if step == 1:
        return field.zero()
    # A class of factors that has no root by itself must be reflected onto another such class.
    means = [mean_zero(base) for base, orders in shift_classes(gauge).items() if _divided(orders, step)[1]]
    sums = [means[0] + mean for mean in means] or [field.zero()]
    centers = (total + k for total in sums for k in range(step))
    return next((a for a in centers if _monic_root(_step_quotient(coefficients, a), step) is not None), field.zero())


def _step_quotient(coefficients: Recurrence, center: Number) -> Function:
    return _gauge(reflected(coefficients, center))[1] / _gauge(coefficients)[1]


def _divided(multiplicities: dict[int, int], step: int) -> tuple[Polynomial, Polynomial]:
    """Divide the multiplicities in a class, counted back from the last position, by 1 + z + ... + z^(step - 1)."""
    counts, top = ZZ["z"], max(multiplicities)
    return counts({top - k: m for k, m in multiplicities.items()}).quo_rem(counts([1] * step))


def _monic_root(function: Function, step: int) -> Function | None:
    """Return the monic q for which q(nu) ... q(nu + step - 1) is a constant times ``function``, if there is one."""
    root = function.parent().one()
    for base, multiplicities in shift_classes(function).items():
        exponents, rest = _divided(multiplicities, step)
        if rest:
            return None
        root *= prod(shifted(base, k - max(multiplicities)) ** e for k, e in enumerate(exponents.list()))
    return root


def plain_factor(coefficients: Recurrence, center: Number) -> tuple[Function, int]:
    r"""
    Return `h(\nu + m)/h(\nu)` and `m` for the plain reflection at ``center``; `m` is 1 if it can be, else the step.

    EXAMPLES::

        sage: from sage_dra.exact.plain_reflections import plain_factor
        sage: R.<nu> = QQ[]
        sage: plain_factor([-nu, R(1)], 1)
        (-nu^2, 1)
        sage: plain_factor([-nu, R(0), R(1)], 0)
        (-nu^2 - 2*nu, 2)
    """
    step, quotient = _gauge(coefficients)[0], _step_quotient(coefficients, center)
    mirror = reflected(coefficients, center)
    for k, (c, d) in enumerate(zip(coefficients, mirror, strict=True)):
        if (c or d) and c * _iterated(quotient, step, k) * mirror[0] != d * coefficients[0]:
            raise ValueError(f"the recurrence has no plain reflection with center {center}")
    root = None if step == 1 else _monic_root(quotient, step)
    if root is None:
        return quotient, step
    constant = quotient.numerator().leading_coefficient() / quotient.denominator().leading_coefficient()
    scale = next(constant_roots(coefficients[0].parent().gen() ** step - constant))
    return embed_function(root, scale.parent()) * scale, 1
