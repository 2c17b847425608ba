"""The Autonne-Takagi factorization of a complex symmetric matrix."""

import numpy as np

from gramian.arrays import Floats, Numbers


def takagi(matrix: Numbers) -> tuple[Floats, Numbers]:
    """Decreasing values s >= 0 and a unitary U with ``matrix = U diag(s) U^T``.

    For A = B + iC, the equation A conj(u) = s u in u = x + iy is the real symmetric eigenproblem
    [[B, C], [C, -B]] (x, y) = s (x, y). Unlike a correction of the SVD's phases, this needs no
    care when singular values repeat.
    """
    size = len(matrix)
    if not np.iscomplexobj(matrix):
        values, vectors = np.linalg.eigh(matrix)
        order = np.argsort(-np.abs(values))
        return np.abs(values[order]), (vectors * np.where(values < 0, 1j, 1))[:, order]
    embedded = np.block([[matrix.real, matrix.imag], [matrix.imag, -matrix.real]])
    values, vectors = np.linalg.eigh(embedded)
    values, vectors = values[size:][::-1], vectors[:, size:][:, ::-1]
    # Where s = 0, both u and iu are eigenvectors. QR replaces such repeats and keeps the rest.
    unitary, triangle = np.linalg.qr(vectors[:size] + 1j * vectors[size:])
    return np.maximum(values, 0.0), unitary * np.exp(1j * np.angle(np.diag(triangle)))
