r"""
Recurrences and systems from text, as rational functions and symbolic expressions

EXAMPLES::

    sage: from sage_dra.formats.equations import recurrence_from_text
    sage: recurrence_from_text("d J[d] == J[d - 2] + Gamma[d/2]", {})
    ([-1, 2*nu + 2], gamma(nu + 1))
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

from sage.matrix.constructor import matrix
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ
from sage.structure.element import parent
from sage.symbolic.ring import SR

from ..exact.fields import polynomial_ring, to_algebraic
from ..limits import check_limit
from .linear import Evaluator, is_unknown, value_texts
from .parser import parse, walk
from .scalars import CONSTANTS, Scalar, scalar
from .symbolic import algebraic_constants, rational_functions, to_symbolic
from .text import InputError, blaming, locating
from .tokens import Node, tokenize

_NU = polynomial_ring(QQ).gen()
_ZERO = scalar(0)

_Row = list[tuple[Scalar, int]]  # coefficients, each with the offset to blame for it


def _coefficients(entries: _Row) -> list[Any]:
    constants = {}
    for c, offset in entries:
        with blaming(offset):
            constants.update(algebraic_constants(c.value))
    with blaming(entries[0][1]):
        return rational_functions([c.value for c, _ in entries], constants)


def _variable(calls: list[Node], values: Mapping[str, str]) -> str:
    for call in calls:
        for node in walk(call):
            if node.kind == "name" and node.text not in values and node.text not in CONSTANTS:
                return node.text
    raise InputError(
        f"the argument of {calls[0].text} has no variable; rules between integrals are read as a system",
        calls[0].offset,
    )


def _shift(call: Node, variable: str, evaluator: Evaluator) -> int:
    shift = evaluator.scalar(call.children[0]).value if len(call.children) == 1 else None
    if shift is None or parent(shift) is SR or shift - _NU not in ZZ:
        raise InputError(f"the argument of {call.text} must be {variable} plus an integer", call.offset)
    shift = ZZ(shift - _NU)
    if shift.nbits() > 64:
        raise InputError(f"the shift in the argument of {call.text} is too large", call.offset)
    return int(shift)


def _unknown_calls(tree: Node) -> list[Node]:
    calls = [node for node in walk(tree) if is_unknown(node)]
    if not calls:
        raise InputError("no unknown function occurs, such as f[nu + 1] or f(nu + 1)", tree.offset)
    function = Counter(call.text for call in calls).most_common(1)[0][0]
    for call in calls:
        if call.text != function:
            raise InputError(f"unknown function '{call.text}' in a recurrence for {function}", call.offset)
    return calls


def recurrence_from_text(text: str, values: Mapping[str, Any], step: int | None = None) -> tuple[list[Any], Any]:
    r"""
    Return `[c_0, \dots, c_n]` and `r` of the recurrence `\sum_k c_k(\nu) f(\nu + k) = r(\nu)` in ``text``.

    See :func:`sage_dra.reading.read_recurrence` for the input.

    EXAMPLES::

        sage: from sage_dra.formats.equations import recurrence_from_text
        sage: recurrence_from_text("a(n + 2) = m*a(n)", {"m": 1/2})
        ([-1/2, 0, 1], 0)
    """
    if step not in (None, 1, 2):
        raise ValueError(f"the step must be 1 or 2, but is {step!r}")
    texts = value_texts(values)
    with locating(text):
        tree = parse(text, texts)
        if tree.kind == "list":
            if len(tree.children) != 1:
                raise InputError("expected one equation, but found a list; a list is read as a system", tree.offset)
            tree = tree.children[0]
        calls = _unknown_calls(tree)
        variable = _variable(calls, texts)
        evaluator = Evaluator(len(text), {variable: _NU}, texts)
        shifts = {call.offset: _shift(call, variable, evaluator) for call in calls}
        lowest = min(shifts.values())
        odd = [offset for offset, shift in shifts.items() if (shift - lowest) % 2]
        if step == 2 and odd:
            raise InputError(f"{variable} does not move in steps of 2 here", odd[0])
        unit = int(step or (2 if variable == "d" and not odd else 1))
        places = {(shift - lowest) // unit: offset for offset, shift in reversed(shifts.items())}
        order = max(places)
        with blaming(places[order]):
            check_limit("order", order)
            check_limit("distance", abs(lowest))
        evaluator = Evaluator(
            len(text), {variable: unit * _NU - lowest}, texts, lambda call: (shifts[call.offset] - lowest) // unit
        )
        form = evaluator.form(tree)
        coefficients = _coefficients([(form.get(k, _ZERO), places.get(k, 0)) for k in range(order + 1)])
        if sum(map(bool, coefficients)) < 2:
            raise InputError(f"this is no recurrence: {calls[0].text} must occur at two arguments", calls[0].offset)
    return coefficients, -to_symbolic(form.get(None, _ZERO).value)


def _direction(left_side: str) -> tuple[str, int]:
    """Return the variable and its shift, from a text such as ``d + 2``."""
    try:
        words = " ".join(token.text for token in tokenize(str(left_side)))
    except InputError:
        words = ""
    match = re.fullmatch(r"([A-Za-z]\w*) ([-+]) ([12]) ", words)
    if match is None:
        raise ValueError(f"the left side must be like 'd+2', 'd-2', 'nu+1' or 'nu-1', but is {left_side!r}")
    return match[1], int(match[2] + match[3])


def _integral_name(call: Node) -> str:
    indices = []
    for node in call.children:
        sign, index = ("-", node.children[0]) if node.kind == "negative" else ("", node)
        if index.kind == "integer":
            indices.append(str(ZZ(sign + index.text, 10)))
        elif node.kind == "name":
            indices.append(node.text)
        else:
            raise InputError("an index of an integral must be an integer or the name of a family", node.offset)
    return f"{call.text}[{','.join(indices)}]"


def _rule_names(rules: tuple[Node, ...]) -> list[str]:
    with blaming(rules[0].offset):
        check_limit("components", len(rules))
    names = []
    for rule in rules:
        if rule.kind != "relation" or not is_unknown(rule.children[0]):
            raise InputError("expected a rule for one integral, such as j[family, 1, 1] -> ...", rule.offset)
        name = _integral_name(rule.children[0])
        if name in names:
            raise InputError(f"this is a second rule for {name}", rule.children[0].offset)
        names.append(name)
    return names


def _without_matrix_call(tree: Node) -> Node:
    return tree.children[0] if (tree.kind, tree.text, len(tree.children)) == ("call", "matrix", 1) else tree


def _is_table(tree: Node) -> bool:
    return tree.kind == "list" and bool(tree.children) and _without_matrix_call(tree.children[0]).kind == "list"


def _matrix_rows(tree: Node, evaluator: Evaluator) -> tuple[list[_Row], list[Scalar]]:
    first, vector = _without_matrix_call(tree.children[0]), None
    if len(tree.children) == 2 and _is_table(first):
        tree, vector = first, tree.children[1]
    size = len(tree.children)
    with blaming(tree.offset):
        check_limit("components", size)
    for row in tree.children + (() if vector is None else (vector,)):
        if row.kind != "list" or len(row.children) != size:
            raise InputError(f"expected a list of {size} entries, as many as the matrix has rows", row.offset)
    rows = [[(evaluator.scalar(entry), entry.offset) for entry in row.children] for row in tree.children]
    return rows, [_ZERO] * size if vector is None else [evaluator.scalar(entry) for entry in vector.children]


def _symbolic_entry(c: Any) -> Any:
    """Return a rational function over an embedded field as a symbolic expression."""
    if c.parent().base_ring() is QQ:
        return to_symbolic(c)
    top, bottom = (
        sum(SR(to_algebraic(a)) * SR.var("nu") ** k for k, a in enumerate(part.list()))
        for part in (c.numerator(), c.denominator())
    )
    return SR(top) / bottom


def _invert(M: Any, rhs: list[Any]) -> tuple[Any, list[Any]]:
    """Solve ``F(nu) = M F(nu + 1) + rhs`` for ``F(nu + 1)``."""
    try:
        M = M.inverse()
    except ZeroDivisionError:
        raise ValueError("the matrix is singular, so the system cannot be solved for the higher dimension") from None
    sources = [(j, r) for j, r in enumerate(rhs) if not r.is_trivial_zero()]
    return M, [-sum((_symbolic_entry(row[j]) * r for j, r in sources), SR(0)) for row in M.rows()]


def system_from_text(
    text: str, values: Mapping[str, Any], left_side: str | None = None
) -> tuple[Any, list[Any], list[str] | None]:
    r"""
    Return `M`, `r` and the names, if there are any, of the system `F(\nu + 1) = M F(\nu) + r` in ``text``.

    See :func:`sage_dra.reading.read_system` for the input.

    EXAMPLES::

        sage: from sage_dra.formats.equations import system_from_text
        sage: system_from_text("{tadpole[1] -> (1 - d/2) tadpole[1]}", {}, "d-2")
        ([-1/nu], [0], ['tadpole[1]'])
    """
    texts = value_texts(values)
    variable, shift = ("nu", 1) if left_side is None else _direction(left_side)
    with locating(text):
        tree = _without_matrix_call(parse(text, texts))
        rules = () if _is_table(tree) else tree.children if tree.kind == "list" else (tree,)
        if not rules and not _is_table(tree):
            raise InputError("the system is empty", tree.offset)
        names = _rule_names(rules) if rules else None
        if left_side is None:
            symbols = {node.text for node in walk(tree) if node.kind == "name"} - set(texts)
            if rules or "d" in symbols:
                raise ValueError(
                    "the input does not say in which dimension its left side is; "
                    "give left_side (--left-side on the command line) as 'd+2' or 'd-2'"
                )
            variable = "n" if "n" in symbols and "nu" not in symbols else "nu"
        # If the left side is the lower one, it is the one to be at nu.
        variables = {variable: abs(shift) * (_NU + int(shift < 0))}
        if names is None:
            rows, sources = _matrix_rows(tree, Evaluator(len(text), variables, texts))
        else:
            rows, sources = _rule_rows(rules, names, len(text), variables, texts)
        entries = _coefficients([entry for row in rows for entry in row])
    M = matrix(entries[0].parent(), len(rows), len(rows), entries)
    rhs = [to_symbolic(source.value) for source in sources]
    if shift < 0:
        M, rhs = _invert(M, rhs)
    return M, rhs, names


def _rule_rows(
    rules: tuple[Node, ...], names: list[str], length: int, variables: Mapping[str, Any], texts: Mapping[str, str]
) -> tuple[list[_Row], list[Scalar]]:
    def known_integral(call: Node) -> Hashable:
        if (name := _integral_name(call)) not in names:
            raise InputError(f"no rule has {name} on its left side", call.offset)
        return name

    evaluator = Evaluator(length, variables, texts, known_integral)
    forms = [(evaluator.form(rule.children[1]), rule.children[1].offset) for rule in rules]
    rows = [[(form.get(name, _ZERO), offset) for name in names] for form, offset in forms]
    return rows, [form.get(None, _ZERO) for form, _ in forms]


def holds_system(text: str, values: Mapping[str, Any]) -> bool:
    """
    Return whether ``text`` has the shape of a system, and not that of one recurrence.

    EXAMPLES::

        sage: from sage_dra.formats.equations import holds_system
        sage: holds_system("{j[a, 1] -> d j[a, 1]}", {}), holds_system("{j[d + 2] -> d j[d]}", {})
        (True, False)
    """
    with locating(text):
        tree = _without_matrix_call(parse(text, value_texts(values)))
    if tree.kind == "list":
        if len(tree.children) != 1 or _is_table(tree):
            return True
        tree = tree.children[0]
    if tree.kind != "relation" or not is_unknown(left := tree.children[0]):
        return False
    return len(left.children) != 1 or not any(node.kind == "name" for node in walk(left))
