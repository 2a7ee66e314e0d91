r"""
Carrying the values of a system forward by its recurrence

The denominator of one step holds factors that the next steps cancel, such as the apparent ones
and those of a right-hand side. So a long run takes strides of several steps, in lowest terms.

EXAMPLES::

    sage: from sage_dra.exact.tower import free_block, system_of
    sage: from sage_dra.numerics.balls import Point
    sage: from sage_dra.numerics.forward import forward
    sage: R.<nu> = QQ[]
    sage: forward(system_of(free_block((-nu - 1, nu))), [1], Point(QQ(1)), 3, 1, 53)
    [[0.25000000000000... +/- ...]]
"""

from __future__ import annotations

from functools import lru_cache, reduce
from typing import Any

from sage.rings.rational_field import QQ

from ..exact import sparse
from ..exact.tower import System
from .balls import Point, Series
from .stepper import Stepper, in_index_minus_x

_STRIDE = 8  # a power of 2
_STRIDES_FROM = 50_000  # microseconds of single steps, by the cost model
_MOST_ROWS = 16


@lru_cache(maxsize=128)
def system_stepper(system: System) -> Stepper:
    """Return the recurrence of a system, at `\\nu = m - x`."""
    tops, bottom = system.fraction
    return Stepper(sparse.mapped(in_index_minus_x, tops), in_index_minus_x(bottom), stable=True)


@lru_cache(maxsize=128)
def stride_stepper(system: System) -> Stepper | None:
    """Return the recurrence whose step `m` is the stride from `\\nu = 8m - x`, or ``None`` if little cancels."""
    (tops, bottom), count = system.fraction, 1
    nu = bottom.parent().gen()
    while count < _STRIDE:
        tops, bottom = _doubled(tops, bottom, nu + count)
        count *= 2
    if bottom.degree() >= 0.85 * _STRIDE * system.fraction[1].degree():
        return None

    def entry(p: Any) -> list[Any]:
        return [c(_STRIDE * nu) for c in in_index_minus_x(p)]

    return Stepper(sparse.mapped(entry, tops), entry(bottom), stable=True)


def _doubled(tops: sparse.Sparse, bottom: Any, later: Any) -> tuple[sparse.Sparse, Any]:
    tops, bottom = sparse.pruned(sparse.product(sparse.mapped(lambda p: p(later), tops), tops)), bottom(later) * bottom
    common = reduce(lambda p, q: p.gcd(q), (p for row in tops for p in row.values()), bottom)
    return sparse.mapped(lambda p: p // common, tops), bottom // common


def forward(system: System, values: list[Series], z: Point, steps: int, length: int, prec: int) -> list[Series]:
    r"""Return the unknowns at `\nu = -z - \epsilon` from their ``values`` that many ``steps`` to the left."""
    single = system_stepper(system)
    simple = z.exact is not None and z.offset.parent() is QQ and system.field is QQ and system.size <= _MOST_ROWS
    if simple and steps > _STRIDE and single.method(steps, z, length, prec).cost > _STRIDES_FROM:
        stride, count = stride_stepper(system), steps // _STRIDE
        if stride:
            values = single.run(values, -steps, -_STRIDE * count, z, length, prec)
            return stride.run(values, -count, 0, z, length, prec)
    return single.run(values, -steps, 0, z, length, prec)
