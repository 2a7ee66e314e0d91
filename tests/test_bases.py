"""Complete bases, their Casoratians, and connection matrices."""

import random

import pytest
from sage.all import (
    QQ,
    SR,
    ComplexBallField,
    I,
    RealBallField,
    arccosh,
    cos,
    gamma,
    matrix,
    pi,
    prod,
    sin,
    sqrt,
    vector,
)
from support import A, S, assert_agrees, assert_solves, euler_integral, euler_operator, fraction, nu, q

from sage_dra import examples
from sage_dra.numerics.balls import constant_ball

BALLS = ComplexBallField(300)
POINT = q(23, 101)
X = SR.var("nu")


def determinant(solutions, point, digits=20):
    rows = [[BALLS(f(point + i, digits=digits)) for f in solutions] for i in range(len(solutions))]
    return matrix(BALLS, rows).det()


def assert_casoratian(operator, solutions, point=POINT):
    w, want = operator.casoratian(*solutions), determinant(solutions, point)
    assert not want.contains_zero()
    assert_agrees(w(point, digits=20), want, 12)
    assert_agrees(constant_ball(w.symbolic().subs({X: point}), 300), want, 12)
    return w


def assert_basis(operator, side="right"):
    solutions = operator.meromorphic_solutions(side)
    assert len(solutions) == operator.degree()
    for f in solutions:
        assert_solves(operator, f, POINT)
    w = assert_casoratian(operator, solutions)
    assert [report.status for report in w.constants()] == ["proved"] and not w.trigonometric_zeros()
    return solutions


@pytest.mark.parametrize("seed", range(9))
def test_random_operators(seed):
    rng = random.Random(seed)
    order, degree = 2 + seed % 3, 1 + seed % 2
    coefficients = [
        nu.parent()([rng.randint(-6, 6) for _ in range(degree)] + [rng.randint(1, 5) * rng.choice([-1, 1])])
        for _ in range(order + 1)
    ]
    assert_basis(A(coefficients), rng.choice(["right", "left"]))


@pytest.mark.parametrize("seed", range(10))
def test_smaller_root_against_2f1(seed):
    rng = random.Random(seed)
    s, r, b = (fraction(rng, d, 2) for d in (3, 5, 7))
    z = [q(-3), q(5, 2), q(-40), q(21, 20), q(18, 5)][seed % 5]  # the last path has a node next to its corner
    f = euler_operator(s, r, b, z).meromorphic_solutions()[1]
    assert f.root() == 1

    def one_side(point):
        return euler_integral(s, r, b, z, point) * ComplexBallField(600)(1 - z) ** -b

    real, complex_point = fraction(rng, 11, 8), q(1, 3) + I
    assert isinstance(f(real).parent(), RealBallField)
    assert_agrees(f(real, digits=40), one_side(real).real(), 40)
    mean = (one_side(complex_point) + one_side(complex_point.conjugate()).conjugate()) / 2
    assert_agrees(f(complex_point, digits=20), mean, 20)


@pytest.mark.parametrize(
    "operator",
    [
        examples.walk(3),
        examples.cat_eye(),
        examples.sunrise_equation()[0],
        examples.box().transform([nu**2 + 3, nu - 7]),  # a large apparent factor
        A([6, -5, 1]),
        A([nu + q(1, 3), 0, 0, -nu]),
        nu * (S - 1) * (S - 2) * (S - 4) + S + 1,  # three roots on one ray
        nu**2 * (S + 2) ** 2 + nu * (S + 2) + 1,  # a repeated negative root
        nu**2 * (S - 1) ** 2 + 5,  # complex exponents
        (nu * (S - 1)) ** 2 * (nu * (S - 1) - 2),  # exponents that differ by integers, and logarithms
        (nu**2 * (S**2 + 1) ** 2 + nu * (S**2 + 1) + 1),
    ],
    ids=range(11),
)
def test_special_operators(operator):
    for f in assert_basis(operator):
        assert isinstance(f(POINT).parent(), RealBallField) == (f.root() in QQ or f.root().imag() == 0)


def test_repeated_root_gives_the_digamma_function():
    one, digamma = A([nu + 1, -2 * nu - 3, nu + 2]).meromorphic_solutions("left")
    for point in (q(1, 7), q(-5, 2) + I):
        assert_agrees(one(point, digits=50), 1, 50)
        assert_agrees(digamma(point, digits=50), BALLS(point + 1).psi(), 50)
    assert digamma.poles(-2, 3) == {-2: 1, -1: 1} and digamma.asymptotics() == X.log()


def test_two_slopes_give_both_recessive_solutions():
    operator = A([1, -2 * (nu + 1) / 3, 1])
    solutions = operator.meromorphic_solutions()
    assert [f.side() for f in solutions] == ["right", "left"]
    assert_casoratian(operator, solutions)


@pytest.mark.parametrize(
    "operator, message",
    [
        (A([2 * nu + 2, -1, 1]), "fractional slope -1/2.*still available"),
        (nu * (S - 1) ** 2 + 1, "exp.sqrt.nu.*pole_sum"),
        (A([1, nu, nu, 1]), "middle solutions.*pole_sum"),
    ],
)
def test_what_is_not_covered_is_named(operator, message):
    with pytest.raises(NotImplementedError, match=message):
        operator.meromorphic_solutions()


def test_pole_sum_beside_an_irregular_root():
    operator = nu * (S - 1) ** 2 * (S - 3) + 1
    assert_solves(operator, operator.pole_sum(), POINT)


@pytest.mark.parametrize(
    "name, wave, zero",
    [
        ("sunrise", 3 - 2 * cos(2 * pi * X), I * arccosh(q(3, 2)) / (2 * pi)),
        ("watermelon", 2 - cos(2 * pi * X), I * arccosh(2) / (2 * pi)),
        ("box", 3 + cos(2 * pi * X), q(1, 2) + I * arccosh(3) / (2 * pi)),
    ],
)
def test_casoratians_of_the_paper(name, wave, zero):
    operator = getattr(examples, name)()
    f = operator.pole_sum()
    w = assert_casoratian(operator, [f, operator.symmetries()[0](f)])
    assert any(
        (factor - sign * wave).is_trivial_zero() for factor in w.trigonometric_factor().operands() for sign in (1, -1)
    )
    assert [report.status for report in w.constants()] == ["recognised", "proved", "proved", "recognised"]
    assert any(abs((x - zero).n()) < 1e-12 for x, _ in w.trigonometric_zeros())


def test_casoratian_of_the_box_has_the_known_constant():
    operator = examples.box()
    f = operator.pole_sum()
    w = operator.casoratian(q(3, 4) ** X * f.reflect(3), f)
    gammas = prod(gamma(x) for x in (X - 1, X - q(5, 4), 1 - X, q(3, 4) - X))
    want = pi**2 / gamma(q(1, 4)) ** 6 * (3 + cos(2 * pi * X)) * q(3, 4) ** X * gammas
    assert_agrees(w(POINT, digits=200), constant_ball(want.subs({X: POINT}), 800), 200)
    assert_agrees(constant_ball(w.symbolic().subs({X: POINT}), 2000), constant_ball(want.subs({X: POINT}), 2000), 500)


def test_constant_without_closed_form_is_a_symbol():
    operator = A([(2 * nu - 1) * (3 * nu + 1), -(11 * nu**2 - 18 * nu - 32), -(nu + 1) * (3 * nu + 4)])
    solutions = [operator.pole_sum("right"), operator.pole_sum("left")]
    w = assert_casoratian(operator, solutions)
    assert w.constants()[0].status == "named" and not w.constant().variables()
    assert abs(w.symbolic().subs({X: POINT}).n(600) / w(POINT, 600).mid() - 1) < 1e-170


def test_casoratian_of_combinations_and_of_dependent_solutions():
    operator = examples.sunrise()
    f, g = operator.meromorphic_solutions()
    w = assert_casoratian(operator, [f + sqrt(2) * g, cos(2 * pi * X) * g - 3 * f])
    assert w.trigonometric_zeros()
    assert operator.casoratian(f + g, 2 * f + 2 * g).symbolic() == 0
    assert operator.casoratian(operator.pole_sum(), sin(2 * pi * X) * f).symbolic() == 0
    cat_eye = examples.cat_eye()
    image = cat_eye.symmetries()[0](cat_eye.pole_sum())
    assert "dependent" in repr(cat_eye.casoratian(image, cat_eye.pole_sum("left")))
    with pytest.raises(ValueError, match="needs 2 solutions, not 1"):
        operator.casoratian(f)
    with pytest.raises(ValueError, match="argument 1 is no solution"):
        operator.casoratian(f.shift(1), g)


@pytest.mark.parametrize(
    "operator", [examples.sunrise(), A([nu + 1, -2 * nu - 3, nu + 2]), A([nu + q(1, 3), 1, nu]), A([nu**2 + 1, nu])]
)
def test_connection_matrix(operator):
    connection, point = operator.connection_matrix(), q(16, 7) + I / 5
    left, right = (
        vector(BALLS, [f(point, digits=25) for f in operator.meromorphic_solutions(side)]) for side in ("left", "right")
    )
    w = (BALLS(point) * BALLS.pi() * I).exp()
    rational = [
        [f.numerator()(w) / f.denominator()(w) for f in row] for row in connection.rational_functions(digits=25)
    ]
    for values in (connection(point, digits=25), rational):
        for got, want in zip(matrix(BALLS, values) * left, right, strict=True):
            assert_agrees(got, want, 18)


def test_casoratian_of_closed_forms():
    w = ((S - 1) * (S - 2)).casoratian(cos(2 * pi * X), 2**X)
    want = constant_ball(2 ** SR(POINT) * cos(2 * pi * POINT), 200)
    assert_agrees(constant_ball(w.symbolic().subs({X: POINT}), 200), want, 50)


def test_singular_point_that_grazes_the_path_is_refused():
    operator = nu * (S - 1) * (S - 2) * ((S - 2) ** 2 + q(1, 10**40)) + 1
    with pytest.raises(NotImplementedError, match="too close"):
        operator.meromorphic_solutions()[-1](POINT)
