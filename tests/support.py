"""What the numerical tests share."""

from sage.all import QQ, ComplexBallField

from sage_dra import RecurrenceAlgebra

R = QQ["nu"]
nu = R.gen()
A = RecurrenceAlgebra(R)
S = A.gen()


def q(numerator, denominator=1):
    return QQ(numerator) / denominator


def fraction(rng, denominator, size=4):
    """Return a random number that is no integer."""
    return rng.randint(-size, size) + q(rng.randint(1, denominator - 1), denominator)


def assert_agrees(got, want, digits):
    """Assert that the ball ``got`` meets the ball ``want``, and that both have ``digits`` digits."""
    balls = ComplexBallField(4 * digits + 200)
    got, want = balls(got), balls(want)
    assert got.overlaps(want), f"{got} misses {want}"
    scale = balls.base()(1) if want.contains_zero() else abs(want)
    for ball in (got, want):
        assert balls.base()(ball.rad()) * QQ(10) ** digits < scale, f"{ball} has fewer than {digits} digits"


def assert_decimal(got, text):
    """Assert that ``got`` agrees with a decimal that is rounded or cut off after its last digit."""
    reals = ComplexBallField(300).base()
    want = reals(text).add_error(QQ(10) ** -len(text.split(".")[1]))
    assert_agrees(got, want, len(text.lstrip("-0.").replace(".", "")) - 2)


def assert_solves(operator, f, point, digits=20, rhs=0):
    """Assert that the residual contains zero, and is far smaller than its terms."""
    balls = ComplexBallField(4 * digits + 100)
    terms = [balls(c(point)) * balls(f(point + k, digits=digits)) for k, c in enumerate(operator.list())]
    residual = sum(terms) - balls(rhs)
    assert residual.contains_zero(), f"the residual is {residual}"
    assert residual.rad() * 10 ** (digits - 3) < max(abs(term).lower() for term in terms)


def euler_operator(s, r, b, z):
    """Return the operator of the integral of t^(s-nu-1) (1-t)^r (1-zt)^b; its roots are 1 and z."""
    x = s - nu - 2
    return A([z * (x + r + b + 2), -(x + r + 1) - z * (x + b + 1), x])


def euler_integral(s, r, b, z, point, prec=600):
    """Return that integral from 0 to 1, over Gamma(r + 1), by Arb's 2F1. For z > 1 it is one of the two sides."""
    balls = ComplexBallField(prec)
    y = balls(s) - balls(point)
    return y.gamma() * balls(z).hypergeometric([-b, y], [y + r + 1], regularized=True)


def inverse_gamma(x, length):
    """Return the series of 1/Gamma(x) by Arb, for a polynomial x over complex balls."""
    return x._gamma_series(length).inverse_series_trunc(length)
