"""Gamma products, first-order equations, and balancing."""

import pytest
from sage.all import CBF, QQ, SR, ComplexField, I, cos, exp, factorial, gamma, pi, sin, sqrt, tan

from sage_dra import GammaProduct, RecurrenceAlgebra, examples

nu = QQ["nu"].gen()
A = RecurrenceAlgebra(nu.parent())
x = SR(nu)
HALF = QQ(1) / 2
POINTS = [QQ(1) / 7, QQ(-9) / 5 + I / 3]
PRODUCTS = [
    SR(3),
    (x**2 + 1) / (2 * x - 3),
    pi ** (3 * HALF) * gamma(1 - x) ** 3,
    (QQ(5) / 8) ** x * gamma(2 - 2 * x) / gamma(3 * x + HALF) ** 2,
    4 ** (1 - 2 * x) * gamma(QQ(1) / 4) * gamma(x + 1),
    (-2) ** x * sin(pi * (x - QQ(1) / 4)) / cos(2 * pi * x),
    exp(3 * I * pi * x) * tan(pi * x),
    (1 + sqrt(2)) ** x * gamma(x + sqrt(2)),
    (1 + I) ** x * gamma(I - x) * sin(pi * (1 - 3 * x)),
]


def value(expression, z):
    return complex(ComplexField(100)(SR(expression).subs({x: z}).n(100)))


def agree(first, second):
    return all(value(first, z) == pytest.approx(value(second, z), rel=1e-12, abs=0) for z in POINTS)


@pytest.mark.parametrize("expression", PRODUCTS, ids=str)
def test_round_trip_and_operations(expression):
    G = GammaProduct(expression, "nu")
    assert agree(G.symbolic(), expression)
    assert GammaProduct(SR(G), "nu") == G
    assert hash(GammaProduct(SR(G), "nu")) == hash(G)
    assert agree(G.shift(QQ(-4) / 3), expression.subs({x: x - QQ(4) / 3}))
    assert agree(G.reflect(HALF), expression.subs({x: HALF - x}))
    assert agree(G**-3 * G, expression**-2)
    quotient = complex(G.shift_quotient()(POINTS[0]))
    assert quotient == pytest.approx(value(expression, POINTS[0] + 1) / value(expression, POINTS[0]), rel=1e-12)


def test_equality_uses_the_functional_equation():
    G = GammaProduct(gamma(x + 2))
    assert x * (x + 1) * gamma(x) == G
    assert factorial(x + 1) == G
    assert gamma(x) != G
    assert G / G == 1
    assert G != "gamma"


@pytest.mark.parametrize(
    ("expression", "message"),
    [(gamma(x / 2), r"gamma\(1/2\*nu\)"), (gamma(x**2), r"nu\^2"), (x**x, r"nu\^nu"), (gamma(x) + 1, "sum")],
    ids=str,
)
def test_other_functions_are_refused_by_name(expression, message):
    with pytest.raises(ValueError, match=message):
        GammaProduct(expression)


@pytest.mark.parametrize("side", ["right", "left"])
@pytest.mark.parametrize(
    "quotient", [nu**0, -2 * nu**0, nu, 1 / (1 - 2 * nu) ** 3, (nu**2 + 1) / (nu**2 - 2), (nu + 3) / nu], ids=str
)
def test_first_order_equations(quotient, side):
    G, L, z = GammaProduct.from_quotient(quotient, side), A([-quotient, 1]), POINTS[0]
    assert G.shift_quotient()(z) == quotient(z)
    assert L(G) == 0
    assert agree(G.shift(1), SR(quotient) * G.symbolic())
    (f,) = L.meromorphic_solutions(side)
    assert CBF(f(z + 1) / f(z)).overlaps(CBF(quotient(z)))


def test_first_order_equation_with_zeros_of_high_degree():
    quotient = (nu**5 - nu - 1) / (nu**3 - 2)
    assert GammaProduct.from_quotient(quotient).shift_quotient() == quotient


@pytest.mark.parametrize("side", ["right", "left"])
@pytest.mark.parametrize(
    ("raw", "degree"),
    [
        (lambda: examples.sunrise_equation()[0], 2),
        (lambda: examples.watermelon_equation()[0], 2),
        (lambda: examples.cat_eye_system().uncouple("T10")[0], 3),
    ],
    ids=["S2", "T4", "T10"],
)
def test_balancing_reaches_the_papers_degrees(raw, degree, side):
    L = raw()
    F, M = L.balance(side)
    degrees = [c.degree() for c in M.coefficient_polynomials()]
    assert degrees[0] == degrees[-1] == max(degrees) == degree
    assert L.gauge(F).left_monic() == M.left_monic()
    assert L(F * M.pole_sum(side))(POINTS[0]).contains_zero()


def test_balancing_finds_the_papers_factor_and_leaves_a_balanced_operator():
    F = examples.sunrise_equation()[0].balance()[0]
    assert gamma(QQ(4) / 3 - x) * gamma(3 * HALF - x) * gamma(QQ(5) / 3 - x) == F
    F, M = examples.box().balance()
    assert (F, M.left_monic()) == (1, examples.box().left_monic())
