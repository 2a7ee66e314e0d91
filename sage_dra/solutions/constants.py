r"""
Numerical constants inside symbolic expressions

EXAMPLES::

    sage: from sage_dra.solutions.constants import named_constant
    sage: c = named_constant(lambda prec: ComplexBallField(prec)(3).zeta(), real=True); c
    C_...
    sage: (2*c).n(digits=30)
    2.40411380631918857079947632302
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable
from typing import Any

from sage.rings.real_mpfr import RealField
from sage.symbolic.constants import Constant
from sage.symbolic.ring import SR

from ..numerics.balls import Ball
from ..numerics.precision import delivered, refine

_NAMED: dict[str, Any] = {}


class _NamedConstant(Constant):
    """A symbol that Sage's ``n()`` and the ball fields can evaluate to any precision."""

    def __init__(self, name: str, compute: Callable[[int], Ball], real: bool, fuzzy: bool) -> None:
        super().__init__(name, latex=rf"C_{{\mathtt{{{name[2:]}}}}}", domain="real" if real else "complex")
        self._compute, self._real, self._fuzzy = compute, real, fuzzy

    def ball(self, prec: int) -> Ball:
        """Return the constant with this accuracy."""
        return delivered(refine(lambda work: [self._compute(work)], prec, fuzzy=self._fuzzy)[0], prec, self._real)

    def _mpfr_(self, field: Any) -> Any:
        if not self._real:
            raise TypeError(f"{self} is not known to be real")
        return field(self.ball(field.precision()).mid())

    def _complex_mpfr_field_(self, field: Any) -> Any:
        return field(self.ball(field.precision()).mid())

    def _arb_(self, field: Any) -> Any:
        return field(self.ball(field.precision()))

    _acb_ = _real_mpfi_ = _complex_mpfi_ = _arb_

    def __float__(self) -> float:
        return float(self._mpfr_(RealField(53)))

    def __complex__(self) -> complex:
        return complex(self.ball(53).mid())


def typeset(ball: Ball) -> Any:
    r"""
    Return a symbol that typesets as this ball, which Sage itself would set as typewriter text.

    EXAMPLES::

        sage: from sage_dra.solutions.constants import typeset
        sage: print(latex(typeset(RealBallField(20)(1/3))))
        [0.333333 \pm ... \cdot 10^{-7}]
    """
    text = re.sub(r"e\+?(-?\d+)", r" \\cdot 10^{\1}", str(ball)).replace("+/-", r"\pm").replace("*I", r"\, i")
    if " + " in text or " - " in text or text[0] == "-":
        text = rf"\left({text}\right)"
    return SR.symbol("ball_" + hashlib.sha256(text.encode()).hexdigest()[:16], latex_name=text)


def named_constant(compute: Callable[[int], Ball], real: bool, fuzzy: bool = False) -> Any:
    """Return a symbol for the constant that ``compute`` gives at each working precision, named after its digits."""
    (value,) = refine(lambda prec: [compute(prec)], 200, fuzzy=fuzzy)
    digits = [RealField(150)(0 if x.contains_zero() else x.mid()).str(32) for x in (value.real(), value.imag())]
    name = "C_" + hashlib.sha256(repr(digits).encode()).hexdigest()[:6]
    # Sage finds a constant by its name, so one that is taken goes to no other number.
    while name in _NAMED and _NAMED[name][0] is not compute:
        name += "_"
    if name not in _NAMED:
        _NAMED[name] = compute, _NamedConstant(name, compute, real, fuzzy).expression()
    return _NAMED[name][1]
