"""Dense linear algebra on NumPy arrays: of doubles, or of python-flint's long numbers."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import flint
import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

Array = NDArray[Any]

_PRECISION = threading.RLock()  # python-flint has one precision for the whole process


class Arithmetic(Protocol):
    """What the method needs beyond sums. A breakdown raises `ArithmeticError`."""

    passes: int  # how often a linear system is solved for what the last solution missed

    def array(self, values: Any) -> Array:
        """The values in this precision. Applied to a result, it only tidies it."""

    def constant(self, matrix: Array) -> Any:
        """A form of the matrix in which `product` takes it fastest."""

    def product(self, left: Any, right: Any) -> Array:
        """The product of two matrices."""

    def cholesky(self, matrix: Array) -> tuple[Array, Array]:
        """The lower triangular factor, and its inverse."""

    def solver(self, matrix: Array) -> Callable[[Array], Array]:
        """The function that solves linear systems with this matrix."""


class Double:
    """LAPACK, called directly: at these sizes SciPy's checks would take most of the time."""

    passes = 2

    def array(self, values: Any) -> Array:
        return np.asarray(values, float)

    def constant(self, matrix: Array) -> Any:
        return np.ascontiguousarray(matrix)

    def product(self, left: Any, right: Any) -> Array:
        product: Array = left @ right
        return product

    def cholesky(self, matrix: Array) -> tuple[Array, Array]:
        factor, failed = lapack.dpotrf(matrix, lower=True)
        if failed:
            raise ArithmeticError("the matrix is not positive definite")
        return factor, lapack.dtrtri(factor, lower=True)[0]

    def solver(self, matrix: Array) -> Callable[[Array], Array]:
        scale = 1 / np.sqrt(matrix.diagonal())
        factor, pivots, failed = lapack.dgetrf(matrix * scale * scale[:, None])
        if failed:
            raise ArithmeticError("the matrix is singular")
        return lambda right: scale * lapack.dgetrs(factor, pivots, scale * right)[0]


_midpoints = np.frompyfunc(lambda value: flint.arb(value).mid(), 1, 1)


class Extended:
    """Arb's balls, used as floating-point numbers: their radii are dropped before they matter."""

    passes = 1

    def array(self, values: Any) -> Array:
        return np.asarray(_midpoints(values), object)

    def constant(self, matrix: Any) -> Any:
        if isinstance(matrix, flint.arb_mat):
            return matrix
        return flint.arb_mat(*matrix.shape, matrix.ravel().tolist()).mid()

    def product(self, left: Any, right: Any) -> Array:
        return _entries(self.constant(left) * self.constant(right))

    def cholesky(self, matrix: Array) -> tuple[Array, Array]:
        factor = self.array(np.zeros(matrix.shape))
        for j in range(len(matrix)):
            column = self.array(matrix[j:, j] - factor[j:, :j] @ factor[j, :j])
            if not column[0] > 0:
                raise ArithmeticError("the matrix is not positive definite")
            factor[j:, j] = column / column[0].sqrt()
        return factor, self._inverse(factor)

    def solver(self, matrix: Array) -> Callable[[Array], Array]:
        inverse = self.constant(self._inverse(matrix))
        return lambda right: self.product(inverse, right[:, None])[:, 0]

    def _inverse(self, matrix: Array) -> Array:
        identity = self.constant(np.eye(len(matrix)))
        return _entries(self.constant(matrix).solve(identity, algorithm="approx"))


def _entries(matrix: Any) -> Array:
    shape = matrix.nrows(), matrix.ncols()
    return np.fromiter(matrix.entries(), object, shape[0] * shape[1]).reshape(shape)


@contextmanager
def extended(bits: int) -> Iterator[Extended]:
    """Arithmetic with so many bits, for the length of a ``with`` statement."""
    with _PRECISION:
        before, flint.ctx.prec = flint.ctx.prec, bits
        try:
            yield Extended()
        finally:
            flint.ctx.prec = before
