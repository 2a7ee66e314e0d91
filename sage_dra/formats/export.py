r"""
Results as JSON that keeps the radii, and as Mathematica input

Lists, strings, small integers and dictionaries with strings as keys are plain
JSON. Everything else is an object with a ``"type"``, and its numbers are decimal
strings, so that no reader rounds them.

EXAMPLES::

    sage: from sage_dra.formats.export import from_json, to_json
    sage: ball = RBF(pi).add_error(1e-6)
    sage: print(to_json(ball))
    {"format": "sage_dra", "version": 1,
     "value": {"type": "real ball", "mid": "3.14159265e0", "rad": "1.02e-6", "prec": 53}}
    sage: from_json(to_json(ball)).contains_exact(ball)
    True
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any

from sage.rings.complex_arb import ComplexBall, ComplexBallField
from sage.rings.infinity import infinity
from sage.rings.integer import Integer
from sage.rings.laurent_series_ring import LaurentSeriesRing
from sage.rings.laurent_series_ring_element import LaurentSeries
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.qqbar import AA, QQbar
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ
from sage.rings.real_arb import RealBall, RealBallField
from sage.structure.element import Vector, parent
from sage.symbolic.ring import SR

from ..exact.fields import polynomial_ring, to_algebraic
from ..limits import LIMITS, check_limit
from .linear import read_expression
from .mathematica import decimal_ball, isolating_ball, series_exponents, to_mathematica
from .symbolic import is_exact

__all__ = ["from_json", "to_json", "to_mathematica"]

_VERSION = 1
_MAX_PREC = 8 * LIMITS["digits"][1]  # twice the bits of the most digits allowed, and some
_DECIMAL = re.compile(r"-?[0-9]+(\.[0-9]*)?(e[-+]?[0-9]{1,15})?")
_RATIONAL = re.compile(r"-?[0-9]+(/[1-9][0-9]*)?")
_LOW = RealBallField(100)


def _encode_interval(ball: Any) -> dict[str, str]:
    if not ball.is_finite():
        return {"mid": "0", "rad": "inf"}
    mid, radius = decimal_ball(ball)
    # Three digits are off by half a per cent at most.
    return {"mid": mid, "rad": (radius * 101 / 100).str(digits=3, no_sci=False) if radius else "0"}


def _encode_series(x: Any) -> dict[str, Any]:
    ring, exponents = x.base_ring(), series_exponents(x)
    if not isinstance(ring, (RealBallField, ComplexBallField)):
        raise TypeError(f"the coefficients of a series must be balls, but lie in {ring}")
    return {
        "type": "series",
        "variable": x.variable(),
        "complex": isinstance(ring, ComplexBallField),
        "prec": int(ring.precision()),
        "valuation": exponents.start,
        "order": None if x.prec() is infinity else int(x.prec()),
        "coefficients": [_encode(x[k]) for k in exponents],
    }


def _encode(x: Any) -> Any:
    if x is None or isinstance(x, (str, bool)):
        return x
    if isinstance(x, (int, Integer)) and abs(x) < 2**53:
        return int(x)
    if isinstance(x, (int, Integer, Rational)):
        return {"type": "rational", "value": str(QQ(x))}
    if isinstance(x, (list, tuple, Vector)):
        return [_encode(item) for item in x]
    if isinstance(x, Mapping):
        if all(isinstance(key, str) and key != "type" for key in x):
            return {key: _encode(value) for key, value in x.items()}
        return {"type": "dictionary", "items": [[_encode(key), _encode(value)] for key, value in x.items()]}
    if isinstance(x, RealBall):
        return {"type": "real ball", **_encode_interval(x), "prec": int(x.parent().precision())}
    if isinstance(x, ComplexBall):
        parts = {"real": _encode_interval(x.real()), "imag": _encode_interval(x.imag())}
        return {"type": "complex ball", **parts, "prec": int(x.parent().precision())}
    if isinstance(x, LaurentSeries):
        return _encode_series(x)
    if isinstance(parent(x), NumberField) or parent(x) in (AA, QQbar):
        x = to_algebraic(x)
        if parent(x) is QQ:
            return _encode(x)
        minimal = [str(c) for c in x.minpoly().numerator().list()]
        return {"type": "algebraic", "polynomial": minimal, "near": _encode(isolating_ball(x))}
    if parent(x) is SR and is_exact(x):
        text = to_mathematica(x)
        try:
            read_expression(text, "nu")
        except ValueError as error:
            raise ValueError(f"the expression {x} could not be read back from JSON: {error}") from None
        return {"type": "expression", "value": text}
    raise TypeError(f"cannot write an object of type {type(x).__name__} as JSON; give balls or exact values")


def to_json(x: Any) -> str:
    """
    Return JSON text for ``x``, in which each ball has a decimal midpoint and a radius that covers the rounding.

    INPUT:

    - ``x`` -- a real or complex ball, a Laurent series over balls, an exact number, an exact expression in ``nu``,
      a string, or a list or dictionary of such things

    EXAMPLES::

        sage: from sage_dra.formats.export import to_json
        sage: print(to_json({"at": 1/2}))
        {"format": "sage_dra", "version": 1, "value": {"at": {"type": "rational", "value": "1/2"}}}
    """
    return json.dumps({"format": "sage_dra", "version": _VERSION, "value": _encode(x)})


def _matching(pattern: re.Pattern[str], text: Any) -> str:
    if not isinstance(text, str) or not pattern.fullmatch(text):
        raise ValueError(f"{str(text)[:40]!r} is not a number in the expected form")
    return text


def _integer(data: dict[str, Any], key: str, low: int, high: int) -> int:
    if type(data[key]) is not int or not low <= data[key] <= high:
        raise ValueError(f"'{key}' must be an integer from {low} to {high}")
    return data[key]


def _decode_interval(data: dict[str, Any], prec: int) -> Any:
    mid = RealBallField(prec)(_matching(_DECIMAL, data["mid"]))
    if data["rad"] == "inf":
        return mid.add_error(infinity)
    if _matching(_DECIMAL, data["rad"]).startswith("-"):
        raise ValueError("a radius cannot be negative")
    return mid.add_error(_LOW(data["rad"]))


def _decode_series(data: dict[str, Any]) -> Any:
    field = (ComplexBallField if data["complex"] else RealBallField)(_integer(data, "prec", 2, _MAX_PREC))
    limit = 2 * LIMITS["eps"][1]
    coefficients = [_decode(c) for c in data["coefficients"]]
    if any(parent(c) is not field for c in coefficients) or not str(data["variable"]).isidentifier():
        raise ValueError("a series must have a name for its variable, and balls of its own precision as coefficients")
    ring = LaurentSeriesRing(field, data["variable"])
    series = ring(ring.power_series_ring()(coefficients)).shift(_integer(data, "valuation", -limit, limit))
    return series if data["order"] is None else series.add_bigoh(_integer(data, "order", -limit, limit))


def _decode_algebraic(data: dict[str, Any]) -> Any:
    check_limit("degree", len(data["polynomial"]) - 1)
    minimal = polynomial_ring(QQ)([QQ(_matching(_RATIONAL, c)) for c in data["polynomial"]])
    near = _decode(data["near"])
    if not isinstance(near, ComplexBall) or minimal.degree() < 1:
        raise ValueError("an algebraic number needs a polynomial and a complex ball")
    roots = [root for root in minimal.roots(QQbar, multiplicities=False) if near.parent()(root).overlaps(near)]
    if len(roots) != 1:
        raise ValueError("the ball of an algebraic number must contain one root of its polynomial")
    return roots[0]


def _hashable(key: Any) -> Any:
    return tuple(map(_hashable, key)) if isinstance(key, list) else key


def _decode(data: Any) -> Any:
    if isinstance(data, list):
        return [_decode(item) for item in data]
    if not isinstance(data, dict):
        return Integer(data) if type(data) is int else data
    kind = data.get("type")
    if kind is None:
        return {key: _decode(value) for key, value in data.items()}
    if kind == "rational":
        return QQ(_matching(_RATIONAL, data["value"]))
    if kind == "dictionary":
        return {_hashable(_decode(key)): _decode(value) for key, value in data["items"]}
    if kind == "real ball":
        return _decode_interval(data, _integer(data, "prec", 2, _MAX_PREC))
    if kind == "complex ball":
        prec = _integer(data, "prec", 2, _MAX_PREC)
        return ComplexBallField(prec)(_decode_interval(data["real"], prec), _decode_interval(data["imag"], prec))
    if kind == "series":
        return _decode_series(data)
    if kind == "algebraic":
        return _decode_algebraic(data)
    if kind == "expression":
        return SR(read_expression(data["value"], "nu"))
    raise ValueError(f"unknown type {str(kind)[:40]!r}")


def from_json(text: str) -> Any:
    """
    Return the value in a text from :func:`to_json`; each ball contains the one that was written.

    EXAMPLES::

        sage: from sage_dra.formats.export import from_json, to_json
        sage: from_json(to_json({5/4: RBF(1), 7/4: pi/2}))
        {5/4: 1.000000000000000, 7/4: 1/2*pi}
    """
    try:
        data = json.loads(text)
        if not isinstance(data, dict) or data.get("format") != "sage_dra":
            raise ValueError('it lacks the entry "format": "sage_dra"')
        if data["version"] != _VERSION:
            raise ValueError(f"it has version {data['version']}, and only version {_VERSION} is known")
        return _decode(data["value"])
    except KeyError as error:
        raise ValueError(f"cannot read this JSON: the entry {error} is missing") from None
    except RecursionError:
        raise ValueError("cannot read this JSON: it is nested too deeply") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"cannot read this JSON: {error}") from None
