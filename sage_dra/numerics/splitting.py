r"""
Exact products of polynomial matrices, by binary splitting

The entries lie in `\ZZ[\theta][x]`, modulo a power of `x`. A matrix is kept as its list
of *parts*, one sparse matrix for each power of the algebraic integer `\theta`.
Blocks of 2, 4, 8, ... steps are multiplied once, as polynomials in the index `m`,
and evaluated at the leaves of the tree.

EXAMPLES::

    sage: from sage_dra.numerics.splitting import Splitter
    sage: m = polygen(ZZ, 'x')
    sage: Splitter([[{0: [m + 1]}]], [-1, 1], 1).product(0, 20, 4) == [[{0: factorial(20)}]]
    True
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sage.matrix.matrix_space import MatrixSpace
from sage.rings.integer import Integer
from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

from ..exact import sparse
from ..exact.sparse import Sparse

Parts = list[Sparse]

INTEGRAL = PolynomialRing(ZZ, "x")
RATIONAL = PolynomialRing(QQ, "x")
_DENSE_FROM = 7  # rows, from which FLINT's product of integer matrices beats a loop over the entries


class Splitter:
    r"""
    The products `T(b-1) \cdots T(a)` of one matrix.

    INPUT:

    - ``parts`` -- `T(m)`; an entry is the list of its coefficients of `x^0, x^1, \ldots`, each in `\ZZ[m]`
    - ``minimal`` -- the coefficients of the monic minimal polynomial of `\theta`
    - ``length`` -- the power of `x` from which terms are dropped, or ``None``
    """

    def __init__(self, parts: Parts, minimal: list[Any], length: int | None) -> None:
        self._minimal, self._length = minimal, length
        self._blocks = {1: parts}
        self._scalar = all(len(entry) == 1 for part in parts for row in part for entry in row.values())
        self._dense = self._scalar and len(parts[0]) >= _DENSE_FROM

    def product(self, start: int, stop: int, block: int) -> Parts:
        """Return the product over `start \\le m < stop`, with leaves of at most ``block`` steps, a power of 2."""
        count = stop - start
        if count <= block and count & (count - 1) == 0:
            return self._leaf(start, count)
        middle = start + (block * (-(-count // block) // 2) if count > block else 1 << count.bit_length() - 1)
        later, earlier = self.product(middle, stop, block), self.product(start, middle, block)
        if self._scalar or self._length is None:
            return self._multiply(later, earlier, _dense_product if self._dense else sparse.product)
        return self._multiply(later, earlier, self._truncated_product)

    def _truncated_product(self, first: Sparse, second: Sparse) -> Sparse:
        def times(x: Any, y: Any) -> Any:
            return x * y if type(x) is Integer or type(y) is Integer else x._mul_trunc_(y, self._length)

        return sparse.product(first, second, times)

    def _leaf(self, start: int, count: int) -> Parts:
        m = Integer(start)
        return [
            [{j: e[0](m) if len(e) == 1 else INTEGRAL([p(m) for p in e]) for j, e in row.items()} for row in part]
            for part in self._block(count)
        ]

    def _block(self, count: int) -> Parts:
        """Return `T(m + count - 1) \\cdots T(m)`; both variables are packed into one for the product."""
        if count not in self._blocks:
            half = self._block(count // 2)
            width = 2 * max(p.degree() for part in half for row in part for e in row.values() for p in e) + 1
            shift, rational_shift = INTEGRAL([count // 2, 1]), RATIONAL([count // 2, 1])

            def moved(p: Any) -> Any:  # Sage composes with FLINT only over QQ
                return p(shift) if p.degree() < 32 else RATIONAL(p)(rational_shift).numerator()

            def packed(entry: list[Any]) -> Any:
                return entry[0] if len(entry) == 1 else sum(p << j * width for j, p in enumerate(entry))

            def unpacked(entry: Any) -> list[Any]:
                if entry.degree() < width:
                    return [entry]
                values = entry.list()[: self._length and self._length * width]
                return [INTEGRAL(values[j : j + width]) for j in range(0, len(values), width)]

            later = [sparse.mapped(lambda e: packed([moved(p) for p in e]), part) for part in half]
            result = self._multiply(later, [sparse.mapped(packed, part) for part in half], sparse.product)
            self._blocks[count] = [sparse.mapped(unpacked, sparse.pruned(part)) for part in result]
        return self._blocks[count]

    def _multiply(self, first: Parts, second: Parts, times: Callable[[Sparse, Sparse], Sparse]) -> Parts:
        degree = len(first)
        if degree == 1:
            return [times(first[0], second[0])]
        if degree == 2:  # Karatsuba
            low, high = times(first[0], second[0]), times(first[1], second[1])
            both = times(sparse.add(*first), sparse.add(*second))
            powers = [low, sparse.add(both, sparse.scaled(-1, sparse.add(low, high))), high]
        else:
            powers = [
                sparse.add(*(times(first[i], second[k - i]) for i in range(degree) if 0 <= k - i < degree))
                for k in range(2 * degree - 1)
            ]
        while len(powers) > degree:
            top = powers.pop()
            for i, c in enumerate(self._minimal[:-1], len(powers) - degree):
                if c:
                    powers[i] = sparse.add(powers[i], sparse.scaled(-c, top))
        return [sparse.pruned(part) for part in powers]


def _dense_product(first: Sparse, second: Sparse) -> Sparse:
    size, zero = len(first), ZZ.zero()
    space = MatrixSpace(ZZ, size)
    left, right = (space([row.get(j, zero) for row in part for j in range(size)]) for part in (first, second))
    return sparse.from_dense(left * right)
