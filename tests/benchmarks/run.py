"""Time sage_dra beside other methods.

    .ci/benchmark [GROUP ...] [--plot FILE]

Each figure is the CPU time of a first call in a fresh process, with all its set-up but without
the import; it is the best of three runs, of up to seven if short, and a single run if above a minute.
Targets are ratios within this one run.
"""

import argparse
import functools
import math
import multiprocessing
import resource
import time

import rivals
from sage.all import QQ, ComplexBallField, RealBallField, gamma

from sage_dra import RecurrenceAlgebra, examples

POINT = QQ((1, 3))
EQUATIONS = ("sunrise", "watermelon", "cat_eye", "box")
RIVALS = (  # the name, the method, its further arguments and the most digits
    ("Richardson, as in the paper", rivals.richardson, (), 10_000),
    ("PARI limitnum, terms in eights", rivals.limitnum, (8,), 10_000),
    ("mpmath nsum, terms in eights", rivals.nsum, (8,), 1000),
    ("PARI limitnum", rivals.limitnum, (), 1000),
    ("mpmath nsum", rivals.nsum, (), 1000),
)
nu = QQ["nu"].gen()


def _child(pipe, job, arguments):
    start, wall = time.process_time(), time.perf_counter()
    value = job(*arguments)
    seconds, wall = time.process_time() - start, time.perf_counter() - wall
    pipe.send((seconds, value, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, wall))


@functools.cache
def measure(job, *arguments):
    """Return the CPU seconds, the result, the peak megabytes and the wall seconds."""
    runs, context = [], multiprocessing.get_context("fork")
    while len(runs) < 7 and sum(run[0] for run in runs) < (60 if len(runs) < 3 else 5):
        ours, theirs = context.Pipe()
        process = context.Process(target=_child, args=(theirs, job, arguments))
        process.start()
        theirs.close()
        runs.append(ours.recv())
        process.join()
    return min(runs, key=lambda run: run[0])


def seconds(job, *arguments):
    return measure(job, *arguments)[0]


def value(name, digits, ncpus=1):
    ball = getattr(examples, name)().pole_sum()(POINT if name == "sunrise" else QQ((1, 7)), digits=digits, ncpus=ncpus)
    assert ball.accuracy() >= 3.32 * digits
    return ball.mid()


def series(digits, orders):
    examples.sunrise().pole_sum().series(POINT, orders, digits=digits)


def at_ball(digits):
    point = RealBallField(int(3.33 * digits) + 64)(2).sqrt() / 4
    assert examples.sunrise().pole_sum()(point, digits=digits).accuracy() >= 3.32 * digits


def further_points():
    f = examples.sunrise().pole_sum()
    f(POINT)
    start = time.process_time()
    for k in range(200):
        f(-2.013 + 0.03 * k)
    return time.process_time() - start


def integral(digits):
    examples.sunrise_integral().series(1, 4, digits=digits)


def tetrahedron(digits):
    examples.tetrahedron_tower()["D6"].series(2, 3, digits=digits)


def warm(digits):
    """Return the time of the sunrise after the box, which pays for Sage's first use of rings and matrices."""
    value("box", digits)
    start = time.process_time()
    value("sunrise", digits)
    return time.process_time() - start


def basis(digits):
    for f in examples.third_order_sunrise_equation()[0].meromorphic_solutions():
        f(QQ((1, 7)), digits=digits)


def target(work, measured, relation, limit, unit):
    met = measured >= limit if relation == ">=" else measured <= limit
    print(f"{work:58} {measured:8.2f} {unit:24} target {relation} {limit:<5} {'met' if met else 'MISSED'}", flush=True)


def compare():
    reference = measure(value, "sunrise", 10_000)[1]
    print("sunrise pole sum at 1/3: seconds (correct digits)")
    for digits in (100, 1000, 10_000, 100_000):
        print(f"{digits} digits: sage_dra {seconds(value, 'sunrise', digits):.3f}", flush=True)
        for label, method, arguments, most in RIVALS:
            if digits <= most:
                time_taken, result, _, _ = measure(method, digits, *arguments)
                error = abs(reference.parent()(result) / reference - 1)
                correct = max(0, min(digits, int(-error.log10()))) if error else digits
                print(f"    {label:30} {time_taken:8.3f} ({correct})", flush=True)
        print(f"    {'Arb, zeta(5)':30} {seconds(rivals.zeta5, digits):8.3f}", flush=True)


def targets():
    def sunrise(digits):
        return seconds(value, "sunrise", digits)

    def paper(digits):
        return seconds(rivals.richardson, digits)

    target("sunrise, 1000 digits", paper(1000) / sunrise(1000), ">=", 2, "times faster than paper")
    print(f"    after another operator: {measure(warm, 1000)[1]:.3f} s, where a first call takes {sunrise(1000):.3f} s")
    target("sunrise, 10,000 digits", paper(10_000) / sunrise(10_000), ">=", 60, "times faster than paper")
    target("sunrise, 100,000 digits", sunrise(100_000) / seconds(rivals.zeta5, 100_000), "<=", 15, "times zeta(5)")
    target("sunrise, 100,000 digits", measure(value, "sunrise", 100_000)[2], "<=", 500, "MB, Sage included")
    target("cat-eye, 10,000 digits", seconds(value, "cat_eye", 10_000) / sunrise(10_000), "<=", 6, "times the sunrise")
    target("10 orders, 10,000 digits", seconds(series, 10_000, 10) / sunrise(10_000), "<=", 12, "times one value")
    target(
        "100 orders, 1000 digits", seconds(series, 1000, 100) / seconds(series, 1000, 10), "<=", 15, "times 10 orders"
    )
    target("ball point, 10,000 digits", paper(10_000) / seconds(at_ball, 10_000), ">=", 5, "times faster than paper")
    target("200 further points, 53 bits", measure(further_points)[1] / sunrise(1000), "<=", 10, "times 1000 digits")


def integrals():
    unit = seconds(rivals.richardson, 1000)
    for work, job, limit in (
        ("basis of the third-order sunrise, 1000 digits", basis, 150),
        ("S_2, solved and to four orders, 1000 digits", integral, 50),
        ("D6, solved and to four orders, 1000 digits", tetrahedron, 500),
    ):
        target(
            f"{work} ({seconds(job, 1000):.1f} s)", seconds(job, 1000) / unit, "<=", limit, "times paper's 1000 digits"
        )


def exponents():
    for name, job, arguments in [*((name, value, (name,)) for name in EQUATIONS), ("S_2", integral, ())]:
        low, high = (seconds(job, *arguments, digits) for digits in (10_000, 100_000))
        target(
            f"{name}, 10,000 to 100,000 digits ({low:.2f} s, {high:.1f} s)",
            math.log10(high / low),
            "<=",
            1.35,
            "exponent",
        )


def processes():
    one, two = (measure(value, "sunrise", 100_000, ncpus)[3] for ncpus in (1, 2))
    print(f"sunrise, 100,000 digits, wall time: {one:.2f} s on one core, {two:.2f} s on two (ratio {one / two:.2f})")


def of_order(order):
    shift = RecurrenceAlgebra(nu.parent()).gen()
    leading = (shift - 3) * (shift ** (order - 1) - 1)
    lower = sum((k % 3 + 1) * shift**k for k in range(order + 1))
    (nu**2 * leading + (nu + QQ((1, 5))) * lower).pole_sum(normalization="asymptotic")(POINT, digits=1000)


def of_degree(degree):
    first, middle, last = (math.prod(nu + QQ((k * i % 7, 7)) + i % 2 for i in range(1, degree + 1)) for k in (1, 2, 3))
    operator = RecurrenceAlgebra(nu.parent())([first + 1, -5 * middle, 4 * last])
    operator.pole_sum(normalization="asymptotic")(POINT, digits=1000)


def of_depth(depth):
    algebra, f = RecurrenceAlgebra(nu.parent()), gamma(1 - nu) / gamma(QQ((3, 2)) - nu)
    for k in range(depth):
        f = algebra([-(nu + QQ((1, k + 2))), (k + 2) * nu]).particular_solution(nu * f)
    f(POINT, digits=1000)


def at_distance(distance):
    examples.sunrise().pole_sum()(POINT + distance, digits=1000)


def at_height(height):
    examples.sunrise().pole_sum()(ComplexBallField(64)(1, height), digits=1000)


def scaling():
    print("1000 digits: seconds and peak megabytes")
    for job, sizes in (
        (of_order, (2, 5, 10, 20)),
        (of_degree, (3, 10, 30)),
        (of_depth, (1, 4, 10, 40)),
        (at_distance, (10, 1000, 100_000, -100_000)),
        (at_height, (10, 1000, 100_000)),
    ):
        figures = (f"{size}: {measure(job, size)[0]:.2f} s, {measure(job, size)[2]:.0f} MB" for size in sizes)
        print(f"{job.__name__:12}", " | ".join(figures), flush=True)


def plot(path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    sizes = (100, 300, 1000, 3000, 10_000, 30_000, 100_000)
    curves = {
        f"sage_dra, {name.replace('_', '-')}": [seconds(value, name, d) for d in sizes]
        for name in ("sunrise", "cat_eye")
    }
    for label, method, arguments, most in (*RIVALS[:3], ("Arb, zeta(5)", rivals.zeta5, (), sizes[-1])):
        curves[label] = [seconds(method, d, *arguments) for d in sizes if d <= most]
    for label, times in curves.items():
        axes.loglog(sizes[: len(times)], times, marker="o", markersize=4, label=label)
    axes.set(xlabel="digits", ylabel="CPU seconds, first call")
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8)
    figure.savefig(path, dpi=110)


GROUPS = {group.__name__: group for group in (compare, targets, integrals, exponents, processes, scaling)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    parser.add_argument("--plot", metavar="FILE", help="also draw time against digits")
    options = parser.parse_args()
    for name in options.groups or GROUPS:
        if name not in GROUPS:
            parser.error(f"there is no group {name}")
        GROUPS[name]()
    if options.plot:
        plot(options.plot)
