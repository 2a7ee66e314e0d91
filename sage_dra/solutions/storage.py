r"""
The stable constructor through which solutions are unpickled

A pickle holds a format version, a kind, and the exact arguments that defined the object.
Neither the name of this function nor the meaning of stored arguments may change: a new
layout gets a new version or kind, and a migration here.

EXAMPLES::

    sage: from sage_dra import examples
    sage: f = examples.box().pole_sum()
    sage: f.__reduce__()[1][:2]
    (1, 'pole sum')
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..exact import fields
from ..exact.gamma_product import check_format
from .canonical import CanonicalSolution
from .casoratian import Casoratian
from .components import Component
from .connection import ConnectionMatrix
from .fixing import Problem
from .hypotheses import Hypotheses
from .particular import ParticularSolution
from .pole_sum import PoleSum
from .solution import Combination, Product
from .solved import SolvedSolution
from .terms import Scalar, Term


def _combination(name: str, parts: list[Any]) -> Combination:
    terms = [
        Term(factor, source, sign, fields.as_field_element(offset), tuple(map(Scalar.of_ball, balls)))
        for factor, balls, source, sign, offset in parts
    ]
    return Combination(terms, name)


def _solved(operator: Any, rhs: Any, arguments: dict[str, Any], member: int | None) -> SolvedSolution:
    stated = Hypotheses(len(operator.coefficient_polynomials()) - 1, **arguments)
    return SolvedSolution(Problem(operator, rhs, stated), member)


_KINDS: dict[str, Callable[..., Any]] = {
    "pole sum": PoleSum,
    "canonical": CanonicalSolution,
    "particular": ParticularSolution,
    "combination": _combination,
    "product": Product,
    "solved": _solved,
    "periodic factor": lambda f, j: f.periodic_factors()[j],
    "casoratian": Casoratian,
    "connection matrix": ConnectionMatrix,
    "connection entry": lambda operator, i, j: ConnectionMatrix(operator)[i, j],
    "component": Component.restored,
}


def _unpickle_solution(version: int, kind: str, *data: Any) -> Any:
    check_format(version)
    if kind not in _KINDS:
        raise ValueError(f"this {kind} was saved by a newer sage_dra")
    return _KINDS[kind](*data)
