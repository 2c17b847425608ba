"""Problems with planted optima in awkward variables, and a count of the claims made about them.

Usage: python benchmarks/planted.py [--count 2000] [--first SEED]. Each problem is built near the
origin, with exact coefficients and a known minimiser. Its variables are then shifted and scaled by
up to 1e6, and its constraints and its objective scaled too.
"""

import argparse
import itertools
import math
import random
import time
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

import gramian

ACCURACY = 2e-6  # of an optimal bound, relative to the optimum or 1


@dataclass(frozen=True)
class Planted:
    """``optimum`` is infinite where no point is feasible."""

    family: str
    kind: str
    problem: gramian.Problem
    optimum: float


class Builder:
    """Random parts of a problem in u, where u is the user's variable, shifted and scaled."""

    def __init__(self, generator, kind):
        self.random, self.kind = generator, kind
        count = generator.choice([1, 2, 2, 3] if kind == "real" else [1, 2])
        self.u = [self._disguised(x) for x in gramian.variables("x", count, kind=kind)]

    def _disguised(self, x):
        shift = self.real() * self.power(0, 6) if self.random.random() < 0.6 else 0
        scale = self.power(-6, 6) if self.random.random() < 0.6 else 1
        # A float near the shift must still resolve the problem's own features.
        return (x - shift) / max(scale, Fraction(abs(shift)) / 10**6 if shift else 0)

    def power(self, low, high):
        return Fraction(10) ** self.random.randint(low, high)

    def real(self):
        return Fraction(self.random.randint(-100, 100), 100)

    def positive(self):
        return Fraction(self.random.randint(20, 200), 100)

    def offsets(self):
        """u less a random point."""
        turn = gramian.parse("1j", []) if self.kind == "complex" else 0
        return [u - self.real() - turn * self.real() for u in self.u]

    def form(self, parts):
        """A linear form that is not zero."""
        return self.positive() * parts[0] + sum(self.real() * part for part in parts[1:])


def square(p):
    return p.adjoint() * p


def norm(parts):
    return sum(map(square, parts))


def real_part(p):
    return (p + p.adjoint()) / 2


def squares(b):
    """A sum of squares that vanishes at one point."""
    d = b.offsets()
    bent = [b.form(d) + b.real() * p * q for p, q in itertools.combinations_with_replacement(d, 2)]
    return norm(bent) + b.positive() * norm(d), [], 0


def valley(b):
    """Rosenbrock's curved valley."""
    d = b.offsets()
    return square(d[0]) + 100 * norm([q - p * p - 2 * p for p, q in itertools.pairwise(d)]), [], 0


def far_well(b):
    """Two wells far apart. The one at the origin of u is shallower, by a little."""
    distance = b.power(1, 6)
    d = [u - distance * b.positive() for u in b.u]
    objective = sum(square(p * q) for p in b.u for q in d) + b.positive() * norm(d) / distance**2
    boxed = [square(u) <= 9 * distance**2 for u in b.u]
    return objective, boxed if b.random.random() < 0.5 else [], 0


def ball(b):
    """A linear objective on a ball, with a square that vanishes at the optimum."""
    d, radius = b.offsets(), b.positive()
    objective = real_part(d[0]) + b.positive() * square(b.form([d[0] + radius, *d[1:]]))
    return objective, [norm(d) <= radius**2], -radius


def box(b):
    """A concave objective on a box, whose minimum is at a corner."""
    d = b.offsets()
    slopes = [b.real() for _ in d]
    objective = sum(c * p - square(p) for c, p in zip(slopes, d, strict=True))
    sides = [square(p) <= 1 for p in d]
    if b.kind != "complex":
        sides = [side for p in d for side in (p >= -1, p <= 1)]
    return real_part(objective), sides, -sum(abs(c) + 1 for c in slopes)


def near_parallel(b):
    """Two lines that cross at a tiny angle, as equalities or as the sides of a wedge."""
    if len(b.u) < 2:
        return thin(b)
    (p, q, *rest), angle = b.offsets(), b.power(-8, -2)
    if b.random.random() < 0.5:
        return real_part(p) + norm(rest), [p + q == 0, p + (1 + angle) * q == 0], 0
    p, q = real_part(p), real_part(q)
    return p + norm(rest), [q + (1 + angle) * p >= 0, q + p <= 0], 0


def thin(b):
    """The lens in which two unit balls barely overlap."""
    d, width = b.offsets(), b.power(-7, -2)
    left, right = [d[0] + 1 - width, *d[1:]], [d[0] - 1, *d[1:]]
    return real_part(d[0]), [norm(left) <= 1, norm(right) <= 1], 0


def sphere(b):
    """Each variable has modulus one: signs, phases or involutions."""
    d = b.offsets()
    pulls = [b.real() for _ in d]
    objective = sum(c * real_part(p) for c, p in zip(pulls, d, strict=True))
    return objective, [square(p) == 1 for p in d], -sum(map(abs, pulls))


def apart(b):
    """Two unit balls that barely miss each other."""
    d, gap = b.offsets(), b.power(-5, 0)
    return real_part(b.form(d)), [norm(d) <= 1, norm([d[0] - 2 - gap, *d[1:]]) <= 1], math.inf


FAMILIES = (squares, valley, far_well, ball, box, near_parallel, thin, sphere, apart)


def planted(seed):
    generator = random.Random(seed)
    family, kind = (
        generator.choice(FAMILIES),
        generator.choice(["real", "real", "complex", "hermitian"]),
    )
    builder = Builder(generator, kind)
    objective, constraints, optimum = family(builder)
    weight, level = builder.power(-3, 6), builder.real() * builder.power(0, 3)
    weight = weight if generator.random() < 0.5 else 1
    factors = [builder.power(-6, 6) for _ in constraints]
    scaled = [
        factor * each.matrix[0][0] == 0
        if each.relation == "=="
        else factor * each.matrix[0][0] >= 0
        for factor, each in zip(factors, constraints, strict=True)
    ]
    problem = gramian.Problem(minimize=weight * objective + level, constraints=scaled)
    return Planted(family.__name__, kind, problem, float(weight * optimum + level))


def judge(case, result):
    """``right``, ``wrong`` or ``weak``. A finite radius excuses nothing."""
    optimum, attained = case.optimum, result.attained
    slack = ACCURACY * max(1, abs(optimum))
    if math.isinf(optimum):
        claims = attained is not None or result.status == "unbounded"
        return "wrong" if claims else "right" if result.status == "infeasible" else "weak"
    if result.status == "infeasible" or result.bound > optimum + slack:
        return "wrong"
    if attained is not None and (
        attained < optimum - slack or (result.tight and attained > optimum + slack)
    ):
        return "wrong"
    return "right" if result.status == "optimal" and result.bound >= optimum - slack else "weak"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first", type=int, default=1_000_000)
    arguments = parser.parse_args()
    tally, began = Counter(), time.process_time()
    for seed in range(arguments.first, arguments.first + arguments.count):
        case, start = planted(seed), time.process_time()
        result = case.problem.solve()
        outcome = judge(case, result)
        tally.update([outcome, (case.family, outcome)])
        tally["tight"] += result.tight
        tally["everywhere"] += outcome == "right" and getattr(result, "radius", 0) == math.inf
        if outcome != "right":
            answer = f"{result.status} {result.bound:.9g}, attained {result.attained}"
            seconds = f"{time.process_time() - start:.1f} s"
            print(
                seed,
                outcome,
                case.family,
                case.kind,
                f"{case.optimum:.9g}:",
                answer,
                seconds,
                flush=True,
            )
    share = tally["right"] / arguments.count
    for family in FAMILIES:
        print(
            family.__name__,
            {key: tally[family.__name__, key] for key in ("right", "weak", "wrong")},
        )
    print(f"{tally['wrong']} wrong (target 0), {share:.1%} right (target 85%)")
    print(f"{tally['everywhere']} right with an infinite radius, {tally['tight']} tight")
    print(f"{time.process_time() - began:.0f} s")


if __name__ == "__main__":
    main()
