"""Exact certificates: how much of the bound they lose, and what they cost.

python benchmarks/certificates.py [FOLDER OF PROBLEM FILES]
"""

import json
import sys
from fractions import Fraction
from pathlib import Path

import problems
from harness import header, row, timed, verdict

import gramian
from gramian.certificates.certificate import Certificate

TARGET = 1e-4
CASES = {
    "chsh": "CHSH",
    "i3322-level2": "I3322, level 2",
    "six-hump-camel": "six-hump camel",
    "josz-6-4-order3": "Josz 6.4, order 3",
    "josz-6-4-order2-hyponormal": "Josz 6.4, order 2, hyponormal",
    "trace-nccycopt": "a trace of degree 6",
}


def is_rejected_when_tightened(certificate):
    content = json.loads(certificate.text)
    step = Fraction(1 if certificate.sense == "minimize" else -1, 10**30)
    content["bound"] = str(certificate.bound + step)
    try:
        Certificate(json.dumps(content)).verify()
    except gramian.InputError:
        return True
    return False


def measure(name, problem, sparsity="auto"):
    solving, result = timed(lambda: problem.solve(sparsity=sparsity), repeats=1, warm=False)
    rounding, certificate = timed(lambda: gramian.certify(result), repeats=1, warm=False)
    checking, _ = timed(lambda: Certificate(certificate.text).verify(), repeats=1, warm=False)
    loss = abs(float(certificate.bound) - result.bound)
    met = verdict(loss <= TARGET and is_rejected_when_tightened(certificate))
    size = len(certificate.text) // 1000
    row(name, f"{float(certificate.bound):.9g}", loss, met, solving, rounding, checking, size)


def survey(paths):
    header("Every problem file", "sparsity", "certified", "largest loss", "without a certificate")
    for sparsity in ("none", "auto"):
        losses, missed = [], []
        for path in paths:
            result = gramian.read_problem(path).solve(sparsity=sparsity)
            try:
                bound = gramian.certify(result).bound
            except gramian.InputError:
                missed.append(f"{path.stem} ({result.status})")
            else:
                losses.append(0.0 if bound is None else abs(float(bound) - result.bound))
        row(sparsity, f"{len(losses)} of {len(paths)}", max(losses), ", ".join(missed) or "-")


def main(folder="../shared/cases"):
    paths = {path.stem: path for path in sorted(Path(folder).glob("*.toml"))}
    gramian.certify(problems.i3322(2).solve())  # loads the compiled kernels
    columns = ("proved", "loss", f"within {TARGET:g}, and rejected if altered")
    header("Exact certificates", "problem", *columns, "solve, s", "certify, s", "verify, s", "kB")
    for stem, name in CASES.items():
        if stem in paths:
            measure(name, gramian.read_problem(paths[stem]))
    measure("I3322, level 3", problems.i3322(3))
    measure("quartic on a ball, 10 variables", problems.quartic(10))
    measure("Rosenbrock, 100 variables", problems.rosenbrock(100))
    measure("Rosenbrock on balls, 100 variables", problems.rosenbrock_on_balls(100), "both")
    measure("chain of quartics, 101 variables", problems.chain(101))
    measure("Broyden tridiagonal, trace, 100 operators", problems.broyden_tridiagonal(100), "both")
    if paths:
        survey(list(paths.values()))


if __name__ == "__main__":
    main(*sys.argv[1:])
