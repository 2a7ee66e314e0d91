"""The algebra of operators as a Sage ring, and the changes of an operator."""

import copy
import operator
import pickle

import pytest
from sage.all import (
    AA,
    GF,
    QQ,
    RBF,
    RR,
    SR,
    ZZ,
    NumberField,
    OrePolynomialRing,
    PolynomialRing,
    QuadraticField,
    dumps,
    gamma,
    loads,
    pi,
    sin,
    sqrt,
)
from sage.all import TestSuite as Suite
from sage.rings.polynomial.ore_polynomial_element import OrePolynomial
from sage.rings.polynomial.skew_polynomial_ring import SkewPolynomialRing

from sage_dra import GammaProduct, RecurrenceAlgebra, RecurrenceOperator, examples

R = QQ["nu"]
nu = R.gen()
A = RecurrenceAlgebra(R)
S = A.gen()
x = SR(nu)
BOX = examples.box()
POINT = QQ(1) / 7
K = QuadraticField(2, "r")
BASES = [
    ZZ["nu"],
    R,
    R.fraction_field(),
    ZZ["n"].fraction_field(),
    QQ["x"],
    QQ["sigma"],
    QQ["eps"],
    K["d"],
    QuadraticField(-1, "i")["nu"].fraction_field(),
    NumberField(nu**3 - 2, "c", embedding=RR(1.26))["k"],
]


def is_ours(L, algebra=A):
    return isinstance(L, RecurrenceOperator) and L.parent() is algebra


def solves(L, f):
    residual = L(f)(POINT)
    return residual.contains_zero() and abs(residual).upper() < 1e-12 and not f(POINT).contains_zero()


def test_subclasses_and_uniqueness():
    assert isinstance(A, SkewPolynomialRing)
    assert isinstance(S, OrePolynomial)
    assert RecurrenceAlgebra(ZZ["nu"], "S") is RecurrenceAlgebra(R.fraction_field(), names=("S",)) is A
    assert A.change_var("E") is RecurrenceAlgebra(R, "E") is not A


def test_commutation():
    assert S * nu == (nu + 1) * S != nu * S
    assert S**3 * (1 / nu) == 1 / (nu + 3) * S**3
    assert (S - nu) * (S + nu) == S**2 + S - nu**2
    assert A.twisting_morphism(-3)(nu) == nu - 3


def test_arithmetic_keeps_the_subclass():
    L = S**2 - nu * S + 1
    results = [L + S, L - 1, 1 - L, -L, L * L, nu * L, L * nu, 2 * L, L**0, L**3, A(0) ** 2, L / 2, L / nu]
    results += [L.left_monic(), L.right_monic(), L // S, L % (S - 1), copy.copy(L), copy.deepcopy(L), L.shift(1)]
    results += [A.zero(), A.one(), A.an_element(), A.random_element(), *A.gens()]
    assert [i for i, M in enumerate(results) if not is_ours(M)] == []
    assert (L / nu) * nu == L
    assert (A(0) ** 2, A(0) ** 0) == (0, 1)


def test_division_on_both_sides():
    L, M = BOX * (S - nu) + 1 / nu, nu * S**2 + 3
    q, r = L.right_quo_rem(M)
    assert (q * M + r, r.degree() < 2, is_ours(q), is_ours(r)) == (L, True, True, True)
    q, r = L.left_quo_rem(M)
    assert (M * q + r, r.degree() < 2, is_ours(q), is_ours(r)) == (L, True, True, True)
    with pytest.raises(ZeroDivisionError):
        L.right_quo_rem(A(0))


def test_gcd_and_lcm():
    P, Q, G = S + nu, nu * S - 2, S - 1 / nu
    right, left = (P * G).right_gcd(Q * G), (G * P).left_gcd(G * Q)
    assert right == left == G
    g, u, v = (P * G).right_xgcd(Q * G)
    assert u * P * G + v * Q * G == g == G
    multiples = P.left_lcm(Q), P.right_lcm(Q)
    assert [M.degree() for M in multiples] == [2, 2]
    assert all(multiples[0].is_right_divisible_by(F) and multiples[1].is_left_divisible_by(F) for F in (P, Q))
    assert all(map(is_ours, (right, left, g, u, v, *multiples)))


def test_coercion():
    for scalar in (2, ZZ(2), QQ(2), ZZ["nu"](2), R(2), R.fraction_field()(2)):
        assert is_ours(S + scalar)
        assert scalar * S == S + S
    plain = OrePolynomialRing(R, R.hom([nu + 1]), "S").gen()
    assert is_ours(S * plain)
    assert is_ours(plain + S)
    assert plain * S == S**2


def test_symbolic_coefficients_in_arithmetic():
    results = [x * S, S * x, S - 1 / x, x**2 - S]
    assert results == [nu * S, (nu + 1) * S, S - 1 / nu, nu**2 - S]
    assert all(map(is_ours, results))


def test_coercion_into_a_number_field():
    B = RecurrenceAlgebra(K["nu"])
    for L in (S + B.gen(), B.gen() * S, S - K.gen(), K.gen() * S, S * K.gen(), S + K.gen() * K["nu"].gen()):
        assert is_ours(L, B)
    assert (S - K.gen()) * (S + K.gen()) == S**2 - 2
    assert (S + 1)(K.gen()) == 2 * sqrt(2)


@pytest.mark.parametrize("base", [R, R.fraction_field()], ids=["polynomials", "fractions"])
@pytest.mark.parametrize("combine", [operator.add, operator.mul])
def test_another_twist_does_not_mix_in(base, combine):
    double = OrePolynomialRing(base, base.hom([base.gen() + 2]), "S")
    assert not A.has_coerce_map_from(double)
    for pair in ((S, double.gen()), (double.gen(), S)):
        with pytest.raises(TypeError):
            combine(*pair)
    with pytest.raises((TypeError, ValueError)):
        A(double.gen())


def test_other_names_do_not_mix_in():
    for other in (RecurrenceAlgebra(R, "E").gen(), RecurrenceAlgebra(QQ["n"]).gen(), QQ["n"].gen()):
        with pytest.raises((TypeError, ValueError)):
            S + other


@pytest.mark.parametrize("base", [R, K["d"]], ids=str)
def test_sage_test_suite(base):
    algebra = RecurrenceAlgebra(base, "E")
    E, t = algebra.gen(), base.gen()
    Suite(algebra).run(raise_on_failure=True, max_runs=20)
    for L in (algebra(0), E, E**2 / t - t):
        Suite(L).run(raise_on_failure=True)


@pytest.mark.parametrize("base", BASES, ids=str)
def test_base_rings(base):
    algebra = RecurrenceAlgebra(base, "E")
    E, t = algebra.gen(), base.gen()
    assert E * t == (t + 1) * E
    L = algebra([c.numerator()(t) for c in BOX.list()])
    for copied in (loads(dumps(L)), pickle.loads(pickle.dumps(L))):
        assert is_ours(copied, algebra)
        assert (copied, hash(copied)) == (L, hash(L))
    assert loads(dumps(algebra)) is algebra
    assert L.characteristic_roots() == [1, QQ(3) / 4]
    assert L.constraint_polynomial(1) == 1
    assert L.pole_sum()(POINT).overlaps(BOX.pole_sum()(POINT))
    assert str(t) in repr(L.pole_sum())
    assert solves(L, L.symmetries()[0](L.pole_sum()))


def test_irrational_coefficients():
    algebra = RecurrenceAlgebra(K["nu"])
    L = algebra([-sqrt(2) * x, 1])
    assert algebra.gen() - K.gen() * K["nu"].gen() == L
    f = L.pole_sum("left")
    assert (f(POINT + 1) / f(POINT)).overlaps(RBF(2).sqrt() / 7)


@pytest.mark.parametrize("base", [QQ, SR, RR["nu"], GF(5)["nu"], PolynomialRing(QQ, "nu,m"), QQ["m"]["nu"], None, "nu"])
def test_unfit_base_rings(base):
    with pytest.raises(TypeError, match="must be"):
        RecurrenceAlgebra(base)


def test_from_shifted_gives_the_papers_equations():
    sunrise = [-(6 * nu - 5) * (6 * nu - 1), 2 * (54 * (nu - 1) ** 2 + 1), 9 * (4 * nu - 7) * (4 * nu - 5)]
    cat_eye = [
        -3 * (nu - 1) * (3 * nu - 4) * (13 * nu - 4),
        -455 * nu**3 + 2415 * nu**2 - 4156 * nu + 2316,
        9 * (nu - 2) * (3 * nu - 8) * (13 * nu - 43),
    ]
    assert A.from_shifted(sunrise) == A.from_shifted(map(SR, sunrise)) == examples.sunrise()
    assert A.from_shifted(cat_eye) == examples.cat_eye()


def test_characteristic_roots():
    assert examples.sunrise().characteristic_roots() == [-1, QQ(1) / 4]
    assert ((S - 2) ** 2 * (S + 3)).characteristic_roots() == [-3, 2, 2]
    assert examples.cat_eye().characteristic_roots() == [(35 + s * 13 * AA(13).sqrt()) / 54 for s in (1, -1)]


def test_constraint_polynomial_of_the_paper():
    L = examples.cat_eye()
    Q, root = L.constraint_polynomial(L.characteristic_roots()[0]), AA(13).sqrt()
    assert {tuple(powers): AA(c) for powers, c in Q.dict().items()} == {
        (0, 0): 26 * (1363 * root + 6137) / 81,
        (0, 1): -845 * (35 * root + 169) / 162,
        (1, 0): -169 * (35 * root + 169) / 81,
    }
    assert examples.watermelon().constraint_polynomial(QQ(25) / 8) == 0
    assert examples.sunrise().constraint_polynomial(-1) == 0


@pytest.mark.parametrize("a", [3, QQ(-1) / 3, sqrt(2)], ids=str)
def test_shift_and_reflection(a):
    f = BOX.pole_sum()
    assert solves(BOX.shift_argument(a), f.shift(a))
    assert solves(BOX.reflect(a), f.reflect(a))
    assert not solves(BOX, f.shift(a))
    assert BOX.shift_argument(a).shift_argument(-a) == BOX == BOX.reflect(a).reflect(a)


def test_gauge():
    factor = 3**x * gamma(2 * x + 1) / (sin(pi * x) * (x - 5))
    assert solves(BOX.gauge(factor), BOX.pole_sum() / factor)
    assert BOX.gauge(factor).gauge(1 / factor).left_monic() == BOX.left_monic()


def test_transform():
    f, T = BOX.pole_sum(), nu * S**2 + 1 / (nu + 1)
    M = BOX.transform(T)
    assert (M, M.degree(), M * T % BOX) == (BOX.transform([1 / (x + 1), 0, x]), 2, 0)
    assert solves(M, T(f))
    assert ((S - 2) * (S - nu)).transform(S - nu).left_monic() == S - 2
    assert BOX.transform(BOX).degree() == 0


def test_application():
    assert (S - nu)(1 / nu) == 1 / (nu + 1) - 1
    assert (S - nu)(3) == 3 - 3 * nu
    assert (S**2 - 1)(sin(x)) - (sin(x + 2) - sin(x)) == 0
    assert (S + nu)(GammaProduct(gamma(x))) == 2 * x * gamma(x)
    assert (S - nu)(GammaProduct(gamma(x))) == 0
    f, P, Q = BOX.pole_sum(), S - nu, nu * S + 2
    assert P(f)(POINT).overlaps(f(POINT + 1) - f(POINT) / 7)
    assert (P * Q)(f)(POINT).overlaps(P(Q(f))(POINT))
    with pytest.raises(TypeError, match="applies to"):
        S("f")
