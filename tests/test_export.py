"""Mathematica and JSON output."""

import json
import random
import re

import pytest
from sage.all import (
    CBF,
    QQ,
    RBF,
    SR,
    ZZ,
    ComplexBallField,
    I,
    LaurentSeriesRing,
    QQbar,
    QuadraticField,
    RealBallField,
    euler_gamma,
    exp,
    gamma,
    infinity,
    log,
    matrix,
    pi,
    sin,
    sqrt,
    zeta,
)

from sage_dra.formats.equations import recurrence_from_text
from sage_dra.formats.export import from_json, to_json, to_mathematica
from sage_dra.formats.linear import read_expression
from sage_dra.formats.ore import to_plain_ore

x = SR.var("nu")
WIDE = RealBallField(5000)


def random_balls():
    rng = random.Random(3)
    for _ in range(200):
        field = RealBallField(rng.choice([2, 10, 53, 200, 3400]))
        scale = QQ(10) ** rng.choice([0, 1, -1, 7, -400, 400])
        ball = field(QQ((rng.randint(-99, 99), rng.choice([1, 7, 64]))) * scale)
        yield ball.add_error(RBF(scale * rng.choice([0, 0, QQ(10) ** -rng.randint(-3, 70)])))


def marked_interval(text):
    """The interval that Mathematica's documentation assigns to a number with a precision or accuracy mark."""
    if "``" in text:
        return WIDE(0), WIDE(10) ** -WIDE(text.removeprefix("0``")) / 2
    mantissa, precision, exponent = re.fullmatch(r"(-?\d\.\d+)`(\d+\.\d\d)(?:\*\^(-?\d+))?", text).groups("0")
    centre = WIDE(mantissa) * WIDE(10) ** int(exponent)
    return centre, centre.abs() * WIDE(10) ** -WIDE(precision) / 2


def test_precision_marks_cover_the_ball_closely():
    for ball in random_balls():
        text = to_mathematica(ball)
        if ball.is_exact():
            assert QQ(text) == ball.mid().exact_rational()
            continue
        centre, radius = marked_interval(text)
        assert (WIDE(ball.mid()) - centre).abs() + WIDE(ball.rad()) <= radius, (ball, text)
        assert radius < WIDE(ball.rad()) * 6 or ball.parent().precision() < 53, (ball, text)


def test_json_ball_contains_the_original():
    for ball in random_balls():
        back = from_json(to_json(ball))
        assert back.parent() is ball.parent()
        assert back.contains_exact(ball), (ball, back)
        assert back.accuracy() >= min(ball.accuracy(), ball.parent().precision()) - 3 or ball.contains_zero()


def test_unbounded_balls():
    for ball in (RBF(1).add_error(infinity), RBF(1) / RBF(0), RBF(infinity)):
        assert to_mathematica(ball) == "Indeterminate"
        assert from_json(to_json(ball)).contains_exact(RBF(10) ** 999)


def test_many_digits():
    ball = RealBallField(40000).pi()
    assert from_json(to_json(ball)).contains_exact(ball)
    assert re.fullmatch(r"3\.14159\d{12000,}`1204\d\.\d\d", to_mathematica(ball))


def test_complex_balls():
    ball = CBF(RBF(1).add_error(1e-5), RBF(-200).add_error(1e-5))
    assert to_mathematica(ball) == "1.000000`4.69 - 2.00000000`6.99*^2*I"
    assert from_json(to_json(ball)).contains_exact(ball)


@pytest.mark.parametrize("field", [RealBallField(100), ComplexBallField(100)])
def test_series(field):
    ring = LaurentSeriesRing(field, "eps")
    tiny = field(0).add_error(RBF(10) ** -40)
    for coefficients, valuation in ([field(1) / 3, 0, tiny], -2), ([tiny, field(pi), 0], 1), ([], 0):
        series = ring(ring.power_series_ring()(coefficients)).shift(valuation).add_bigoh(4)
        back = from_json(to_json(series))
        assert (back.parent(), back.prec()) == (ring, 4)
        assert all(back[k].contains_exact(series[k]) for k in range(-3, 4))
        first = valuation if coefficients else 4
        entries = re.fullmatch(rf"SeriesData\[eps, 0, {{(.*)}}, {first}, 4, 1\]", to_mathematica(series))[1]
        assert len(re.findall("[^,]+", entries)) == 4 - first


EXPRESSIONS = [
    -(gamma(1 - x) ** 3) / (2 * x - 3),
    (-QQ(1) / 3) ** x * sin(pi * x) ** -2,
    (1 + 2 * I) * x - I / 3,
    -((x + 1) ** 2) + exp(1) - exp(-x),
    2 ** (1 - x) * sqrt(pi) / sqrt(3),
    zeta(3) * log(2) - euler_gamma,
    (2**x) ** pi,
]


@pytest.mark.parametrize("expression", EXPRESSIONS, ids=str)
def test_expressions_read_back(expression):
    for back in (read_expression(to_mathematica(expression), "nu"), from_json(to_json(expression))):
        assert CBF((back - expression).subs(nu=QQ(2) / 7).n(200)).abs().upper() < 1e-50


def test_exact_numbers():
    root = QQbar(2) ** (QQ(1) / 3)
    numbers = [ZZ(3), ZZ(10) ** 30, QQ(-5) / 7, root, root * QQbar.zeta(3), QQbar(1 - sqrt(2)), QQbar(1 - I * sqrt(3))]
    assert from_json(to_json(numbers)) == numbers
    for number in numbers[5:]:
        assert QQbar(read_expression(to_mathematica(number))) == number
    assert to_mathematica(QuadraticField(-1).gen()) == "I"
    assert to_mathematica(root).startswith("Root[{-2 + #^3 &, 1.25992104989")


def test_containers():
    value = {"type": [1, (2, "a")], QQ(1) / 2: {"b": None}}
    assert from_json(to_json(value)) == {"type": [1, [2, "a"]], QQ(1) / 2: {"b": None}}
    assert to_mathematica({'a"': matrix(QQ, [[1, 2], [3, 4]])}) == '{"a\\"" -> {{1, 2}, {3, 4}}}'


def test_operator_reads_back():
    functions = QQ["nu"].fraction_field()
    nu = functions.gen()
    coefficients = [-(nu + 1) / (nu**2 - 3), 0, -1, nu / 2 - 1, -1 / nu**2]
    assert recurrence_from_text(to_mathematica(to_plain_ore(coefficients, functions, "S")), {}) == (coefficients, 0)


@pytest.mark.parametrize("write", [to_mathematica, to_json])
@pytest.mark.parametrize("value", [0.5, SR(0.5) * x, object()], ids=["float", "expression", "object"])
def test_what_has_no_error_bound_is_refused(write, value):
    with pytest.raises(TypeError, match="cannot write"):
        write(value)


@pytest.mark.parametrize(
    "value",
    [
        {"type": "real ball", "mid": "1", "prec": 53},
        {"type": "real ball", "mid": "1", "rad": "-1", "prec": 53},
        {"type": "real ball", "mid": "pi", "rad": "0", "prec": 53},
        {"type": "real ball", "mid": "1", "rad": "0", "prec": 10**12},
        {"type": "rational", "value": "1/0"},
        {"type": "expression", "value": "9^999^999"},
        {"type": "dictionary", "items": 3},
        {"type": "tensor"},
    ],
)
def test_bad_json(value):
    with pytest.raises(ValueError, match="cannot read this JSON"):
        from_json(json.dumps({"format": "sage_dra", "version": 1, "value": value}))


@pytest.mark.parametrize("text", ["", "[1]", "[" * 10**5, '{"format": "sage_dra", "version": 2}'], ids=range(4))
def test_foreign_json(text):
    with pytest.raises(ValueError, match="cannot read this JSON"):
        from_json(text)
