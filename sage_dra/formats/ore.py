r"""
From and to Sage's plain Ore polynomials and the operators of ``ore_algebra``

EXAMPLES::

    sage: from sage_dra.formats.ore import foreign_coefficients, to_plain_ore
    sage: R.<nu> = QQ[]
    sage: foreign_coefficients(to_plain_ore([-nu, 1], R, "S"))
    [-nu, 1]
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sage.rings.polynomial.ore_polynomial_element import OrePolynomial
from sage.rings.polynomial.ore_polynomial_ring import OrePolynomialRing
from sage.rings.polynomial.polynomial_element import Polynomial


def _variable(ring: Any) -> Any:
    """Return the generator of a ring of polynomials or rational functions in one variable."""
    polynomials = ring.ring() if hasattr(ring, "ring") else ring
    if not isinstance(polynomials.gen(), Polynomial):
        raise ValueError(f"the coefficients must be rational functions of one variable, but lie in {ring}")
    return ring.gen()


def _is_shift(twist: Any, ring: Any) -> bool:
    nu = _variable(ring)
    constants = [ring(c) for c in ring.base_ring().gens()]
    return twist is not None and twist(nu) == nu + 1 and all(twist(c) == c for c in constants)


def foreign_coefficients(x: Any) -> list[Any] | None:
    r"""
    Return `[c_0, \dots, c_n]` of an Ore polynomial of Sage or of ``ore_algebra``, and ``None`` for anything else.

    An operator whose generator is not the shift `\nu \to \nu + 1` is refused.

    EXAMPLES::

        sage: from sage_dra.formats.ore import foreign_coefficients
        sage: R.<nu> = QQ[]
        sage: foreign_coefficients(nu) is None
        True
        sage: foreign_coefficients(OrePolynomialRing(R, R.hom([nu + 2]), "T").gen())
        Traceback (most recent call last):
        ...
        ValueError: the generator T of this operator is not the shift nu -> nu + 1
    """
    if isinstance(x, OrePolynomial):
        algebra = x.parent()
        is_shift = algebra.twisting_derivation() is None and _is_shift(algebra.twisting_morphism(), algebra.base_ring())
    elif any(cls.__module__ == "ore_algebra.ore_operator" for cls in type(x).__mro__):
        algebra = x.parent()
        if algebra.ngens() != 1:
            raise ValueError(f"the algebra of a recurrence operator has one generator, but this has {algebra.ngens()}")
        is_shift = _is_shift(algebra.sigma(), algebra.base_ring()) and algebra.delta().is_zero()
    else:
        return None
    if not is_shift:
        nu = algebra.base_ring().gen()
        raise ValueError(f"the generator {algebra.gen()} of this operator is not the shift {nu} -> {nu} + 1")
    return list(x.list())


def to_plain_ore(coefficients: Sequence[Any], ring: Any, name: str) -> Any:
    r"""
    Return `\sum_k c_k S^k` in Sage's own Ore polynomial ring over ``ring``, whose generator `S` is called ``name``.

    EXAMPLES::

        sage: from sage_dra.formats.ore import to_plain_ore
        sage: K = QQ["nu"].fraction_field()
        sage: to_plain_ore([0, 1], K, "S") * K.gen()
        (nu + 1)*S
    """
    algebra = OrePolynomialRing(ring, ring.hom([_variable(ring) + 1]), name)
    return algebra([ring(c) for c in coefficients])


def to_ore_algebra(coefficients: Sequence[Any], ring: Any, name: str) -> Any:
    r"""
    Return `\sum_k c_k S^k` as an operator of the package ``ore_algebra``, which must be installed.

    EXAMPLES::

        sage: from sage_dra.formats.ore import to_ore_algebra
        sage: R.<nu> = QQ[]
        sage: try:
        ....:     assert to_ore_algebra([-nu, 1], R, "S").order() == 1
        ....: except ImportError as error:
        ....:     assert "ore_algebra" in str(error)
    """
    try:
        from ore_algebra import OreAlgebra
    except ImportError as error:
        raise ImportError(f"this conversion needs the package ore_algebra, which cannot be imported: {error}") from None
    nu = _variable(ring)
    return OreAlgebra(ring, (name, {nu: nu + 1}, {}))([ring(c) for c in coefficients])
