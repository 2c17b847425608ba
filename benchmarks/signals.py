"""Accuracy and speed of exponential sums and spectral factors."""

from functools import partial

import numpy as np
from harness import header, row, timed, verdict
from numpy.polynomial.polynomial import polyfromroots, polypow

from gramian.applications import fit_exponentials, spectral_factor
from gramian.applications.spectral.newton import adjoint, multiply

TARGET = 1e-8
RANDOM = np.random.default_rng(0)


def exponential_sums():
    header("Exponential sums, exact data", "grid", "terms", "found", "error", "1e-8", "seconds")
    for shape, count in [((41,), 6), ((100_000,), 8), ((12, 15), 10), ((20, 20, 20), 20)]:
        size = (count, len(shape))
        frequencies = -RANDOM.random(size) / shape + 1j * RANDOM.uniform(-3, 3, size)
        weights = RANDOM.uniform(0.5, 2, count)
        samples = np.exp(np.moveaxis(np.indices(shape), 0, -1) @ frequencies.T) @ weights
        seconds, fit = timed(partial(fit_exponentials, samples))
        distances = np.abs(fit.frequencies[:, None] - frequencies).max(axis=2)
        misses = np.abs(fit.weights[distances.argmin(axis=0)] - weights)
        error = max(distances.min(axis=0).max(), misses.max())
        row(shape, count, len(fit.weights), error, verdict(error <= TARGET), seconds)


def outer(degree, side):
    factor = RANDOM.normal(size=(degree + 1, side, side))
    factor *= 0.9 / np.linalg.norm(factor, 2, axis=(1, 2)).sum()
    factor[0] = np.eye(side)
    return factor


def spectral_factors():
    header("Spectral factors, exact data", "factor", "domain", "error", "1e-8", "seconds")
    for name, domain, known in [
        ("scalar, degree 100", "circle", outer(100, 1)),
        ("5 x 5, degree 8", "circle", outer(8, 5)),
        ("(1 + z)^6 (3 + z)", "circle", np.convolve(polypow([1, 1], 6), [3, 1])),
        ("(t - 1)^2 (t + 2) (t + i)", "line", polyfromroots([1, 1, -2, -1j])),
        ("3 x 3, degree 1", "line", np.array([1j * np.diag([1, 0, 2]) + 1, np.eye(3)])),
    ]:
        factor = known.reshape(-1, 1, 1) if known.ndim == 1 else known
        product = multiply(factor, adjoint(factor, domain))
        given = product[len(factor) - 1 :] if domain == "circle" else product
        seconds, found = timed(partial(spectral_factor, given, domain=domain))
        error = np.abs(found.coefficients - factor).max() / np.abs(factor).max()
        row(name, domain, error, verdict(error <= TARGET), seconds)


if __name__ == "__main__":
    exponential_sums()
    spectral_factors()
