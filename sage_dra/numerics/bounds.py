r"""
The bound for the remainder of a truncated expansion

This is the *remainder lemma* of the page on proofs, in its letters. Everything here is ball
arithmetic at low precision. Only the weights of the norm are heuristic, and any positive ones are valid.

EXAMPLES::

    sage: from sage_dra.exact.forms import canonical_forms
    sage: from sage_dra.numerics.bounds import RemainderBound
    sage: R.<nu> = QQ[]
    sage: (form,) = canonical_forms([nu + 1/2, -nu], 1)
    sage: RemainderBound(form.germ).kappa1
    0.5000000000000000
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate
from operator import mul
from typing import Any

from sage.rings.real_mpfr import RealField

from ..exact import fields, sparse
from ..exact.formal import Germ
from ..exact.sparse import Sparse
from .balls import BOUNDS, Ball, algebraic_ball, ball_field, magnitude

_PREC = 128
_FLOATS = RealField(53)


@dataclass(frozen=True)
class Remainder:
    r"""
    Bounds on the segment, with `\sigma = |s|`, for each component of the two errors.

    `|E| \le` ``inner`` `\sigma^b (1-\sigma)^{-\kappa_0}` and
    `|E_y| \le` ``outer`` `\sigma^{b-1} (1-\sigma)^{-\kappa_0}`.
    """

    b: Ball
    inner: list[Ball]
    outer: list[Ball]


def other_roots(germ: Germ, prec: int = _PREC) -> list[Ball]:
    """Return the characteristic roots other than the centre, with repetitions, as balls apart from it."""
    centre = algebraic_ball(germ.root, prec)
    roots = [(algebraic_ball(root, prec), k) for root, k in germ.system.roots]
    if sum(root.overlaps(centre) for root, _ in roots) > bool(germ.at.multiplicity):
        return other_roots(germ, 2 * prec)
    return [root for root, k in roots if not root.overlaps(centre) for _ in range(k)]


class RemainderBound:
    r"""
    The constants of the lemma for one centre and one segment in `s = 1 - t`.

    The segment runs from 0 to the ball ``end``, or by default to 1.
    If it may meet a singular point, the constants are infinite.
    """

    def __init__(self, germ: Germ, end: Ball | None = None) -> None:
        self._germ = germ
        self._angle = BOUNDS(0) if end is None else magnitude(end.arg())
        a, b, c, d = (
            sparse.mapped(lambda x: algebraic_ball(x, _PREC), sparse.from_dense(m)) for m in germ.system.realization
        )
        centre = algebraic_ball(germ.root, _PREC)
        nodes = sorted(
            ((_reach(centre, root, end), root) for root in other_roots(germ)), key=lambda node: node[0].upper()
        )
        roots, products = [root for _, root in nodes], list(accumulate((r for r, _ in nodes), mul, initial=BOUNDS(1)))
        factors = [magnitude(~centre) * x for x in products]
        majorants = _majorants(a, b, c, [centre, *roots], factors)
        if end is not None:  # with the centre last, the terms do not cancel when it is far smaller than another root
            sigma = magnitude(end)
            factors = [*(x * sigma / (1 + sigma) for x in products[1:]), factors[-1]]
            majorants = list(map(_least, majorants, _majorants(a, b, c, [*roots, centre], factors)))
        self._g, self._gb, self._cg, h = majorants
        d = sparse.mapped(magnitude, d)
        self.is_finite = all(reach.is_finite() for reach, _ in nodes)
        self._weights = _balancing_weights(sparse.add(d, h)) if self.is_finite else [BOUNDS(1)] * len(d)
        self.kappa0 = self._norm(_apply(d, self._weights)).max(1)
        self.kappa1 = self._norm(_apply(h, self._weights))

    def _norm(self, vector: list[Ball]) -> Ball:
        return BOUNDS(0).max(*((x / w).above_abs() for x, w in zip(vector, self._weights, strict=True)))

    def least_terms(self) -> int:
        """Return a number of terms from which the lemma applies."""
        return max(len(self._germ.head), int(self.kappa1.upper() - fields.approximate(self._germ.exponent).real) + 5)

    def envelope(self, values: list[Ball], a: Ball) -> list[Ball]:
        r"""
        Bound `\sum_j c_j \partial_a^j e_a(s)/j!`, over `\sigma^{\Re a - 1 - \delta}`, for each component `c`.

        Here `\delta` is 1/2 if there are logarithms, and else 0. The real part of ``a`` must exceed 3/2.
        """
        logs, delta = self._germ.logs, self._delta()
        spread = delta * (magnitude((magnitude(a) + 1).log()) + 3) + self._angle * (magnitude(a.imag()) + delta)
        factor = magnitude(a.rgamma()) * spread.exp()
        return [factor * sum(magnitude(values[i + j]) * 2**j for j in range(logs)) for i in range(0, len(values), logs)]

    def _delta(self) -> Ball:
        return BOUNDS(int(self._germ.logs > 1)) / 2

    def remainder(self, terms: int, state: list[Ball]) -> Remainder:
        """Bound the errors of the expansion that has ``terms`` terms and leaves the given state."""
        germ = self._germ
        a = algebraic_ball(germ.exponent, _PREC) + terms
        b = BOUNDS(a.real()) - 1 - self._delta()
        if not (self.is_finite and b > self.kappa1 + 1):
            infinite = BOUNDS(0).add_error(float("inf"))
            return Remainder(BOUNDS(1), [infinite] * len(self._weights), [infinite] * germ.system.size)
        rough = [ball_field(_PREC)(x) for x in state]
        zero = ball_field(_PREC).zero()
        omega = [sum((algebraic_ball(x, _PREC) * rough[j] for j, x in row.items()), zero) for row in germ.omega]
        u, omega = self.envelope(rough[: germ.inner], a - 1), self.envelope(omega, a)
        rho = self._norm([x + y for x, y in zip(u, _apply(self._cg, omega), strict=True)])
        inner = [w * rho / (b - self.kappa1) for w in self._weights]
        return Remainder(
            b, inner, [2 * x + y for x, y in zip(_apply(self._gb, inner), _apply(self._g, omega), strict=True)]
        )


def _majorants(a: Sparse, b: Sparse, c: Sparse, nodes: list[Ball], factors: list[Ball]) -> list[Sparse]:
    """Bound `g`, `gB`, `Cg` and `CgB` by Newton's form of the resolvent, given bounds for its scalar ``factors``."""
    newton, terms = sparse.selection(0, len(a), ball_field(_PREC).one()), []
    for node, factor in zip(nodes, factors, strict=True):
        left = sparse.product(c, newton)
        products = newton, sparse.product(newton, b), left, sparse.product(left, b)
        terms.append([sparse.scaled(factor, sparse.mapped(magnitude, m)) for m in products])
        newton = sparse.add(sparse.product(a, newton), sparse.scaled(-node, newton))
    return [sparse.add(*matrices) for matrices in zip(*terms, strict=True)]


def _least(first: Sparse, second: Sparse) -> Sparse:
    """Return the better of two majorants of one matrix, entry by entry."""
    return [{j: y[j] if y[j] < x[j] else x[j] for j in x.keys() & y.keys()} for x, y in zip(first, second, strict=True)]


def _reach(centre: Ball, root: Ball, end: Ball | None) -> Ball:
    r"""Bound `|t/(\lambda - t\lambda_i)|` on the segment."""
    if end is not None:
        sigma = magnitude(end)
        return magnitude((1 + sigma) * _reciprocal(BOUNDS(abs(centre - root)) - sigma * BOUNDS(abs(root))))
    ratio = root / centre - 1
    distance = abs(ratio) if ratio.real() <= 0 else abs(ratio.imag())
    return magnitude(_reciprocal(BOUNDS(distance * abs(centre))))


def _reciprocal(x: Ball) -> Ball:
    return ~x if x > 0 else BOUNDS(0).add_error(float("inf"))


def _apply(matrix: Sparse, vector: list[Ball]) -> list[Ball]:
    return [sum((x * vector[j] for j, x in row.items()), BOUNDS(0)) for row in matrix]


def _balancing_weights(matrix: Sparse) -> list[Ball]:
    """Return weights in which the norm of a nonnegative matrix is not far above its spectral radius."""
    rows: list[dict[int, Any]] = sparse.mapped(lambda x: _FLOATS(x.upper()), matrix)
    powers = [[_FLOATS(1)] * len(rows)]
    for _ in range(2 * len(rows) + 4):
        last = powers[-1]
        powers.append([sum((x * last[j] for j, x in row.items()), last[i]) for i, row in enumerate(rows)])
    half = len(powers) // 2
    radius = (max(powers[-1]) / max(powers[half])).nth_root(len(powers) - 1 - half)
    return [BOUNDS(sum(power[i] / radius**k for k, power in enumerate(powers))) for i in range(len(rows))]
