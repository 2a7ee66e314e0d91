r"""
Values of canonical solutions: choosing the method and the number of terms, and assembling

A solution is evaluated far to the left by its factorial series and carried forward by the
recurrence. Where that is impossible or slow, its integral is first continued along a path.
The choices here are heuristic; a poor one widens the ball and cannot make it wrong.

EXAMPLES::

    sage: from sage_dra.exact.forms import canonical_forms
    sage: from sage_dra.numerics.balls import Point
    sage: from sage_dra.numerics.canonical import form_series
    sage: R.<nu> = QQ[]
    sage: (form,) = canonical_forms([nu + 1/2, -nu], 1)
    sage: form_series(form, Point(QQ(-1/2)), 1, 53)[0]^2
    [0.785398163397448...]
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from sage.rings.rational_field import QQ

from ..exact import fields, sparse
from ..exact.formal import Germ, centre
from ..exact.forms import Form
from ..exact.sparse import Sparse
from . import paths
from .balls import (
    Ball,
    Laurent,
    Point,
    PrecisionCache,
    Series,
    algebraic_ball,
    ball_field,
    coefficients,
    exact_series,
    joint_accuracy,
    rounded_up,
    series_ring,
)
from .expansions import Expansion, Segment, expansion
from .forward import forward, system_stepper
from .gamma import polynomial_series

_VALUES = PrecisionCache()
_ROUGH = 4  # bits, to which the effect of a radius is computed
_RATIOS = [2 ** (k / 2) for k in range(-60, 25)]  # of terms to steps
_PILOT_FROM = 1000  # bits, above which a path is first tried at low precision
_ANCHOR = 3  # the real part of z at which paths are followed
_MOST_WORK = 10**9  # terms or steps


@dataclass(frozen=True)
class Plan:
    """How to sum a factorial series: its terms, the steps to the left, and the bits that it must have there."""

    terms: int
    steps: int
    bits: int
    cost: float


def _rates(germ: Germ) -> tuple[float, float]:
    """Return the logarithms of the growth of the coefficients in one term, and of an error in one step."""
    singular = paths.singular_points(germ)
    nearest = min([1.0, *(abs(1 - t) for t in singular)])
    return -math.log(max(nearest, 1e-300)), -math.log(min([1.0, *map(abs, singular)]))


def plan(series: Expansion, z: Point, length: int, prec: int) -> Plan | None:
    """Balance terms against steps, or return ``None`` if the factorial series alone cannot do."""
    if not series.bound.is_finite:
        return None
    constants = None if z.exact is None else z.offset.parent()
    return _plan(series, 8 * math.floor(z.approximate().real / 8), constants, length, prec)


@lru_cache(maxsize=512)
def _plan(series: Expansion, position: int, constants: Any, length: int, prec: int) -> Plan | None:
    germ, bound = series.germ, series.bound
    growth, amplification = _rates(germ)
    kappa0, least = float(bound.kappa0.upper()), bound.least_terms()
    sample = Point(QQ(0), ball_field) if constants is None else Point(constants.gen() / 7)
    term_cost, step_cost = (
        stepper.method(prec, sample, length, prec).cost / prec
        for stepper in (series.stepper, system_stepper(germ.system))
    )
    best = None
    for ratio in _RATIOS:
        gain = (1 + ratio) * math.log1p(ratio) - ratio * (math.log(ratio) + growth)
        if gain <= 0 or (gain <= amplification and gain * position < prec * math.log(2)):
            continue
        needed = (prec + 12) * math.log(2) + 3 * math.log(prec) + (kappa0 + 2) * math.log1p(ratio)
        distance = needed / gain
        if distance > position:
            if gain <= amplification:
                continue
            distance = (needed - amplification * position) / (gain - amplification)
        distance = max(distance, least / ratio if growth else 0)
        terms = max(least, math.ceil(ratio * distance))
        steps = max(0, math.ceil(max(distance, 2 * kappa0 + 4) - position))
        bits = prec + 8 + math.ceil(steps * amplification / math.log(2))
        cost = (terms * term_cost + steps * step_cost) * bits / prec
        if best is None or cost < best.cost:
            best = Plan(terms, steps, bits, cost)
    return best


def factorial_values(series: Expansion, data: list[Ball] | None, z: Point, chosen: Plan, length: int) -> list[Series]:
    r"""Return the integral from the centre of ``series`` to 0, at `z + \epsilon`."""
    if max(chosen.terms, chosen.steps) > _MOST_WORK:
        raise NotImplementedError(f"this value needs {max(chosen.terms, chosen.steps)} terms, which is out of reach")
    values = series.far(data, z.moved(chosen.steps), chosen.terms, length, chosen.bits)
    work = rounded_up(chosen.bits + 16 + 6 * chosen.steps.bit_length())
    if data is None:
        return advance(series.germ, values, z, chosen.steps, length, work)
    vector = values + [series_ring(work)([ball_field(work)(x)]) for x in data]
    return series.source_stepper.run(vector, -chosen.steps, 0, z, length, work)[: len(values)]


def advance(germ: Germ, values: list[Series], z: Point, steps: int, length: int, prec: int) -> list[Series]:
    """Return `y(z)` from `y(z + steps)`."""
    values = forward(germ.system, values, z, steps, length, prec)
    scale = algebraic_ball(1 / germ.root, prec) ** steps
    return [x * scale for x in values]


class Path:
    """The segments that lead from a root past all the others, and the expansion at their end."""

    def __init__(self, germ: Germ, side: int) -> None:
        self.germ, self.nodes = germ, paths.nodes(germ, side)

    @cached_property
    def germs(self) -> list[Germ]:
        """The expansions at the root and at each node."""
        return [self.germ, *(Germ(centre(self.germ.system, node)) for node in self.nodes)]

    @cached_property
    def segments(self) -> list[Segment]:
        """The segments, in order."""
        return [Segment(germ, node) for germ, node in zip(self.germs, self.nodes, strict=False)]

    def values(self, z: Point, length: int, prec: int, terms: int | None = None) -> list[Series]:
        r"""Return `y(z + \epsilon)`; ``terms`` overrides the length of the Taylor series."""
        rough = z.approximate()
        prec = rounded_up(prec + 3 * len(self.nodes) + 1.6 * abs(rough.imag))
        distance = 4 * math.ceil(abs(rough) / 4)
        work = rounded_up(prec + 32)
        ring, root = series_ring(work), algebraic_ball(self.germ.root, work)
        total, data = [ring.zero()] * self.germ.system.size, None

        def add(values: list[Series], node: object) -> None:
            power = (z.series(work) * (root / algebraic_ball(node, work)).log())._exp_series(length)
            for i, x in enumerate(values):
                total[i] += ring(x)._mul_trunc_(power, length)

        for segment, node in zip(self.segments, self.nodes, strict=True):
            pieces = [
                segment.integrate(part, z, terms or _taylor_terms(segment, distance, bits), length, bits)
                for part, bits in _by_linearity(data, prec)
            ]
            data = [sum(ball_field(work)(x) for x in column) for column in zip(*(u for u, _ in pieces), strict=True)]
            for _, values in pieces:
                add(values, node)
        last = expansion(self.germs[-1])
        for part, bits in _by_linearity(data, prec):
            chosen = plan(last, z, length, bits)
            if chosen is None:
                raise ArithmeticError("the path ends too close to a singular point")
            add(factorial_values(last, part, z, chosen, length), self.nodes[-1])
        return total


def _by_linearity(data: list[Ball] | None, prec: int) -> list[tuple[list[Ball] | None, int]]:
    """Split a vector into midpoints and radii; a long sum would inflate the radii, and they need only a short one."""
    if data is None:
        return [(None, prec)]
    balls = data[0].parent()
    middle = [balls(x.real().squash(), x.imag().squash()) for x in data]
    return [(middle, prec), ([x - y for x, y in zip(data, middle, strict=True)], _ROUGH + prec // 64)]


def _taylor_terms(segment: Segment, distance: float, prec: int) -> int:
    size = abs(fields.approximate(segment.end))
    ratio = size * math.exp(_rates(segment.germ)[0])
    needed = (prec + 16) * math.log(2) - math.log1p(-size) * (float(segment.bound.kappa0.upper()) + distance)
    terms = max(segment.bound.least_terms(), math.ceil(needed / -math.log(ratio)))
    while terms * math.log(ratio) + 4 * math.log(terms) > -needed or (
        terms * math.log(size) + math.lgamma(distance + terms + 1) - math.lgamma(distance + 1) - math.lgamma(terms)
        > -needed
    ):
        terms += 1 + terms // 50
    return terms


@lru_cache(maxsize=64)
def path(germ: Germ, side: int) -> Path:
    """Return the cached :class:`Path`."""
    return Path(germ, side)


def _path_is_better(germ: Germ, chosen: Plan, z: Point, length: int, prec: int) -> bool:
    if z.is_fuzzy and chosen.bits > prec + 40:  # the steps would multiply the radius of the point by as much
        return True
    if chosen.terms + chosen.steps < 6 * prec + 2 * abs(z.approximate()):
        return False
    try:
        count = len(path(germ, 1).nodes) + 1
    except NotImplementedError:
        return False
    each = expansion(germ).stepper.method(prec, z, length, prec).cost * (3 if fields.is_real(germ.root) else 6)
    return count * (each * (1 + 2 * abs(z.approximate()) / prec) + 15_000) < chosen.cost


def _conjugate(series: Series) -> Series:
    return series.parent()([c.conjugate() for c in series.list()])


def regular_values(germ: Germ, z: Point, length: int, prec: int) -> list[Series]:
    r"""Return `y(z + \epsilon)`, where the matrix has no pole at `\nu = -z - 1, -z - 2, \ldots`."""
    return _VALUES.get((germ, z.key), length, prec, lambda: _corrected_values(germ, z, length, prec))


def _corrected_values(germ: Germ, z: Point, length: int, prec: int) -> list[Series]:
    """Repeat a computation that lost more bits than were planned for, and remember the loss."""
    rough = z.approximate()
    losses, place = _losses(germ), (round(rough.real / 8), round(rough.imag / 4))
    if place not in losses and prec > _PILOT_FROM and paths.is_blocked(germ):
        regular_values(germ, z, 1, 64)
    for _ in range(3):
        extra = losses.setdefault(place, 0)
        values = _regular_values(germ, z, length, prec + extra)
        missing = prec - joint_accuracy([x[0] for x in values])
        if missing < 16 or z.is_fuzzy or not math.isfinite(missing):
            break
        losses[place] = rounded_up(extra + missing + 8 if missing < prec - 4 else 2 * (extra + min(prec, 500)))
    return values


@lru_cache(maxsize=256)
def _losses(germ: Germ) -> dict[tuple[int, int], int]:
    """Return the record of the bits by which the plans fell short, for each region."""
    return {}


def _regular_values(germ: Germ, z: Point, length: int, prec: int) -> list[Series]:
    chosen = None if paths.is_blocked(germ) else plan(expansion(germ), z, length, prec)
    if chosen and not _path_is_better(germ, chosen, z, length, prec):
        return factorial_values(expansion(germ), None, z, chosen, length)
    # All points of a lattice, unless they are far to the left, share the path integral at one of them.
    steps = max(0, math.ceil((0 if z.is_fuzzy else _ANCHOR) - z.approximate().real))
    if steps:
        prec += math.ceil(max(steps, 3 * _ANCHOR) * _rates(germ)[1] / math.log(2)) + 6 * max(4, steps.bit_length())
        values = regular_values(germ, z.moved(steps), length, prec)
        return advance(germ, [x.truncate(length) for x in values], z, steps, length, rounded_up(prec + 32))
    above = path(germ, 1).values(z, length, prec)
    if not paths.is_blocked(germ):
        return above
    below = map(_conjugate, above) if germ.is_real and z.is_real() else path(germ, -1).values(z, length, prec)
    return [(x + y) / 2 for x, y in zip(above, below, strict=True)]


def _apply(transfer: tuple[int, Sparse, object], values: list[Series], length: int, prec: int) -> list[Series]:
    _, tops, bottom = transfer
    ring = series_ring(prec)
    rows = sparse.product(
        sparse.mapped(lambda p: exact_series(p, prec), tops), [{0: ring(x).truncate(length)} for x in values]
    )
    inverse = exact_series(bottom, prec).inverse_series_trunc(length)
    return [row.get(0, ring.zero())._mul_trunc_(inverse, length) for row in rows]


def form_series(form: Form, point: Point, length: int, prec: int) -> Laurent:
    r"""Return ``length`` orders, from the proved valuation, of the form over `\lambda^\nu` at ``point``."""
    germ, x = form.germ, point.exact
    steps, regular = (0, 0) if x is None else form.stages(x)
    if steps:
        prec += math.ceil(steps * _rates(germ)[1] / math.log(2)) + 2 * steps.bit_length()
    z, work = point.moved(steps, -1), rounded_up(prec + 32)
    values = regular_values(germ, z, length, prec)
    if not steps:
        total = None
        for r, value in zip(form.row, values, strict=True):
            if r:
                term = Laurent(0, series_ring(work)(coefficients(value, length)), length)
                if r != 1:
                    term *= polynomial_series(r.numerator(), point, length, work)
                    term *= polynomial_series(r.denominator(), point, length, work) ** -1
                total = term if total is None else total + term
        assert total is not None
        valuation = 0 if x is None else form.valuation(x)
        return total.window(valuation, valuation + length, work)
    transfers = form.transfers(x, length)
    if regular:
        values = _apply(transfers[1], values, length, work)
        values = forward(germ.system, values, point.moved(0, -1), regular, length, work)
    (series,) = _apply(transfers[0], values, length, work)
    return Laurent(sum(t[0] for t in transfers), series * algebraic_ball(1 / germ.root, work) ** steps, length)
