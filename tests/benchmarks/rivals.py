"""Other ways to the sunrise pole sum at nu = 1/3. None of them bounds its error.

All are told the ratio of the two amplitudes in closed form, which sage_dra has to find for itself.
"""

from itertools import islice

import mpmath
from sage.all import QQ, ZZ, RealBallField, RealField, pari


def second_amplitude(prec):
    balls = RealBallField(prec)
    return (-10 * balls.pi() ** 2 / balls(3).sqrt() / balls.gamma(QQ((1, 4))) ** 4).mid()


def terms(one, amplitude):
    """Yield the terms of the sum, in the arithmetic of ``one``."""
    a, b, before_a, before_b, n = one, amplitude, 0 * one, 0 * one, 0
    while True:
        k = 12 * n
        yield a / (k + 11) + b / (k + 17)
        n += 1
        k += 12
        a, before_a = (a * (3 * k * (k - 18) + 251) + before_a * ((k - 19) * (k - 11))) / (4 * k * (k - 6)), a
        b, before_b = (b * (3 * k * (k - 6) + 35) + before_b * ((k - 13) * (k - 5))) / (4 * k * (k + 6)), b


def scaled(total, prec):
    reals = RealField(prec)
    return -24 * reals(total) / reals(3).sqrt()


def richardson(digits):
    """The method of the paper: one Richardson step of high order on the partial sums, in MPFR."""
    order = int(0.68 * digits) + 5
    first, prec = int(4.7 * order), int(3.33 * digits + 5.2 * order)
    reals = RealField(prec)
    partial, total, weight = reals(0), reals(0), ZZ(1)
    for n, term in enumerate(terms(reals(1), second_amplitude(prec))):
        j = n - first
        if j >= 0:
            total += partial * (weight * ZZ(n) ** order)
            weight = weight * (j - order) // (j + 1)
        if j == order:
            return scaled(total * (-1) ** order / ZZ(order).factorial(), prec)
        partial += term
    raise AssertionError


def nsum(digits, group=1):
    """mpmath's ``nsum`` with Richardson's method, on sums of ``group`` terms, accurate enough for its precision."""
    prec = 20 * digits + 200
    source, known = terms(RealField(prec)(1), second_amplitude(prec)), []

    def term(n):
        while len(known) <= n:
            known.append(sum(islice(source, group)))
        sign, mantissa, exponent = known[int(n)].sign_mantissa_exponent()
        return mpmath.ldexp(int(sign * mantissa), int(exponent))

    with mpmath.workdps(digits):
        return scaled(str(mpmath.nsum(term, [0, mpmath.inf], method="richardson")), 4 * digits)


_LIMIT = """(b0, bits, group) -> localbitprec(bits); limitnum(N ->
    my(p = getlocalbitprec(), a = bitprecision(1., p), b = bitprecision(b0, p), c = 0, d = 0, s = 0);
    my(S = vector(N));
    for (n = 1, #S*group, my(k = 12*n);
        s += a/(k - 1) + b/(k + 5); S[ceil(n/group)] = s;
        [a, c] = [(a*(3*k*(k - 18) + 251) + c*((k - 19)*(k - 11)))/(4*k*(k - 6)), a];
        [b, d] = [(b*(3*k*(k - 6) + 35) + d*((k - 13)*(k - 5)))/(4*k*(k + 6)), b]);
    S)"""


def limitnum(digits, group=1):
    """PARI's ``limitnum`` on every ``group``-th partial sum, which it is given as one vector."""
    bits = int(3.33 * digits)
    return scaled(pari(" ".join(_LIMIT.split()))(second_amplitude(4 * bits), bits, group).sage(), 4 * digits)


def zeta5(digits):
    """Arb's binary splitting for one constant: about the floor for any sum of this kind."""
    return RealBallField(int(3.33 * digits))(5).zeta().mid()
