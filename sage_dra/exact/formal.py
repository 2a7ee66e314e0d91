r"""
Formal solutions of a system, as factorial series

With `z = -\nu` and `b_a(z) = \Gamma(z)/\Gamma(z + a)`, a formal solution is
`\lambda^\nu \sum_m \sum_{j < J} y_{m,j}\, \partial_a^j b_a(z)/j!` at `a = \alpha + m`.
The page on proofs derives the recurrence for the `y_m`, in the same letters.
A vector over `j` is stored with component `i` of `y_{m,j}` at the index `iJ + j`.

EXAMPLES::

    sage: from sage_dra.exact.formal import seeds
    sage: from sage_dra.exact.tower import free_block, system_of
    sage: R.<nu> = QQ[]
    sage: system = system_of(free_block((nu + 1/2, -nu)))
    sage: [(seed.root, seed.exponent) for seed in seeds(system, 1)]
    [(1, -1/2)]
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import count
from typing import Any

from sage.matrix.constructor import matrix
from sage.rings.integer_ring import ZZ

from . import fields, sparse
from .fields import Number, Polynomial
from .sparse import Sparse
from .tower import System


@dataclass(frozen=True)
class Seed:
    """The root, exponent and leading coefficient that pick a formal solution of the first block."""

    field: Any
    root: Number
    exponent: Number
    leading: tuple[Number, ...]


class Centre:
    """The constant matrices of a system at the point `\\lambda`, which need not be a root."""

    def __init__(self, system: System, root: Number) -> None:
        self.system = system
        self.field = constants = fields.join(system.field, root.parent())[0]
        self.root = fields.embed(root, constants)
        self.a, self.b, self.c, self.d = (_embedded(m, constants) for m in system.realization)
        gap = self.root - self.a
        right, left = _kernel(gap).transpose(), _kernel(gap.transpose())
        self.multiplicity = right.ncols()
        pairing = left * right
        if self.multiplicity and not pairing.det():
            raise NotImplementedError(
                f"the repeated characteristic root {fields.to_symbolic(root)} is irregular: its solutions behave "
                "like exp(sqrt(nu)), which is not covered; pole_sum() is available wherever its root is simple"
            )
        self.right, self.left = right, (~pairing * left if self.multiplicity else left)
        self.projector = self.right * self.left
        self.resolvent = ~(gap + self.projector) - self.projector
        self.residue = self.left * self.b * self.c * self.right / self.root
        # The complementary projector is the product of these two.
        complement = 1 - self.projector
        pivots = complement.pivots()
        self.spread, self.gather = complement.matrix_from_columns(pivots), complement.rref()[: len(pivots)]


def _embedded(m: Any, constants: Any) -> Any:
    if m.base_ring() is constants:
        return m
    return matrix(constants, m.nrows(), m.ncols(), [fields.embed(x, constants) for x in m.list()])


def _kernel(m: Any) -> Any:
    """Return rows that span the right kernel; unlike Sage's method, this builds no vector space."""
    reduced, pivots, n = m.rref(), m.pivots(), m.ncols()
    rows = [
        [-reduced[pivots.index(i), j] if i in pivots else int(i == j) for i in range(n)]
        for j in range(n)
        if j not in pivots
    ]
    return matrix(m.base_ring(), len(rows), n, rows)


@lru_cache(maxsize=256)
def _centre(system: System, constants: Any, root: Number) -> Centre:
    return Centre(system, root)


def centre(system: System, root: Number) -> Centre:
    """Return the cached :class:`Centre`."""
    return _centre(system, root.parent(), root)


def seeds(system: System, root: Any) -> list[Seed]:
    """Return the seeds of a basis of the formal solutions for the algebraic number ``root``."""
    factor = next(p for p, _ in system.characteristic_factors if _is_among(root, p))
    at = centre(system, fields.adjoin_root(factor, root)[2])
    if at.multiplicity == 1:
        return [Seed(at.field, at.root, at.residue[0, 0], tuple(at.right.list()))]
    result = []
    for p, k in fields.polynomial_ring(at.field)(at.residue.charpoly().list()).factor():
        for value in fields.roots_of_factor(p):
            constants, _, exponent = fields.adjoin_root(p, value)
            nilpotent = _embedded(at.residue, constants) - exponent
            chain = matrix(constants, [row for j in range(1, k + 1) for row in _kernel(nilpotent**j)])
            for i in chain.pivot_rows():
                leading = _embedded(at.right, constants) * chain[i]
                result.append(Seed(constants, fields.embed(at.root, constants), exponent, tuple(leading)))
    return sorted(result, key=lambda seed: -fields.approximate(seed.exponent).real)


def _is_among(root: Any, factor: Polynomial) -> bool:
    return any(root is other or root == other for other in fields.roots_of_factor(factor))


class Germ:
    r"""
    The coefficients of a factorial series: a few explicit ones, then a matrix recurrence.

    - ``head`` -- the pairs `(u_m, y_m)` up to the last resonance
    - ``state`` -- `u_m`, and the coordinates of `\omega_m`, at `m` = ``len(head)``
    - ``step``, ``output``, ``denominator`` -- polynomials in `m`: the next state and `y_m`
      are these matrices times the state, over the denominator

    Without a seed the centre is an ordinary point, `\alpha = 1`, and the state is left open.
    """

    def __init__(self, at: Centre, seed: Seed | None = None) -> None:
        self.at, self.system, self.field = at, at.system, at.field
        self.root = at.root
        self.exponent = fields.embed(seed.exponent if seed else ZZ(1), self.field)
        self.logs = 1
        self.head: list[tuple[list[Number], list[Number]]] = []
        self.state: list[Number] = []
        if seed:
            self._solve_resonances(seed)
        self.inner = at.d.nrows() * self.logs
        self.size = self.inner + at.gather.nrows() * self.logs
        self.step, self.output, self.denominator = self._recurrence()

    def _solve_resonances(self, seed: Seed) -> None:
        at, constants = self.at, self.field  # vectors are columns here: Sage's own vectors would import NumPy
        leading = [fields.embed(x, constants) for x in seed.leading]
        start = at.left * matrix(constants, self.system.size, 1, leading + [0] * (self.system.size - len(leading)))
        last = 0
        if at.multiplicity > 1:
            last = max(ZZ(r) for r, _ in (at.residue - self.exponent).charpoly().roots() if r in ZZ)
        u, omega = [matrix(constants, at.d.nrows(), 1)], [matrix(constants, self.system.size, 1)]
        found = []
        for m in range(last + 1):
            a = self.exponent + m
            free = [at.resolvent * (at.b * x - w) for x, w in zip(u, omega, strict=True)]
            known = [at.left * (at.b * (at.d * x - x + at.c * y)) / self.root for x, y in zip(u, free, strict=True)]
            bound = _solve_logarithmic(a - at.residue, known, start if m == 0 else 0 * start)
            u, free = (x + [0 * x[0]] * (len(bound) - len(x)) for x in (u, free))
            y = [x + at.right * p for x, p in zip(free, bound, strict=True)]
            found.append((u, y))
            omega = _times(a, [at.a * p + at.b * x for p, x in zip(y, u, strict=True)])
            u = [w + at.d * x + at.c * p for w, x, p in zip(_times(a - 1, u), u, y, strict=True)]
        self.logs = len(u)

        def flat(vectors: list[Any]) -> list[Number]:
            return [
                vectors[j][i, 0] if j < len(vectors) else constants(0)
                for i in range(vectors[0].nrows())
                for j in range(self.logs)
            ]

        self.head = [(flat(x), flat(y)) for x, y in found]
        self.state = flat(u) + flat([at.gather * w for w in omega])

    def times(self, a: Any, rows: Sparse) -> Sparse:
        """Multiply by ``a``, which depends on the exponent with slope 1 and so also lowers logarithms."""
        return sparse.add(
            sparse.scaled(a, rows), [rows[i + 1] if (i + 1) % self.logs else {} for i in range(len(rows))]
        )

    def _recurrence(self) -> tuple[Sparse, Sparse, Polynomial]:
        at, ring = self.at, fields.polynomial_ring(self.field)
        a = ring.gen() + self.exponent

        def apply(m: Any, rows: Sparse) -> Sparse:
            return sparse.product(sparse.from_dense(m, self.logs), rows)

        u = sparse.selection(0, self.inner, ring.one())
        omega = sparse.selection(self.inner, self.size - self.inner, ring.one())
        free = sparse.add(apply(at.resolvent * at.b, u), apply(-at.resolvent * at.spread, omega))
        next_omega = self.times(a, sparse.add(apply(at.gather * at.a, free), apply(at.gather * at.b, u)))
        y, q = free, ring.one()
        if at.multiplicity:
            pick = at.left * at.b / self.root
            adjugate, q = self._indicial_inverse()
            known = sparse.add(apply(pick * (at.d - 1), u), apply(pick * at.c, free))
            y = sparse.add(sparse.scaled(q, free), apply(at.right, sparse.product(adjugate, known)))
        next_u = sparse.add(sparse.scaled(q, sparse.add(self.times(a - 1, u), apply(at.d, u))), apply(at.c, y))
        return sparse.pruned(next_u + sparse.scaled(q, next_omega)), sparse.pruned(y), q

    def _indicial_inverse(self) -> tuple[Sparse, Polynomial]:
        """Return the inverse of `a - R`, as polynomials in `m` over one denominator."""
        ring, size = fields.polynomial_ring(self.field), self.at.multiplicity * self.logs
        m = ring.gen()
        if size == 1:
            return [{0: ring.one()}], m
        identity = sparse.selection(0, size, self.field(1))
        rows = sparse.add(
            sparse.from_dense(self.at.residue, self.logs), sparse.scaled(-1, self.times(self.exponent, identity))
        )
        q = ring(matrix(self.field, [[row.get(j, 0) for j in range(size)] for row in rows]).minpoly().list())
        adjugate = sparse.selection(0, size, ring.one())
        for k in range(q.degree() - 1, 0, -1):
            adjugate = sparse.add(sparse.product(rows, adjugate), sparse.selection(0, size, q >> k))
        return adjugate, q

    @cached_property
    def omega(self) -> Sparse:
        r"""The matrix that takes the state to `\omega_m`."""
        at = self.at
        return sparse.from_dense((at.projector * at.b).augment(at.spread), self.logs)

    @cached_property
    def is_real(self) -> bool:
        """Whether all coefficients are real."""
        return fields.is_real(self.field.gen())

    def coefficients(self) -> Iterator[list[Number]]:
        """Iterate over the exact `y_m`."""
        yield from (y for _, y in self.head)
        state = self.state
        for m in count(len(self.head)):
            q, zero = self.denominator(m), self.field(0)
            y, state = (
                [sum((p(m) * state[j] for j, p in row.items()), zero) / q for row in rows]
                for rows in (self.output, self.step)
            )
            yield y


def _times(a: Number, vectors: list[Any]) -> list[Any]:
    return [a * x + vectors[j + 1] if j + 1 < len(vectors) else a * x for j, x in enumerate(vectors)]


def _solve_logarithmic(gap: Any, known: list[Any], start: Any) -> list[Any]:
    """Solve ``gap*p[j] + p[j+1] = known[j]``, where ``p[0]`` and ``start`` agree on the nilpotent part of ``gap``."""
    size = gap.nrows()
    if size == 1 and len(known) == 1 and not known[0]:
        return [start]
    power = gap**size
    right, left = _kernel(power).transpose(), _kernel(power.transpose())
    projector = right * ~(left * right) * left if right.ncols() else 0 * gap
    inverse = ~(gap + projector) * (1 - projector)
    result = [projector * start]
    while True:
        j = len(result) - 1
        following = (projector * known[j] if j < len(known) else 0 * start) - gap * result[j]
        if not following and j + 1 >= len(known):
            break
        result.append(following)
    regular = 0 * start
    for j in reversed(range(len(known))):
        regular = inverse * (known[j] - regular)
        result[j] += regular
    return result


@lru_cache(maxsize=256)
def germ(system: System, seed: Seed) -> Germ:
    """Return the formal solution of ``system`` that continues ``seed``."""
    return Germ(centre(system, seed.root), seed)
