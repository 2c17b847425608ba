"""Polya's hierarchy against Lasserre's, and the classical sums of squares.

The dense order-2 relaxation takes a minute or more and 2 GB for one iteration; --quick skips it.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from harness import header, row, timed, verdict
from scipy.linalg import circulant

import gramian
from gramian.applications import copositivity, polya_bound, sum_of_squares
from gramian.sdp.program import Settings
from gramian.sdp.solve import solve

SPEEDUP = 1250


def on_the_ball(gram):
    x = np.array(gramian.variables("x", len(gram)))
    return gramian.Problem(maximize=x @ gram @ x, constraints=[x @ x <= 1, *(v >= 0 for v in x)])


def dense_seconds(gram):
    """One iteration's time, and the iterations that the leading 10 x 10 part needs in all."""
    iterations = on_the_ball(gram[:10, :10]).solve(2, "none", "interior").iterations
    program, times = on_the_ball(gram).relax(2, "none")._program, []
    settings = Settings(max_iterations=1, progress=lambda state: times.append(state.seconds))
    timed(partial(solve, program, solver="interior", settings=settings), repeats=1, warm=False)
    return times[0], iterations


def slides(gram, quick):
    header("The slides' matrix, 25 variables", "method", "bound", "published", "attained", "", "s")
    problem = on_the_ball(gram)
    seconds, first = timed(partial(problem.solve, 1, "none"))
    met = verdict(abs(first.bound - 168.4450) < 1e-4)
    row("Lasserre, order 1", f"{first.bound:.8g}", "168.4450", "", met, seconds)
    polya, bound = timed(partial(polya_bound, problem, 0, 26))
    met = verdict(bound.tight and abs(bound.bound - 91.28158) < 1e-5)
    row("polya_bound(0, 26)", f"{bound.bound:.7g}", "91.28158", f"{bound.attained:.7g}", met, polya)
    direct, value = timed(partial(gramian.positive_singular_value, gram, k=0, s=26, gram=True))
    upper, lower = (f"{side**2:.7g}" for side in (value.upper, value.lower))
    met = verdict(value.tight and abs(value.upper**2 - 91.28158) < 1e-5)
    row("positive_singular_value", upper, "91.28158", lower, met, direct)
    if quick:
        return
    each, iterations = dense_seconds(gram)
    header(
        f"Dense order 2 by interior point, extrapolated: {each:.3g} s for the one iteration run, "
        f"times the {iterations} that 10 variables need",
        *("method", "times faster", "than one iteration", SPEEDUP),
    )
    for name, seconds in (("polya_bound", polya), ("positive_singular_value", direct)):
        ratio = each * iterations / seconds
        row(name, round(ratio), round(each / seconds), verdict(ratio >= SPEEDUP))


def random_matrices():
    header("Positive singular values of Gaussian matrices", "side", "k", "relative gap", "s")
    for side in (10, 25, 50, 100, 200):
        matrix = np.random.default_rng(side).normal(size=(side, side))
        job = partial(gramian.positive_singular_value, matrix)
        seconds, value = timed(job, repeats=1, warm=False)
        row(side, value.k, value.upper / value.lower - 1, seconds)


def classics():
    x, y, z = gramian.variables("x y z")
    X, Y = gramian.variables("X Y", kind="hermitian")
    motzkin = x**4 * y**2 + x**2 * y**4 + z**6 - 3 * x**2 * y**2 * z**2
    sphere, horn = x**2 + y**2 + z**2, circulant([1, -1, 1, 1, -1])
    example = 1 - 2 * X + 2 * X**2 + Y**2 - 2 * (X**2 * Y + Y * X**2 - Y * X * Y - Y * X**2 * Y)
    interval = gramian.Problem(minimize=(x - 1.5) ** 2, constraints=[x <= 1])

    def interval_bound(k):
        return round(polya_bound(interval, k, s=1).bound, 7) + 0.0

    header("Published examples", "example", "found", "expected", "", "s")
    for name, job, expected in [
        ("Motzkin", lambda: sum_of_squares(motzkin).status, "refuted"),
        (
            "with a denominator",
            lambda: sum_of_squares(motzkin, denominator=sphere).status,
            "proved",
        ),
        ("Horn, K_0", lambda: copositivity(horn, r=0).certificate.status, "refuted"),
        ("Horn, K_1", lambda: copositivity(horn, r=1).certificate.status, "proved"),
        ("squares in Example 2.2", lambda: len(sum_of_squares(example).squares), 2),
        ("(u^2 - 3/2)^2 >= 0, k = 0, s = 1", lambda: interval_bound(0) >= 0, False),
        ("(u^2 - 3/2)^2 >= 0, k = 2, s = 1", lambda: interval_bound(2) >= 0, True),
    ]:
        seconds, found = timed(job)
        row(name, found, expected, verdict(found == expected), seconds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    classics()
    random_matrices()
    if (path := arguments.data / "positive-singular-value-Q25.csv").exists():
        slides(np.loadtxt(path, delimiter=","), arguments.quick)
    else:
        print(f"\n{path} is absent, so the slides' matrix is skipped.")
