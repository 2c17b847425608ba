"""What a fit through an operator relaxation keeps of it."""

from dataclasses import dataclass

import numpy as np

from gramian.arrays import Floats
from gramian.pickling import Stored


@dataclass(frozen=True, eq=False, kw_only=True)
class Relaxed(Stored):
    """The solved relaxation behind a fit by ``method="ncpop"`` or ``method="operator"``.

    Attributes
    ----------
    status : str
        ``"optimal"`` if the solution passed its check, or else ``"inaccurate"``.
    bound : float
        The relaxation's value, a lower bound on the method's objective.
    vacuous : bool
        Whether the bound says no more than that a sum of squares is not negative.
    blocks : tuple of int
        The side of each positive semidefinite block.
    estimates : ndarray
        The noise-free outputs F' m_t + D u_t, for the last rows that the relaxation covers.
        They have seen the values that they estimate, and are no forecasts.
    nrmse : float
        Zhou and Mareček's in-sample index of the estimates, in percent:
        100 (1 - |Y - F' m|^2 / |Y - mean(Y)|^2).
    G, F, states : ndarray or None
        The extracted system that attains the certificate's loss, with a row of ``states`` for each
        time step. None for ``"ncpop"`` where no operators attain the bound.
    B, D : ndarray or None
        Its matrices for the inputs.
    ranks : tuple of int
        For ``"ncpop"``, the ranks of the largest moment matrix on the words up to each degree from
        0. Two equal neighbours are a rank loop.
    spectrum : ndarray or None
        For ``"operator"``, the eigenvalues of the states' Gram matrix over the largest.

    Examples
    --------
    >>> import gramian
    >>> y = [1.2, 0.3, -0.7, -1.1, -0.9, 0.1, 0.8, 1.0, 0.4, -0.3]
    >>> relaxed = gramian.lds.fit(y, method="operator", c2=10, c0=0.1, rho=1).relaxation
    >>> round(relaxed.bound, 6), relaxed.vacuous, relaxed.estimates.shape
    (0.959107, False, (10,))
    """

    status: str
    bound: float
    vacuous: bool
    blocks: tuple[int, ...]
    estimates: Floats
    nrmse: float
    G: Floats | None = None
    F: Floats | None = None
    states: Floats | None = None
    spectrum: Floats | None = None
    B: Floats | None = None
    D: Floats | None = None
    ranks: tuple[int, ...] = ()


def nrmse(y: Floats, estimates: Floats) -> float:
    """The index of equation 10, in percent, over the observed entries of ``y``."""
    spread = np.nansum((y - np.nanmean(y, axis=0)) ** 2)
    return float(100 * (1 - np.nansum((y - estimates) ** 2) / spread))
