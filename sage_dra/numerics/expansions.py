r"""
The two integrals from which every canonical solution is assembled

For the expansion at one centre, :meth:`Expansion.far` integrates to `t = 0`, which sums the
factorial series, and :class:`Segment` integrates to a nearby point. Each sums what it is told
to sum, and adds the proved remainder. The number of terms is chosen elsewhere.

EXAMPLES::

    sage: from sage_dra.exact.forms import canonical_forms
    sage: from sage_dra.numerics.balls import Point
    sage: from sage_dra.numerics.expansions import expansion
    sage: R.<nu> = QQ[]
    sage: (form,) = canonical_forms([nu + 1/2, -nu], 1)
    sage: expansion(form.germ).far(None, Point(QQ(30)), 10r, 1r, 53r)[0][0]
    [5.50009389...]
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

from ..exact import fields, sparse
from ..exact.fields import Number
from ..exact.formal import Germ
from ..exact.sparse import Sparse
from .balls import (
    BOUNDS,
    Ball,
    Point,
    Series,
    algebraic_ball,
    ball_field,
    coefficients,
    joint_accuracy,
    magnitude,
    rounded_up,
    series_ring,
    widened,
)
from .bounds import RemainderBound
from .gamma import factorial_weights, gamma_series
from .stepper import Stepper, in_index_minus_x


def _entries(constant: Sparse, linear: Sparse) -> Sparse:
    """Return the rows of a stepper for the matrix ``constant + x*linear``."""
    rows = sparse.mapped(lambda p: [p], sparse.pruned(constant))
    for row, slopes in zip(rows, linear, strict=True):
        for j, p in slopes.items():
            row[j] = [row.get(j, [0 * p])[0], p]
    return rows


def _has_radius(data: list[Ball] | None) -> bool:
    return not all(x.is_exact() for x in data or [])


def _add_error(series: Series, error: Ball, length: int, real: bool) -> Series:
    return series.parent()([widened(c, error, real) for c in coefficients(series, length)])


class _Summation:
    """What the two integrals share: the state, followed by the sums `\\sigma`, and a loop on the precision."""

    def __init__(self, germ: Germ) -> None:
        self.germ = germ
        self._outer = germ.system.size * germ.logs
        self._loss = 0.0  # bits lost to rounding for each term, when last measured

    def _sigma_rows(self) -> tuple[Sparse, Sparse]:
        """Return the rows of the state and of `\\sigma`, times the denominator, as constant and slope in `z`."""
        germ = self.germ
        sigma = sparse.selection(germ.size, self._outer, germ.denominator)
        a = germ.denominator.parent().gen() + germ.exponent
        return germ.step + sparse.add(germ.times(a - 1, sigma), germ.output), [{} for _ in germ.step] + sigma

    def _times(self, a: Any, vector: list[Series], length: int) -> list[Series]:
        logs = self.germ.logs
        return [(a * x).truncate(length) + (vector[i + 1] if (i + 1) % logs else 0) for i, x in enumerate(vector)]

    def _head(self, z: Point, length: int, prec: int) -> list[list[Series]]:
        """Return `\\sigma_m` for each `m` of the head."""
        ring, sigmas = series_ring(prec), []
        sigma = [ring.zero()] * self._outer
        for m, (_, y) in enumerate(self.germ.head):
            if m:
                sigma = self._times(z.series(prec) + algebraic_ball(self.germ.exponent + m - 1, prec), sigma, length)
            sigma = [x + ring([algebraic_ball(c, prec)]) for x, c in zip(sigma, y, strict=True)]
            sigmas.append(sigma)
        return sigmas

    def _state(self, data: list[Ball] | None, prec: int) -> list[Series]:
        """Return the first state: that of the formal solution, or that of the value ``data`` of `u`."""
        ring, balls = series_ring(prec), ball_field(prec)
        if data is None:
            return [ring([algebraic_ball(x, prec)]) for x in self.germ.state]
        return [ring([balls(x)]) for x in data] + [ring.zero()] * (self.germ.size - len(data))

    def _accurately(
        self,
        run: Callable[[int], list[Series]],
        checked: list[slice],
        terms: int,
        prec: int,
        z: Point,
        data: list[Ball] | None,
    ) -> list[Series]:
        """Raise the working precision until rounding leaves ``prec`` bits in each of the ``checked`` parts."""
        work, previous = rounded_up(prec + 24 + 4 * terms.bit_length() + self._loss * terms), -1e18
        while True:
            vector = run(work)
            accuracy = min(joint_accuracy([x[0] for x in vector[part]]) for part in checked)
            stuck = (z.is_fuzzy and accuracy < previous + 8) or _has_radius(data)
            if accuracy >= prec or stuck or work > 16 * (prec + terms) + 1000:
                if prec <= accuracy < work and terms > 30:
                    self._loss = max(0.0, 1.1 * (work - accuracy - 4 * terms.bit_length()) / terms)
                return vector
            work, previous = rounded_up(work + 1.2 * (prec - accuracy) + 16 if accuracy > 4 else 2 * work), accuracy

    def _contract(self, vector: list[Series], weights: list[Series], length: int) -> list[Series]:
        logs, ring = self.germ.logs, weights[0].parent()
        return [
            sum((ring(vector[i + j])._mul_trunc_(weights[j], length) for j in range(logs)), ring.zero())
            for i in range(0, len(vector), logs)
        ]


class Expansion(_Summation):
    """The factorial series at one centre."""

    @cached_property
    def bound(self) -> RemainderBound:
        """The constants of the remainder on the whole segment."""
        return RemainderBound(self.germ)

    @cached_property
    def stepper(self) -> Stepper:
        """The recurrence of the state and the partial sums."""
        return Stepper(_entries(*self._sigma_rows()), [self.germ.denominator])

    def far(self, data: list[Ball] | None, z: Point, terms: int, length: int, prec: int) -> list[Series]:
        r"""Return `y(z + \epsilon)` from ``terms`` terms. The bound is finite if `\Re z > \kappa_0 + 1`."""
        germ, size = self.germ, self.germ.size

        def run(work: int) -> list[Series]:
            sigma = (self._head(z, length, work) or [[series_ring(work).zero()] * self._outer])[-1]
            return self.stepper.run(
                self._state(data, work) + sigma, len(germ.head), terms, z, length, work, _has_radius(data)
            )

        vector = self._accurately(run, [slice(size, None)], terms, prec, z, data)
        work = rounded_up(prec + 2 * int(abs(z.approximate()) + terms).bit_length())
        values = self._contract(
            vector[size:], factorial_weights(z, germ.exponent + terms - 1, germ.logs, length, work), length
        )
        remainder = self.bound.remainder(terms, [x[0] for x in vector[:size]])
        room = BOUNDS(z.ball(64).real().lower()) - BOUNDS(self.bound.kappa0.upper()) - 1
        b = BOUNDS(remainder.b.lower())
        beta = (
            (b.log_gamma() + room.log_gamma() - (b + room).log_gamma()).exp()
            if room > 0
            else BOUNDS(0).add_error(float("inf"))
        )
        real = germ.is_real and z.is_real() and all(x.imag().is_zero() for x in data or [])
        return [_add_error(x, error * beta, length, real) for x, error in zip(values, remainder.outer, strict=True)]

    @cached_property
    def source_stepper(self) -> Stepper:
        r"""The recurrence at `\nu = m - x` of the integral from an ordinary centre, followed by `u` at the centre."""
        system, constants = self.germ.system, self.germ.field
        tops, bottom = system.fraction
        nu = bottom.parent().gen()
        rows, column = [dict(row) for row in tops], system.size
        for row, denominator in zip(rows, system.row_denominators, strict=True):
            for k in range(denominator.degree()):
                row[column] = (-nu) ** k * (bottom // denominator) * (-1) ** denominator.degree()
                column += 1
        rows = sparse.mapped(lambda p: fields.embed_polynomial(p, constants), rows)
        bottom = fields.embed_polynomial(bottom, constants) * self.germ.root
        rows += sparse.selection(system.size, self.germ.inner, bottom)
        return Stepper(sparse.mapped(in_index_minus_x, rows), in_index_minus_x(bottom), stable=True)


@lru_cache(maxsize=256)
def expansion(germ: Germ) -> Expansion:
    """Return the cached :class:`Expansion`."""
    return Expansion(germ)


class Segment(_Summation):
    """The integral from one centre to the point ``node`` of the plane of `x`."""

    def __init__(self, germ: Germ, node: Number) -> None:
        super().__init__(germ)
        self._field = fields.join(germ.field, node.parent())[0]
        self.end = 1 - fields.embed(germ.root, self._field) / fields.embed(node, self._field)
        self.bound = RemainderBound(germ, algebraic_ball(self.end, 128))

    @cached_property
    def stepper(self) -> Stepper:
        """The recurrence of the state, `\\sigma`, and the partial sums of `u` and of `\\sigma`."""
        germ, first = self.germ, self.germ.size + self._outer
        a, q = germ.denominator.parent().gen() + germ.exponent, germ.denominator
        constant, linear = self._sigma_rows()
        carried = germ.times(a - 1, sparse.selection(first, germ.inner, q))
        carried += germ.times(a, sparse.selection(first + germ.inner, self._outer, q))
        added = sparse.selection(0, germ.inner, q) + constant[germ.size :]
        slopes = linear + [{} for _ in range(germ.inner)] + linear[germ.size :]
        constant, carried, added, slopes = (
            sparse.mapped(lambda p: fields.embed_polynomial(p, self._field), m)
            for m in (constant, carried, added, slopes)
        )
        rows = constant + sparse.add(sparse.scaled(1 / self.end, carried), added)
        return Stepper(_entries(rows, slopes), [fields.embed_polynomial(q, self._field)])

    def _start(self, data: list[Ball] | None, z: Point, length: int, prec: int) -> list[Series]:
        germ, ring, inverse = self.germ, series_ring(prec), algebraic_ball(1 / self.end, prec)
        sigma = sigma_sum = [ring.zero()] * self._outer
        u_sum = [ring.zero()] * germ.inner
        for m, ((u, _), sigma) in enumerate(zip(germ.head, self._head(z, length, prec), strict=True)):
            a = ring([algebraic_ball(germ.exponent + m, prec)])
            u_sum = [
                x * inverse + algebraic_ball(c, prec) for x, c in zip(self._times(a - 1, u_sum, 1), u, strict=True)
            ]
            sigma_sum = [x * inverse + y for x, y in zip(self._times(a, sigma_sum, length), sigma, strict=True)]
        return self._state(data, prec) + sigma + u_sum + sigma_sum

    def integrate(
        self, data: list[Ball] | None, z: Point, terms: int, length: int, prec: int
    ) -> tuple[list[Ball], list[Series]]:
        r"""Return `u` at the end `t`, and the integral at `z + \epsilon` over `t^{z + \epsilon}`."""
        germ, size = self.germ, self.germ.size
        parts = [
            slice(size + self._outer, size + self._outer + germ.inner),
            slice(size + self._outer + germ.inner, None),
        ]

        def run(work: int) -> list[Series]:
            return self.stepper.run(
                self._start(data, z, length, work), len(germ.head), terms, z, length, work, _has_radius(data)
            )

        vector = self._accurately(run, parts, terms, prec, z, data)
        work = rounded_up(prec + 2 * terms.bit_length())
        u = self._contract(vector[parts[0]], self._weights(terms - 1, work), 1)
        values = self._contract(vector[parts[1]], self._weights(terms, work), length)

        remainder = self.bound.remainder(terms, [x[0] for x in vector[:size]])
        end, a = algebraic_ball(self.end, 128), algebraic_ball(germ.exponent + terms, 128)
        sigma, b = magnitude(end), BOUNDS(remainder.b.lower())
        scale = sigma**b * (1 - sigma) ** -self.bound.kappa0
        last = self._times(
            z.series(128) + a - 1, [series_ring(128)(x) for x in vector[size : size + self._outer]], length
        )
        left = self.bound.envelope([sum(map(magnitude, coefficients(x, length))) for x in last], a)
        reach = -(1 - sigma).log()  # bounds |log t| and |log(t/t_end)| on the segment
        kernel = (reach * (magnitude(z.ball(64)) + 2)).exp() * scale / b
        real = germ.is_real and fields.is_real(self.end) and all(x.imag().is_zero() for x in data or [])
        return (
            [widened(x[0], error * scale, real) for x, error in zip(u, remainder.inner, strict=True)],
            [
                _add_error(x, (e + r) * kernel, length, real and z.is_real())
                for x, e, r in zip(values, remainder.outer, left, strict=True)
            ],
        )

    def _weights(self, m: int, prec: int) -> list[Series]:
        r"""Return `\partial_a^j e_a(s)/j!` at `a = \alpha + m`."""
        logs, ring = self.germ.logs, series_ring(prec)
        a = Point(fields.as_field_element(self.germ.exponent + m))
        power = ((a.series(prec) - 1) * algebraic_ball(self.end, prec).log())._exp_series(logs)
        series = power._mul_trunc_(gamma_series(a, logs, prec).inverse_series_trunc(logs), logs)
        return [ring([series[j]]) for j in range(logs)]
