r"""
One grammar for Mathematica and Sage expressions

The parser only builds a tree; nothing in the text is run. ::

    input    = [name "="] relation [";"]
    relation = sum [("==" | "=" | "->") sum]
    sum      = product {("+" | "-") product}
    product  = power {["*" | "/"] power}
    power    = {"+" | "-"} atom ["!"] ["^" power]
    atom     = number | name | name "[" items "]" | name "(" items ")" | "(" relation ")"
               | "{" items "}" | "[" items "]"

Besides numbers and names, a tree has nodes of the kinds ``relation``, ``sum``,
``negative``, ``product``, ``inverse``, ``power``, ``call`` and ``list``.

EXAMPLES::

    sage: from sage_dra.formats.parser import parse
    sage: [factor.kind for factor in parse("nu (nu + 1) f(nu)/2").children]
    ['name', 'sum', 'call', 'inverse']
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from itertools import pairwise

from ..limits import check_limit
from .scalars import CONSTANTS, FUNCTIONS
from .text import InputError, blaming
from .tokens import CLOSING, Node, tokenize

_NUMBERS = ("integer", "decimal")
_RELATIONS = ("==", "=", "->")


def _factor_names(tokens: list[Node], symbols: Collection[str]) -> set[str]:
    """Return the names after which a parenthesis opens a factor, and no arguments."""
    subscripted: set[str] = set()
    others: set[str] = set()
    inner, depth = set(), 0
    for token, following in pairwise(tokens):
        depth += (token.kind in CLOSING) - (token.kind in CLOSING.values())
        if token.kind != "name" or token.text in FUNCTIONS or token.text == "matrix":
            continue
        (subscripted if following.kind == "[" else others).add(token.text)
        if depth and following.kind not in ("(", "["):
            inner.add(token.text)
    return (others - subscripted if subscripted else inner) | set(symbols) | (set(CONSTANTS) - {"I", "E"})


class _Parser:
    def __init__(self, tokens: list[Node], symbols: Collection[str]) -> None:
        self.tokens = tokens
        self.factor_names = _factor_names(tokens, symbols)
        self.place = 0
        self.depth = 0

    def next_is(self, *kinds: str) -> bool:
        return self.tokens[self.place].kind in kinds

    def take(self) -> Node:
        self.place += 1
        return self.tokens[self.place - 1]

    def unexpected(self, wanted: str) -> InputError:
        token = self.tokens[self.place]
        found = "the end of the input" if token.kind == "end" else f"'{token.text[:30]}'"
        return InputError(f"expected {wanted}, but found {found}", token.offset)

    def close(self, opening: Node) -> None:
        if not self.next_is(CLOSING[opening.kind]):
            raise self.unexpected(f"'{CLOSING[opening.kind]}'")
        self.take()

    def whole(self) -> Node:
        kinds = [token.kind for token in self.tokens[:3]]
        if kinds[:2] == ["name", "="] and (
            kinds[2] in "{[" or self.tokens[2].text == "matrix" or any(token.kind == "==" for token in self.tokens)
        ):
            self.place = 2
        tree = self.relation()
        while self.next_is(";"):
            self.take()
        if not self.next_is("end"):
            raise self.unexpected("the end of the input")
        return tree

    def relation(self) -> Node:
        left = self.sum()
        if not self.next_is(*_RELATIONS):
            return left
        sign = self.take()
        return Node("relation", sign.text, sign.offset, (left, self.sum()))

    def sum(self) -> Node:
        terms = [self.product()]
        while self.next_is("+", "-"):
            terms.append(self.product())
        return terms[0] if len(terms) == 1 else Node("sum", "", terms[0].offset, tuple(terms))

    def product(self) -> Node:
        factors = [self.power()]
        while self.next_is("*", "/", "(", "name", *_NUMBERS):
            if self.next_is(*_NUMBERS) and self.tokens[self.place - 1].kind in _NUMBERS:
                raise self.unexpected("a sign between two numbers")
            divide = self.next_is("*", "/") and self.take().kind == "/"
            factor = self.power()
            factors.append(Node("inverse", "", factor.offset, (factor,)) if divide else factor)
        return factors[0] if len(factors) == 1 else Node("product", "", factors[0].offset, tuple(factors))

    def power(self) -> Node:
        start, negative = self.tokens[self.place].offset, False
        while self.next_is("+", "-"):
            negative ^= self.take().kind == "-"
        node = self.atom()
        if self.next_is("!"):
            self.take()
            node = Node("call", "factorial", node.offset, (node,))
        if self.next_is("^"):
            self.depth += 1
            with blaming(self.take().offset):
                check_limit("nesting", self.depth)
            exponent = self.power()
            self.depth -= 1
            if (node.kind, node.text) == ("name", "e") and "e" not in self.factor_names:
                node = Node("call", "exp", node.offset, (exponent,))
            else:
                node = Node("power", "", node.offset, (node, exponent))
        return Node("negative", "", start, (node,)) if negative else node

    def atom(self) -> Node:
        if not self.next_is("name", *_NUMBERS, *CLOSING):
            raise self.unexpected("a number, a name or a bracket")
        token = self.take()
        if token.kind == "(":
            node = self.relation()
            self.close(token)
            return node
        if token.kind in CLOSING:
            return Node("list", "", token.offset, self.items(token))
        if token.kind == "name" and (self.next_is("[") or (self.next_is("(") and token.text not in self.factor_names)):
            return Node("call", token.text, token.offset, self.items(self.take()))
        return token

    def items(self, opening: Node) -> tuple[Node, ...]:
        items = []
        while not self.next_is(CLOSING[opening.kind]):
            items.append(self.relation())
            if not self.next_is(","):
                break
            self.take()
        self.close(opening)
        return tuple(items)


def parse(text: str, symbols: Collection[str] = ()) -> Node:
    """
    Return the tree of ``text``.

    INPUT:

    - ``symbols`` -- names that are known to be no functions, so that ``m (nu + 1)`` is a product

    EXAMPLES::

        sage: from sage_dra.formats.parser import parse
        sage: parse("m (nu + 1)").kind, parse("m (nu + 1)", ["m"]).kind
        ('call', 'product')
    """
    tokens = tokenize(text)
    if len(tokens) == 1:
        raise InputError("the input is empty")
    return _Parser(tokens, symbols).whole()


def walk(tree: Node) -> Iterator[Node]:
    """
    Iterate over the nodes of ``tree`` in the order of the text.

    EXAMPLES::

        sage: from sage_dra.formats.parser import parse, walk
        sage: [node.text for node in walk(parse("f[a + b] c")) if node.text]
        ['f', 'a', 'b', 'c']
    """
    stack = [tree]
    while stack:
        node = stack.pop()
        yield node
        stack.extend(reversed(node.children))
