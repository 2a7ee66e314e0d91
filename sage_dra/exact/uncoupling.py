r"""
Uncoupling a first-order system `F(\nu+1) = M(\nu) F(\nu) + r(\nu)`, and changes of basis of an equation

EXAMPLES::

    sage: from sage_dra.exact.uncoupling import blocks, uncouple
    sage: K = Frac(QQ['nu']); nu = K.gen()
    sage: blocks(matrix(K, [[1, 1, 1], [0, nu, 0], [1, 0, 0]]))
    [[1], [0, 2]]
    sage: uncouple(matrix(K, [[0, 1], [nu, 0]]), [0])[0][0].coefficients
    [-nu, 0, 1]
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sage.graphs.digraph import DiGraph
from sage.matrix.constructor import matrix

from . import fields

# A linear form. The key ("f", i, k) stands for F_i(nu + k), and ("r", i, k) for r_i(nu + k).
Linear = dict[tuple[str, int, int], Any]


@dataclass(frozen=True)
class ScalarEquation:
    r"""The equation `\sum_k c_k F_i(\nu + k) =` ``right``, in which only earlier components occur on the right."""

    index: int
    coefficients: list[Any]
    right: Linear


def blocks(m: Any) -> list[list[int]]:
    """Return the diagonal blocks of a block triangular order, each after those that it depends on."""
    graph = DiGraph(
        [range(m.nrows()), [(j, i) for i, j in m.nonzero_positions() if i != j]], format="vertices_and_edges"
    )
    remaining = sorted(sorted(int(i) for i in component) for component in graph.strongly_connected_components())
    ordered: list[list[int]] = []
    done: set[int] = set()
    while remaining:
        block = next(b for b in remaining if all(j in done or j in b for i in b for j in graph.neighbors_in(i)))
        remaining.remove(block)
        ordered.append(block)
        done.update(block)
    return ordered


def _combine(weights: Sequence[Any], forms: Sequence[Linear]) -> Linear:
    total: Linear = {}
    for weight, form in zip(weights, forms, strict=True):
        for key, c in form.items():
            total[key] = total.get(key, 0) + weight * c
    return {key: c for key, c in total.items() if c}


def uncouple(m: Any, preferred: Sequence[int]) -> tuple[list[ScalarEquation], list[Linear] | None]:
    """
    Return scalar equations for some of the ``preferred`` components, and all components in terms of those.

    Normally the first component is enough. The second result is ``None`` if all together are not.
    """
    functions, n = m.base_ring(), m.nrows()
    nu = functions.gen()
    rows: list[Any] = []
    meanings: list[Linear] = []  # of each row times F(nu)
    equations = []
    for index in preferred:
        row, k = matrix(functions, 1, n, {(0, index): 1}, sparse=False), 0
        rest: Linear = {}
        while True:
            meaning = _combine([1, -1], [{("f", index, k): functions.one()}, rest])
            weights = _dependence(rows, row)
            if weights is not None:
                break
            rows.append(row)
            meanings.append(meaning)
            row, k = row.apply_map(lambda c: c(nu + 1), R=functions), k + 1
            rest = {(kind, i, shift + 1): c(nu + 1) for (kind, i, shift), c in rest.items()}
            rest.update({("r", i, 0): c for i, c in enumerate(row.list()) if c})
            row = row * m
        if k:
            relation = _combine([1, *(-w for w in weights)], [meaning, *meanings])
            coefficients = [relation.pop(("f", index, j), functions.zero()) for j in range(k + 1)]
            equations.append(ScalarEquation(index, coefficients, _combine([-1], [relation])))
    if len(rows) < n:
        return equations, None
    inverse = ~matrix(functions, [row.list() for row in rows])
    return equations, [_combine(list(weights), meanings) for weights in inverse.rows()]


def _dependence(rows: list[Any], row: Any) -> list[Any] | None:
    """Return the weights that give ``row`` from the independent ``rows``, if there are such."""
    reduced = matrix(row.base_ring(), [r.list() for r in (*rows, row)]).transpose().rref()
    return None if len(rows) in reduced.pivots() else [reduced[i, len(rows)] for i in range(len(rows))]


def transformed(equation: Sequence[Any], weights: Sequence[Any]) -> list[Any]:
    r"""Return the equation of least order for all `\sum_k u_k(\nu) f(\nu + k)`."""
    constants = fields.join_all(c.base_ring() for c in (*equation, *weights))
    functions, n = fields.polynomial_ring(constants).fraction_field(), len(equation) - 1
    equation, nu = [fields.embed_function(c, constants) for c in equation], functions.gen()
    companion = matrix(
        functions,
        [[int(j == i + 1) for j in range(n)] for i in range(n - 1)] + [[-c / equation[n] for c in equation[:n]]],
    )

    def shifted(row: Any) -> Any:
        return row.apply_map(lambda c: c(nu + 1), R=functions) * companion

    unit, row = matrix(functions, [[int(j == 0) for j in range(n)]]), matrix(functions, 1, n)
    for u in weights:
        row, unit = row + fields.embed_function(u, constants) * unit, shifted(unit)
    rows: list[Any] = []
    while (dependence := _dependence(rows, row)) is None:
        rows.append(row)
        row = shifted(row)
    return [*(-w for w in dependence), functions.one()]
