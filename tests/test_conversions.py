"""Symbolic equations, and the Ore polynomials of Sage and of ore_algebra."""

import sys
import types

import pytest
from sage.all import QQ, SR, ZZ, I, OrePolynomialRing, QuadraticField, function, gamma, pi, sin, sqrt

from sage_dra.formats.ore import foreign_coefficients, to_ore_algebra, to_plain_ore
from sage_dra.formats.symbolic import equation_coefficients

R = QQ["nu"]
nu = R.gen()
x = SR.var("nu")
f, g = function("f"), function("g")


@pytest.mark.parametrize("ring", [R, ZZ["nu"], R.fraction_field()])
def test_symbolic_equation(ring):
    equation = (x + 1) ** 2 * (f(x + 1) - f(x - 1) / (2 * x) + 1) == f(x + 1) + gamma(x)
    coefficients, rhs = equation_coefficients(equation, ring)
    assert list(coefficients) == [-1, 1]
    assert all(c.parent() is ring.fraction_field() for c in coefficients.values())
    assert [c(3) for c in coefficients.values()] == [QQ(-8) / 3, 15]
    assert (rhs - gamma(x) + (x + 1) ** 2).is_trivial_zero()


def test_symbolic_equation_over_a_number_field():
    field = QuadraticField(2)
    ring = field["nu"]
    for root in (sqrt(2), SR(field.gen())):
        assert equation_coefficients(f(x + 1) - root * x * f(x), ring)[0] == {0: -field.gen() * ring.gen(), 1: 1}
    with pytest.raises(ValueError, match="does not lie in the field"):
        equation_coefficients(I * f(x), ring)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        (f(2 * x), "must be nu plus an integer"),
        (f(x + QQ(1) / 2), "must be nu plus an integer"),
        (f(x + 1.0), "must be nu plus an integer"),
        (f(0), "must be nu plus an integer"),
        (f(x) ** 2, "not linear"),
        (f(x) * f(x + 1), "not linear"),
        (sin(f(x)), "not linear"),
        (f(x) + g(x), "one unknown function"),
        (f(x).diff(x) + f(x), "derivative"),
        (0.5 * f(x), "not exact"),
        (f(x) + 0.5, "not exact"),
        (pi * f(x), "contains pi"),
        (gamma(x) * f(x), "contains gamma"),
        (sqrt(2) * f(x), "does not lie in the field"),
        (SR.var("m") * f(x), "the symbol m"),
        (f(x) < 1, "not an inequality"),
        (f(x + 10**9) - f(x), "the order"),
        ((x + 1) ** 10**9 * f(x), "an exponent"),
    ],
    ids=str,
)
def test_bad_symbolic_equations(expression, message):
    with pytest.raises(ValueError, match=message):
        equation_coefficients(expression, R)


@pytest.mark.parametrize("ring", [R, ZZ["n"], R.fraction_field(), QuadraticField(2)["nu"]])
def test_plain_ore_polynomials(ring):
    n = ring.gen()
    L = to_plain_ore([n, 0, 1], ring, "T")
    assert foreign_coefficients(L * n) == [n**2, 0, n + 2]
    assert foreign_coefficients(L - L) == []


def test_other_twists_are_refused():
    for twist in (R.hom([nu + 2]), R.hom([2 * nu]), R.derivation(), R.derivation(1, twist=R.hom([nu + 1]))):
        with pytest.raises(ValueError, match="not the shift"):
            foreign_coefficients(OrePolynomialRing(R, twist, "T").gen())


def test_other_objects_are_no_operators():
    assert all(foreign_coefficients(other) is None for other in (1, nu, x, "S", [1, 2]))


def test_without_ore_algebra(monkeypatch):
    monkeypatch.setitem(sys.modules, "ore_algebra", None)
    with pytest.raises(ImportError, match="needs the package ore_algebra"):
        to_ore_algebra([1, 1], R, "S")


def test_with_a_stand_in_for_ore_algebra(monkeypatch):
    """The stand-in has just the methods of ore_algebra that the conversions call."""

    class Operator(types.SimpleNamespace):
        __module__ = "ore_algebra.ore_operator"

    class Algebra:
        def __init__(self, ring, generator):
            name, sigma, delta = generator
            self.base_ring, self.ngens, self.gen = lambda: ring, lambda: 1, lambda: name
            self.sigma = lambda: lambda p: p.subs(sigma)
            self.delta = lambda: ZZ(len(delta))

        def __call__(self, coefficients):
            return Operator(parent=lambda: self, list=lambda: coefficients)

    monkeypatch.setitem(sys.modules, "ore_algebra", types.SimpleNamespace(OreAlgebra=Algebra))
    assert foreign_coefficients(to_ore_algebra([nu, 1], R, "S")) == [nu, 1]
    with pytest.raises(ValueError, match="not the shift"):
        foreign_coefficients(Algebra(R, ("F", {nu: nu + 1}, {nu: 1}))([0, 1]))
