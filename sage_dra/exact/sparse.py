r"""
Sparse matrices over any ring, as lists of rows ``{column: entry}``

The matrices of this package are small and mostly block triangular, and their entries mix
integers and polynomials. Plain dictionaries are faster for that than Sage's generic matrices.

EXAMPLES::

    sage: from sage_dra.exact.sparse import product
    sage: product([{0: 1, 1: 2}, {1: 3}], [{0: 1, 1: 2}, {1: 3}])
    [{0: 1, 1: 8}, {1: 9}]
"""

from __future__ import annotations

from collections.abc import Callable
from operator import mul
from typing import Any

Sparse = list[dict[int, Any]]


def product(first: Sparse, second: Sparse, times: Callable[[Any, Any], Any] = mul) -> Sparse:
    """Return the matrix product, in which entries are multiplied by ``times``."""
    result = []
    for row in first:
        total: dict[int, Any] = {}
        for k, x in row.items():
            for j, y in second[k].items():
                term = times(x, y)
                total[j] = total[j] + term if j in total else term
        result.append(total)
    return result


def add(first: Sparse, *others: Sparse) -> Sparse:
    """Return the sum."""
    result = [dict(row) for row in first]
    for other in others:
        for total, row in zip(result, other, strict=True):
            for j, x in row.items():
                total[j] = total[j] + x if j in total else x
    return result


def mapped(function: Callable[[Any], Any], matrix: Sparse) -> Sparse:
    """Apply ``function`` to each stored entry."""
    return [{j: function(x) for j, x in row.items()} for row in matrix]


def scaled(factor: Any, matrix: Sparse) -> Sparse:
    """Multiply each entry by ``factor``."""
    return [{j: factor * x for j, x in row.items()} for row in matrix]


def pruned(matrix: Sparse) -> Sparse:
    """Drop the entries that are zero."""
    return [{j: x for j, x in row.items() if x} for row in matrix]


def selection(start: int, count: int, entry: Any) -> Sparse:
    """Return the rows that pick ``count`` consecutive components and multiply them by ``entry``."""
    return [{start + i: entry} for i in range(count)]


def from_dense(matrix: Any, copies: int = 1) -> Sparse:
    """Return the Kronecker product of a Sage matrix with the identity of size ``copies``."""
    entries, width = matrix.list(), matrix.ncols()
    return [
        {j * copies + c: x for j, x in enumerate(entries[i * width : (i + 1) * width]) if x}
        for i in range(matrix.nrows())
        for c in range(copies)
    ]
