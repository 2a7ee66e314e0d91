"""The public readers. The grammar, encodings and limits are in test_text_input.py."""

import pytest
from sage.all import QQ, SR, QQbar, function, gamma, matrix

from sage_dra import RecurrenceAlgebra, RecurrenceSystem, read_recurrence, read_system, to_mathematica

R = QQ["nu"]
nu = R.gen()
x = SR.var("nu")
A = RecurrenceAlgebra(R, "S")
SUNRISE = A([-(6 * nu - 5) * (6 * nu - 1), 2 * (54 * nu**2 + 1), 9 * (4 * nu + 1) * (4 * nu + 3)])


def test_text_and_path(tmp_path):
    text = "9*(2*d+1)*(2*d+3)*J[d+4] + (27*d^2+2)*J[d+2] - (3*d-5)*(3*d-1)*J[d] == m Gamma[-d/2]^3"
    path = tmp_path / "sunrise.m"
    path.write_text(text, encoding="utf-16")
    for source in (text, path):
        L, rhs = read_recurrence(source, m=2)
        assert L.parent() is A and L == SUNRISE
        assert rhs.parent() is SR and (rhs - 2 * gamma(-x) ** 3).is_trivial_zero()


def test_file_name_as_a_string_gets_a_hint():
    for read in (read_recurrence, read_system):
        with pytest.raises(ValueError, match="Path"):
            read("data/sunrise.m")


def test_symbolic_equation_is_the_same_operator():
    f = function("f")
    left = 9 * (4 * x - 3) * (4 * x - 1) * f(x + 1) + 2 * (54 * (x - 1) ** 2 + 1) * f(x)
    assert A(left == (6 * x - 11) * (6 * x - 7) * f(x - 1)) == SUNRISE


def test_operator_survives_mathematica():
    assert read_recurrence(to_mathematica(SUNRISE)) == (SUNRISE, 0)


def test_algebraic_coefficients():
    L, _ = read_recurrence("f[nu + 1] == Sqrt[2] nu f[nu]")
    assert QQbar(L[0](1)) == -QQbar(2).sqrt()
    again, _ = read_recurrence(to_mathematica(L))
    assert again == L


def test_system():
    system = read_system("{a[1, 1] -> m a[1, 1] + a[1, 0]/d, a[1, 0] -> d a[1, 0] + Gamma[d]}", "d+2", m=3)
    assert isinstance(system, RecurrenceSystem)
    assert system.matrix() == matrix(R.fraction_field(), [[3, 1 / (2 * nu)], [0, 2 * nu]])
    assert system.names() == ["a[1,1]", "a[1,0]"]
    assert (SR(system.rhs()[1]) - gamma(2 * x)).is_trivial_zero()
