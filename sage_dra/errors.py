r"""
The errors that carry more than a message
"""

from __future__ import annotations

from typing import Any


class PoleError(ValueError):
    r"""
    A value was asked at a point where a pole is not excluded.

    EXAMPLES::

        sage: from sage_dra import examples
        sage: examples.box().pole_sum()(2)
        Traceback (most recent call last):
        ...
        PoleError: there is, or may be, a pole at 2; use series(2, order) for the Laurent expansion
    """


class PrecisionError(ArithmeticError):
    r"""
    The accuracy that was asked for could not be proved with bounded effort.

    EXAMPLES::

        sage: from sage_dra import examples
        sage: examples.box().pole_sum()(2 + sin(1)^2 + cos(1)^2)
        Traceback (most recent call last):
        ...
        PrecisionError: no bounded ball was found with up to ... bits; the point may be a pole
    """


class ContradictionError(ValueError):
    r"""
    No solution meets all the conditions. The message, and ``condition``, name one that fails.

    EXAMPLES::

        sage: from sage_dra import RecurrenceAlgebra
        sage: A.<S> = RecurrenceAlgebra(QQ['nu'])
        sage: (S - 2).solve(holomorphic=(-oo, oo), growth=0, known={0: 1, 1: 3})
        Traceback (most recent call last):
        ...
        ContradictionError: the conditions contradict each other: f(1) = 3 fails, as the others give 2.00000000000
    """

    def __init__(self, message: str, condition: str = "") -> None:
        super().__init__(message)
        self.condition = condition


class UnderdeterminedError(ValueError):
    r"""
    The conditions leave ``free`` constants open.

    The family is ``particular`` plus any linear combination of the list ``directions``.

    EXAMPLES::

        sage: from sage_dra import RecurrenceAlgebra, UnderdeterminedError
        sage: A.<S> = RecurrenceAlgebra(QQ['nu'])
        sage: try:
        ....:     (S - 2).solve(holomorphic=(-oo, oo), growth=0)
        ....: except UnderdeterminedError as error:
        ....:     print(error.free, error.directions[0](3))
        1 [8.0000000000000...]
    """

    def __init__(self, message: str, particular: Any = None, directions: Any = ()) -> None:
        super().__init__(message)
        self.particular, self.directions, self.free = particular, list(directions), len(directions)
