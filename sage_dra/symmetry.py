r"""
Reflections of a recurrence, and maps between two recurrences

EXAMPLES::

    sage: from sage_dra.symmetry import symmetries
    sage: nu = QQ['nu'].gen()
    sage: sunrise = [-(6*nu - 5)*(6*nu - 1), 2*(54*nu^2 + 1), 9*(4*nu + 1)*(4*nu + 3)]
    sage: (reflection,) = symmetries(sunrise)
    sage: reflection.center, reflection.is_plain()
    (2, True)
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sage.misc.latex import latex
from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.structure.sage_object import SageObject
from sage.symbolic.ring import SR

from .exact import fields
from .exact.equivalence import find_equivalence, primitive
from .exact.gamma_product import GammaProduct, check_format
from .exact.hidden_reflections import center_candidates, hidden_reflection
from .exact.plain_reflections import plain_center, plain_factor

Polynomial = Any
Function = Any
Number = Any


class Reflection(SageObject):
    r"""
    An invertible map `f \mapsto h(\nu) \sum_k u_k(\nu) f(a - \nu + k)` of the solutions of a recurrence.

    Reflections are made by :func:`symmetries`, and applied by calling them on a solution.

    EXAMPLES::

        sage: from sage_dra.symmetry import symmetries
        sage: R.<nu> = QQ[]
        sage: (reflection,) = symmetries([R(1), nu - 1/5, R(1)]); reflection
        Reflection f(nu) |--> (1/sin(pi*nu))*f(12/5 - nu)
        sage: loads(dumps(reflection)) == reflection
        True
    """

    def __init__(
        self,
        coefficients: Sequence[Polynomial],
        name: str,
        center: Number,
        quotient: Function,
        weights: Sequence[Function],
        step: int = 1,
        every_center: bool = False,
    ) -> None:
        self._coefficients = tuple(coefficients)
        self._name = name
        self._center = fields.as_field_element(center)
        self._quotient = quotient  # h(nu + step)/h(nu)
        self._weights = tuple(weights)
        self._step = int(step)
        self._every_center = every_center

    @property
    def center(self) -> Number:
        r"""
        The number `a` in `\nu \mapsto a - \nu`.

        EXAMPLES::

            sage: from sage_dra.symmetry import symmetries
            sage: R.<nu> = QQ[]
            sage: symmetries([R(1), nu - 1/5, R(1)])[0].center
            12/5
        """
        return self._center

    def factor(self, side: str = "right") -> Any:
        r"""
        Return the factor `h`, made of `\Gamma(b - \nu)` for ``side='right'`` and of `\Gamma(\nu + b)` for ``'left'``.

        OUTPUT: a :class:`~sage_dra.exact.gamma_product.GammaProduct`; or a symbolic
        expression, if vanishing middle coefficients call for factors such as `\Gamma(\nu/2)`

        EXAMPLES::

            sage: from sage_dra.symmetry import symmetries
            sage: R.<nu> = QQ[]
            sage: symmetries([-nu, R(-1)])[0].with_center(1).factor('left')
            gamma(nu)^2/sin(pi*nu)
            sage: symmetries([nu, R(0), R(1)])[0].with_center(1/2).factor('left').has(gamma(SR(nu)/2))
            True
        """
        if self._step == 1:
            return GammaProduct(GammaProduct.from_quotient(self._quotient, side), self._name)
        scaled = self._quotient(self._step * self._quotient.parent().gen())
        variable = SR.var(self._name)
        product = GammaProduct.from_quotient(_renamed(scaled, self._name), side)
        return product.symbolic().subs({variable: variable / self._step})

    def weights(self) -> tuple[Function, ...]:
        """
        Return the rational functions `u_0, u_1, ...`, as many as the order.

        EXAMPLES::

            sage: from sage_dra.symmetry import symmetries
            sage: R.<nu> = QQ[]
            sage: symmetries([R(1), nu - 1/5, R(1)])[0].weights()
            (1, 0)
        """
        return tuple(_renamed(u, self._name) for u in self._weights)

    def is_plain(self) -> bool:
        r"""
        Return whether this is `f \mapsto h(\nu) f(a - \nu)`, with no other shifts of `f`.

        EXAMPLES::

            sage: from sage_dra.symmetry import symmetries
            sage: R.<nu> = QQ[]
            sage: symmetries([R(1), nu - 1/5, R(1)])[0].is_plain()
            True
        """
        return self._weights[0] == 1 and not any(self._weights[1:])

    def every_center_works(self) -> bool:
        """
        Return whether the recurrence has a reflection for every center; :meth:`with_center` picks one.

        EXAMPLES::

            sage: from sage_dra.symmetry import symmetries
            sage: R.<nu> = QQ[]
            sage: symmetries([R(2), R(-3), R(1)])[0].every_center_works()
            True
        """
        return self._every_center

    def with_center(self, center: Any) -> Reflection:
        """
        Return the reflection of the same recurrence that has this center, an algebraic number.

        Any center will do if :meth:`every_center_works`. Otherwise it may differ from the
        present one by an integer, which changes the weights.

        EXAMPLES::

            sage: from sage_dra.symmetry import symmetries
            sage: R.<nu> = QQ[]
            sage: symmetries([R(2), R(-3), R(1)])[0].with_center(1/3)
            Reflection f(nu) |--> (2^nu)*f(1/3 - nu), or with any other center
            sage: (reflection,) = symmetries([R(1), nu - 1/5, R(1)])
            sage: reflection.with_center(7/5).weights()
            (0, 1)
            sage: reflection.with_center(1/2)
            Traceback (most recent call last):
            ...
            ValueError: the center must differ from 12/5 by an integer, but is 1/2
        """
        center = fields.as_field_element(center)
        distance = fields.add(center, -self._center)
        if not distance:
            return self
        if not self._every_center and distance not in ZZ:
            raise ValueError(f"the center must differ from {self._center} by an integer, but is {center}")
        field = fields.join(self._coefficients[0].base_ring(), center.parent())[0]
        coefficients = [fields.embed_polynomial(c, field) for c in self._coefficients]
        center = fields.embed(center, field)
        plain = plain_center(coefficients)
        if plain is not None and (plain[1] or plain[0] == center):
            return _plain(coefficients, self._name, center, plain[1])
        found = hidden_reflection(coefficients, center, exactly=True)
        if found is None:
            raise ValueError(f"no factor with a rational shift quotient gives a reflection with center {center}")
        return Reflection(coefficients, self._name, *found, every_center=self._every_center)

    def __call__(self, solution: Any) -> Any:
        """
        Return the image of a solution of the recurrence, which is again one.

        EXAMPLES::

            sage: from sage_dra.exact.gamma_product import GammaProduct
            sage: from sage_dra.symmetry import symmetries
            sage: R.<nu> = QQ[]
            sage: (reflection,) = symmetries([-nu, R(1)])
            sage: reflection(GammaProduct(gamma(SR(nu)))).shift_quotient()
            nu
        """
        if not hasattr(solution, "reflect"):
            raise TypeError(f"a reflection applies to a solution, not to {solution!r}")
        if self._step > 1:
            raise NotImplementedError(
                f"the factor of this reflection is a Gamma product in {self._name}/{self._step}, "
                "by which solutions cannot be multiplied"
            )
        factor = self.factor()
        first, *others = (solution.reflect(self._center + k) * (factor * u) for k, u in enumerate(self.weights()) if u)
        return sum(others, first)

    def _terms(self) -> list[tuple[Function, Any]]:
        return [(u, fields.to_symbolic(self._center + k)) for k, u in enumerate(self.weights()) if u]

    def _repr_(self) -> str:
        def times(x: Any) -> str:
            return "" if repr(x) == "1" else f"({x})*"

        terms = [f"{times(u)}f({a} - {self._name})" for u, a in self._terms()]
        total = terms[0] if len(terms) == 1 else f"({' + '.join(terms)})"
        remark = ", or with any other center" if self._every_center else ""
        return f"Reflection f({self._name}) |--> {times(self.factor())}{total}{remark}"

    def _latex_(self) -> str:
        def times(x: Any) -> str:
            return "" if repr(x) == "1" else rf"\left({latex(x)}\right) "

        variable = SR.var(self._name)
        terms = [rf"{times(u)}f\left({latex(a)} - {latex(variable)}\right)" for u, a in self._terms()]
        total = terms[0] if len(terms) == 1 else rf"\left({' + '.join(terms)}\right)"
        return rf"f\left({latex(variable)}\right) \mapsto {times(self.factor())}{total}"

    def _key(self) -> tuple[Any, ...]:
        return self._coefficients, self._name, self._center, self._quotient, self._weights, self._step

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Reflection) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash((self._name, fields.rational_part(self._center), len(self._weights)))

    def __reduce__(self) -> Any:
        pairs = [(f.numerator(), f.denominator()) for f in (self._quotient, *self._weights)]
        data = (list(self._coefficients), self._name, self._center, pairs, self._step, self._every_center)
        return _unpickle_reflection, (1, *data)


def _unpickle_reflection(
    version: int, coefficients: Any, name: str, center: Number, pairs: Any, step: int, every_center: bool
) -> Reflection:
    check_format(version)
    field = fields.standard_field(coefficients[0].base_ring())
    extension = fields.standard_field(pairs[0][0].base_ring())
    quotient, *weights = (fields.embed_function(top / bottom, extension) for top, bottom in pairs)
    coefficients = [fields.embed_polynomial(c, field) for c in coefficients]
    return Reflection(coefficients, name, fields.embed(center, extension), quotient, weights, step, every_center)


def _renamed(function: Function, name: str) -> Function:
    """Return a rational function in the variable ``name``, over the rationals if it can be."""
    parts = [function.numerator().list(), function.denominator().list()]
    rational = all(c in QQ for part in parts for c in part)
    ring = PolynomialRing(QQ if rational else function.base_ring(), name)
    return ring(parts[0]) / ring(parts[1])


def _standard(coefficients: Sequence[Polynomial]) -> list[Polynomial]:
    return primitive([fields.embed_polynomial(c, fields.standard_field(c.base_ring())) for c in coefficients])


def _plain(coefficients: list[Polynomial], name: str, center: Number, every_center: bool) -> Reflection:
    quotient, step = plain_factor(coefficients, center)
    weights = [quotient.parent()(int(k == 0)) for k in range(len(coefficients) - 1)]
    return Reflection(
        coefficients, name, fields.embed(center, quotient.base_ring()), quotient, weights, step, every_center
    )


def symmetries(coefficients: Sequence[Polynomial], variable_name: str = "nu", hidden: bool = True) -> list[Reflection]:
    r"""
    Return the reflections of `\sum_k c_k(\nu) f(\nu + k) = 0`, one for each center modulo integers.

    The plain one, if there is one, comes first. If every center works, the list has one entry, which says so.

    INPUT:

    - ``coefficients`` -- the polynomials `c_0, \ldots, c_n` over `\QQ` or a number field
    - ``variable_name`` -- (default: ``'nu'``) the variable in the results
    - ``hidden`` -- (default: ``True``) whether to search for reflections that mix shifts of `f`

    EXAMPLES::

        sage: from sage_dra.symmetry import symmetries
        sage: nu = QQ['nu'].gen()
        sage: cat_eye = [-3*(nu - 1)*(13*nu - 4)*(3*nu - 4), -455*nu^3 + 1050*nu^2 - 691*nu + 120,
        ....:            9*(13*nu - 17)*nu*(3*nu - 2)]
        sage: symmetries(cat_eye, hidden=False)
        []
        sage: (reflection,) = symmetries(cat_eye)
        sage: reflection.center, reflection.is_plain()
        (3, False)
    """
    recurrence = _standard(coefficients)
    plain = plain_center(recurrence)
    if not hidden or (plain is not None and plain[1]):
        return [] if plain is None else [_plain(recurrence, variable_name, *plain)]
    candidates = center_candidates(recurrence)
    every_center = candidates is None
    if candidates is None:
        candidates = [recurrence[0].base_ring().zero()] if plain is None else []
    reflections = [] if plain is None else [_plain(recurrence, variable_name, plain[0], every_center)]
    for center in candidates:
        found = None if plain is not None and center - plain[0] in ZZ else hidden_reflection(recurrence, center)
        if found is not None:
            reflections.append(Reflection(recurrence, variable_name, *found, every_center=every_center))
    return reflections


def equivalence(
    coefficients: Sequence[Polynomial], other_coefficients: Sequence[Polynomial], gamma_factor: bool = False
) -> tuple[Function, list[Function]] | None:
    r"""
    Return an invertible map from the solutions of one recurrence to those of another, or ``None`` if there is none.

    INPUT:

    - ``coefficients``, ``other_coefficients`` -- the polynomials `c_k` of the two recurrences
    - ``gamma_factor`` -- (default: ``False``) whether to allow a factor `h` other than 1

    OUTPUT: the rational functions `h(\nu + 1)/h(\nu)` and `[u_0, \ldots, u_{n-1}]`, for which
    `h(\nu) \sum_k u_k(\nu) f(\nu + k)` solves the second recurrence when `f` solves the first

    EXAMPLES::

        sage: from sage_dra.symmetry import equivalence
        sage: R.<nu> = QQ[]
        sage: equivalence([-nu, R(1)], [-nu - 2, R(1)])
        (1, [nu^2 + nu])
        sage: equivalence([-nu, R(1)], [-nu - 1/2, R(1)]) is None
        True
        sage: equivalence([-nu, R(1)], [-nu - 1/2, R(1)], gamma_factor=True)
        ((nu + 1/2)/nu, [1])
    """
    return find_equivalence(_standard(coefficients), _standard(other_coefficients), gamma_factor)
