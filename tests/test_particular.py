"""Particular solutions in every regime, against sums that Arb knows."""

import pytest
from sage.all import SR, ComplexBallField, I, RealBallField, cos, gamma, pi, sin, sqrt
from support import A, S, assert_agrees, assert_solves, nu, q

from sage_dra import RecurrenceAlgebra, examples
from sage_dra.numerics.balls import constant_ball

BALLS = ComplexBallField(400)
X = SR.var("nu")
POINTS = [q(2, 7), q(-13, 3) + I]


def lerch(z, x):
    """Return the sum of z^k/(x + k), continued in z."""
    return BALLS(z).hypergeometric([1, x], [x + 1]) / BALLS(x)


@pytest.mark.parametrize("point", POINTS)
@pytest.mark.parametrize("root", [q(1, 3), q(-1), q(-5), 2 + I])
def test_geometric_alternating_and_divergent(root, point):
    operator = RecurrenceAlgebra(root.parent()["nu"])([-root, 1])
    assert_agrees(operator.particular_solution(1 / nu)(point, digits=40), -lerch(root, 1 - point), 40)


def test_root_on_the_ray_gives_the_principal_value():
    f = (S - 3).particular_solution(1 / nu)
    assert_agrees(f(q(2, 7), digits=40), -lerch(3, q(5, 7)).real(), 40)


@pytest.mark.parametrize("point", POINTS)
def test_growth_equal_to_a_root(point):
    assert_agrees((S - 1).particular_solution(1 / nu**3, "left")(point, digits=40), -BALLS(3).zeta(point), 40)
    f = (S - 1).particular_solution(1 / nu + nu**2, "left")
    constant = f(1, digits=50) - BALLS(1).psi()
    polynomial = point * (point - 1) * (2 * point - 1) / 6
    assert_agrees(f(point, digits=50) - constant, BALLS(point).psi() + BALLS(polynomial), 40)


@pytest.mark.parametrize("point", POINTS)
def test_factorial_on_either_side(point):
    lower = BALLS(1).hypergeometric([1], [point + 1]) / BALLS(point)
    assert_agrees((S - nu).particular_solution(1)(point, digits=40), -lower, 40)
    other = BALLS(-1).hypergeometric([1], [2 - point]) / BALLS(point - 1)
    assert_agrees((nu * S - 1).particular_solution(1)(point, digits=40), other, 40)


def test_nested_harmonic_sums():
    # S_1, then the sum of S_1(k)/k, which is (S_1^2 + S_2)/2.
    first = (S - 1).particular_solution(1 / (nu + 1), "left")
    first -= first(0, digits=60)
    second = (S - 1).particular_solution(first.shift(1) / (nu + 1))
    point = q(2, 7)
    s1, s2 = BALLS(point + 1).psi() - BALLS(1).psi(), BALLS(2).zeta() - BALLS(2).zeta(point + 1)
    assert_agrees(second(point, digits=50) - second(0, digits=50), (s1**2 + s2) / 2, 40)


@pytest.mark.parametrize(
    "rhs",
    [
        q(-1, 2) ** X * gamma(X) / gamma(X + q(1, 3)),  # between the two roots
        sqrt(2) * cos(2 * pi * X) * q(1, 4) ** X + pi * nu / sin(pi * X),  # equal to each root
        gamma(1 - 2 * X) + gamma(X) * 3**X + 5,
    ],
)
def test_second_order_with_sums_of_gamma_products(rhs):
    operator, point = examples.sunrise(), q(2, 7)
    assert_solves(operator, operator.particular_solution(rhs), point, rhs=constant_ball(rhs.subs({X: point}), 200))


def test_right_side_made_of_solutions():
    operator, point = S * A([nu + q(1, 2), -3 * nu / 2, nu / 7]), q(2, 7)
    f = examples.box().pole_sum()
    rhs = f.shift(-2) / (nu**2 + 1) - gamma(X) / gamma(X + q(1, 2)) * f.reflect(q(1, 3))
    g = operator.particular_solution(rhs)
    assert isinstance(g(point).parent(), RealBallField)
    assert_solves(operator, g, point, rhs=rhs(point, digits=30))


def test_refusals_name_the_term():
    with pytest.raises(ValueError, match=r"gamma\(1/2\*nu\) has no rational shift quotient"):
        (S - 1).particular_solution(1 + gamma(X / 2))
    with pytest.raises(NotImplementedError, match="both directions"):
        A([1, nu, 1]).particular_solution(1)
