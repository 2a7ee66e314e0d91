"""Reflections and equivalences, checked by the arithmetic of Sage's own Ore polynomials."""

import pickle
import random

import pytest
from sage.all import QQ, SR, OrePolynomialRing, QuadraticField, latex, matrix, prod

from sage_dra.exact import fields
from sage_dra.exact.gamma_product import GammaProduct
from sage_dra.exact.polynomial_solutions import degree_bound, polynomial_solutions
from sage_dra.symmetry import equivalence, symmetries

R = fields.polynomial_ring(QQ)
nu = R.gen()
HALF = QQ(1) / 2

# The first four are the equations of arXiv:1712.05166, and the raw ones are those before a Gamma factor is removed.
SUNRISE = [-(6 * nu - 5) * (6 * nu - 1), 2 * (54 * nu**2 + 1), 9 * (4 * nu + 1) * (4 * nu + 3)]
WATERMELON = [400 * (3 * nu - 2) * (3 * nu - 1), 2 * (549 * nu**2 + 16), -45 * (4 * nu + 1) * (4 * nu + 3)]
BOX = [3 * (4 * nu - 5) * (nu - 1), -(28 * nu**2 - 28 * nu + 9), 4 * nu * (4 * nu + 1)]
CAT_EYE = [
    -3 * (nu - 1) * (13 * nu - 4) * (3 * nu - 4),
    -(455 * nu**3 - 1050 * nu**2 + 691 * nu - 120),
    9 * (13 * nu - 17) * nu * (3 * nu - 2),
]
RAW_SUNRISE = [
    36 * (6 * nu - 5) * (6 * nu - 1),
    4 * (3 * nu - 1) * (3 * nu - 2) * (2 * nu - 1) * (54 * nu**2 + 1),
    -(9 * nu**2 - 1) * (9 * nu**2 - 4) * (4 * nu + 3) * (4 * nu**2 - 1) * (4 * nu + 1),
]
RAW_WATERMELON = [
    R(-1125),
    -2 * nu * (2 * nu - 1) * (549 * nu**2 + 16),
    16 * nu * (4 * nu + 1) * (4 * nu + 3) * (3 * nu + 1) * (4 * nu**2 - 1) * (nu + 1) * (3 * nu + 2),
]
GROWING_RESIDUES = [(2 * nu - 1) * (3 * nu + 1), -(11 * nu**2 - 18 * nu - 32), (nu + 1) * (3 * nu + 4)]


def polynomials(*entries):
    return [R(c) for c in entries]


def operators(field):
    functions = fields.polynomial_ring(field).fraction_field()
    return OrePolynomialRing(functions, functions.hom([functions.gen() + 1]), "S")


def cleared(functions):
    common = prod({f.denominator() for f in functions})
    result = [(f * common).numerator() for f in functions]
    divisor = result[0].parent().zero()
    for p in result:
        divisor = divisor.gcd(p)
    return [p // divisor for p in result]


def twisted(coefficients, quotient):
    """The recurrence of f/h."""
    x = coefficients[0].parent().gen()
    return cleared([c * prod(quotient(x + i) for i in range(k)) / x**0 for k, c in enumerate(coefficients)])


def disguised(coefficients, weights):
    """The recurrence of the sum of u_k f(nu + k)."""
    A, order = operators(coefficients[0].base_ring()), len(coefficients) - 1
    rows = [(A.gen() ** j * A(weights) % A(coefficients)).padded_list(order) for j in range(order + 1)]
    (relation,) = matrix(rows).left_kernel(basis="pivot").basis()
    return cleared(list(relation))


def check_map(source, target, quotient, weights):
    field = fields.join_all([quotient.base_ring(), source[0].base_ring(), *(u.base_ring() for u in weights)])
    A = operators(field)
    source, target, weights = ([fields.embed_function(c, field) for c in part] for part in (source, target, weights))
    q, x = fields.embed_function(quotient, field), A.base_ring().gen()
    twist = A([c * prod(q(x + i) for i in range(k)) for k, c in enumerate(target)])
    assert twist * A(weights) % A(source) == 0
    assert A(weights).right_gcd(A(source)).degree() == 0


def check(coefficients, reflection):
    field = fields.join(coefficients[0].base_ring(), reflection.center.parent())[0]
    x, order = fields.polynomial_ring(field).gen(), len(coefficients) - 1
    a = fields.embed(reflection.center, field)
    mirror = [fields.embed_polynomial(c, field)(a - 1 - x) for c in reversed(coefficients)]
    assert len(reflection.weights()) == order
    check_map(mirror, coefficients, reflection.factor().shift_quotient(), reflection.weights()[::-1])


def random_polynomial(rng, degree, split=True):
    if split:
        return rng.choice([-3, -1, 2, 5]) * prod(
            (rng.randint(1, 6) * nu + rng.randint(-6, 6) for _ in range(degree)), R(1)
        )
    return R([rng.randint(-9, 9) for _ in range(degree)] + [rng.randint(1, 9)])


def planted(rng, order, center, degree, split=True, ring=R):
    """A recurrence that f(center - nu) solves with f."""
    mirror = center - order - ring.gen()
    coefficients = [ring(random_polynomial(rng, degree, split)) for _ in range(order + 1)]
    for k in range(order // 2 + 1):
        if 2 * k == order:
            coefficients[k] += coefficients[k](mirror) + 1
        else:
            coefficients[order - k] = coefficients[k](mirror)
    return coefficients


@pytest.mark.parametrize(
    "coefficients, center", [(SUNRISE, 2), (WATERMELON, 2), (BOX, 3), (RAW_SUNRISE, 2), (RAW_WATERMELON, 2)]
)
def test_plain_reflections_of_the_paper(coefficients, center):
    (reflection,) = symmetries(coefficients, "nu", hidden=False)
    assert reflection.center == center and reflection.is_plain() and not reflection.every_center_works()
    check(coefficients, reflection)
    everything = symmetries(coefficients)
    assert everything[0] == reflection
    for other in everything[1:]:
        assert (other.center - center).denominator() > 1
        check(coefficients, other)


def test_cat_eye():
    assert symmetries(CAT_EYE, hidden=False) == []
    (reflection,) = symmetries(CAT_EYE)
    assert not reflection.is_plain()
    check(CAT_EYE, reflection)
    u, v = reflection.with_center(3).weights()
    assert u / v == 2 * (3 * nu - 5) / (3 * (nu - 2))
    assert reflection.factor().shift_quotient() == -QQ(1) / 3


def test_no_reflection():
    assert symmetries(GROWING_RESIDUES) == []
    assert symmetries(disguised(GROWING_RESIDUES, [nu, 1])) == []
    assert symmetries(polynomials(nu, 0, nu + HALF, 3 * nu + 1)) == []
    assert symmetries(polynomials(-10, 17, -8, 1)) == []


@pytest.mark.parametrize("coefficients", [RAW_SUNRISE, RAW_WATERMELON, BOX])
def test_disguised_equations_of_the_paper(coefficients):
    other = disguised(coefficients, [2, 1])
    assert symmetries(other, hidden=False) == []
    reflection = symmetries(other)[0]
    assert reflection.center.denominator() == 1
    check(other, reflection)


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("seed", range(4))
def test_planted_plain(order, seed):
    rng = random.Random(seed)
    center = QQ(rng.randint(-20, 20)) / rng.randint(1, 7)
    quotient = random_polynomial(rng, 2, seed % 2) / random_polynomial(rng, rng.randint(0, 2))
    coefficients = twisted(planted(rng, order, center, 2, seed % 2), quotient)
    (reflection,) = symmetries(coefficients, hidden=False)
    assert reflection.center == center
    check(coefficients, reflection)


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("seed", range(5))
def test_planted_hidden(order, seed):
    rng = random.Random(seed)
    center = QQ(rng.randint(-20, 20)) / rng.randint(1, 7)
    weights = [random_polynomial(rng, rng.randint(0, 1)) for _ in range(order)]
    coefficients = disguised(planted(rng, order, center, 2, seed % 2), weights)
    coefficients = twisted(coefficients, random_polynomial(rng, 1) / random_polynomial(rng, seed % 2))
    reflections = symmetries(coefficients)
    assert [(r.center - center).denominator() for r in reflections].count(1) == 1
    for reflection in reflections:
        check(coefficients, reflection)


def test_degree_ten():
    coefficients = disguised(planted(random.Random(1), 2, QQ(1) / 3, 10), [nu, 1])
    (reflection,) = symmetries(coefficients)
    check(coefficients, reflection)


@pytest.mark.parametrize(
    "coefficients",
    [polynomials(1, nu - QQ(1) / 5, 1), polynomials(2, nu**2 + 3, 2), polynomials(1, nu + 3, -nu, 1)],
)
def test_center_fixed_at_infinity(coefficients):
    center = symmetries(coefficients, hidden=False)[0].center
    other = disguised(coefficients, [nu + 1, 3])
    (reflection,) = (r for r in symmetries(other) if (r.center - center).denominator() == 1)
    check(other, reflection)


def test_irrational_center():
    field = QuadraticField(2, "r")
    coefficients = planted(random.Random(3), 2, field.gen(), 2, ring=fields.polynomial_ring(field))
    (reflection,) = symmetries(coefficients, hidden=False)
    assert reflection.center == field.gen()
    other = disguised(coefficients, [2, 1])
    (reflection,) = symmetries(other)
    assert reflection.center - field.gen() in QQ
    check(other, reflection)
    assert pickle.loads(pickle.dumps(reflection)) == reflection


@pytest.mark.parametrize(
    "coefficients, plain",
    [
        (polynomials(nu**2 + 1, 3 * nu), True),
        (twisted(polynomials(2, -5, 1), nu + HALF), True),
        (polynomials(nu, 0, 3), True),
        (disguised(polynomials(2, -5, 1), [nu**2, 1]), False),
        (disguised(polynomials(1, -2, 1), [nu**2, nu + 3]), False),
    ],
)
def test_every_center(coefficients, plain):
    (reflection,) = symmetries(coefficients)
    assert reflection.every_center_works() and reflection.is_plain() == plain
    assert "any other center" in repr(reflection)
    check(coefficients, reflection)
    if coefficients[1]:
        for center in (QQ(1) / 7, SR(2).sqrt()):
            other = reflection.with_center(center)
            assert fields.to_algebraic(other.center) == fields.to_algebraic(center)
            check(coefficients, other)


@pytest.mark.parametrize("order, zeros", [(4, [1, 3]), (4, [2]), (5, [1, 4]), (6, [1, 2, 4, 5])])
def test_zero_middle_coefficients(order, zeros):
    coefficients = planted(random.Random(order), order, QQ(2) / 3, 2)
    coefficients = twisted([c * (k not in zeros) for k, c in enumerate(coefficients)], 3 * nu + 1)
    (reflection,) = symmetries(coefficients, hidden=False)
    assert reflection.center == QQ(2) / 3
    check(coefficients, reflection)


def test_factor_in_half_the_variable():
    first, last = (3 * nu + 1) * (5 * nu + 1), (7 * nu + 1) * (nu + 1)
    (reflection,) = symmetries([first, R(0), last])
    h, x, a = reflection.factor(), QQ(3) / 11, reflection.center
    ratio = h.subs(nu=x + 2) / h.subs(nu=x)
    assert abs((ratio / (first(x) * first(a - 2 - x) / (last(x) * last(a - 2 - x)))).n(100) - 1) < 1e-25
    with pytest.raises(NotImplementedError, match="Gamma product in nu/2"):
        reflection(GammaProduct(1))


def test_image_of_a_solution_of_order_one():
    quotient = (3 * nu + 1) / (nu**2 + 2)
    (reflection,) = symmetries([-quotient.numerator(), quotient.denominator()])
    image = reflection.with_center(HALF)(GammaProduct.from_quotient(quotient))
    assert image.shift_quotient() == quotient


def test_equivalence():
    other = disguised(SUNRISE, [nu, 2 * nu + 1])
    quotient, weights = equivalence(SUNRISE, other)
    assert quotient == 1 and weights == [nu / 2, nu + HALF]
    check_map(other, SUNRISE, *equivalence(other, SUNRISE))
    assert equivalence(RAW_SUNRISE, other) is None
    check_map(RAW_SUNRISE, other, *equivalence(RAW_SUNRISE, other, gamma_factor=True))
    assert equivalence(SUNRISE, WATERMELON, gamma_factor=True) is None
    assert equivalence(SUNRISE, [nu, nu + 1], gamma_factor=True) is None


def test_equivalence_must_be_invertible():
    assert equivalence(polynomials(2, -3, 1), polynomials(3, -4, 1)) is None
    # 1/nu and 1 against 1 and the harmonic numbers: there are maps, but only onto the constants.
    assert equivalence(polynomials(1, -2, 1), polynomials(nu + 1, -2 * nu - 3, nu + 2)) is None
    split = polynomials(-6, 11, -6, 1)
    other = disguised(split, [nu, 1, nu])
    check_map(other, split, *equivalence(other, split))


def test_equivalence_with_an_irrational_factor():
    source, target = polynomials(nu, 0, 1), polynomials(2 * nu, 0, 1)
    quotient, weights = equivalence(source, target, gamma_factor=True)
    assert quotient**2 == 2
    check_map(source, target, quotient, weights)


def test_degree_bound_with_a_singular_leading_matrix():
    # w_0 + w_1 is a rising factorial of length 30 and w_1 one of length 2; the equations are mixed.
    first = [[-nu - 30, -nu - 30], [nu, nu]]
    second = [[R(0), -nu - 2], [R(0), nu]]
    mixed = [[nu**4 * p + q for p, q in zip(a, b, strict=True)] for a, b in zip(first, second, strict=True)]
    assert degree_bound([first, mixed]) == 30
    assert [max(w.degree() for w in v) for v in polynomial_solutions([first, mixed])] == [2, 30]


def test_refusals():
    with pytest.raises(ValueError, match="nonzero first and last"):
        symmetries(polynomials(0, 1, nu))
    with pytest.raises(ValueError, match="distance between singular points is limited"):
        equivalence(polynomials(nu, 1), polynomials(nu + 10**6, 1))
    (reflection,) = symmetries(BOX, hidden=False)
    with pytest.raises(TypeError, match="applies to a solution"):
        reflection(3)
    with pytest.raises(ValueError, match="by an integer"):
        reflection.with_center(HALF)
    with pytest.raises(AttributeError):
        reflection.center = 4


def test_printing_and_pickling():
    (reflection,) = symmetries(CAT_EYE, "d")
    assert "nu" not in repr(reflection) and r"\mapsto" in latex(reflection)
    copy = pickle.loads(pickle.dumps(reflection))
    assert copy == reflection and hash(copy) == hash(reflection) and repr(copy) == repr(reflection)
