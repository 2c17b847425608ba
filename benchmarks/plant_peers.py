"""The subspace peers, each with its order chosen on the last quarter of the training rows."""

import contextlib
import io
import time
import warnings

import numpy as np
from random_systems import n4sid_model

from gramian.lds import Model

ORDERS = (2, 4, 6, 8, 12, 16, 24, 32, 40)


def scores(model, y, u, start):
    """The simulation fit in percent, and the one-step RMSE in deviations of the training rows.

    Both run from the first row, and are means over the outputs on the rows from ``start`` on.
    """
    later = y[start:]
    with np.errstate(all="ignore"):
        missed = np.linalg.norm(model.simulate(u=u, noise=False)[start:] - later, axis=0)
        errors = (model.predict(y, u)[start:] - later) / y[:start].std(axis=0)
        fit = np.mean(100 * (1 - missed / np.linalg.norm(later - later.mean(axis=0), axis=0)))
        return np.nan_to_num(fit, nan=-np.inf), np.nan_to_num(
            np.sqrt((errors**2).mean(0)).mean(), nan=np.inf
        )


def _sippy(method):
    def identify(y, u, dim):
        from sippy_unipi import system_identification

        own, driving = y.std(axis=0), u.std(axis=0)
        window = min(20, len(y) // (4 * (len(own) + len(driving))))
        standard = ((y - y.mean(axis=0)) / own).T, ((u - u.mean(axis=0)) / driving).T
        with contextlib.redirect_stdout(io.StringIO()):
            found = system_identification(
                *standard, method, SS_f=window, SS_p=window, SS_fixed_order=dim, SS_D_required=True
            )
        K, V = np.asarray(found.K) / own, np.diag(own**2)
        return Model(
            found.A,
            found.C.T * own,
            V,
            K @ V @ K.T,
            S=K @ V,
            B=found.B / driving,
            D=found.D * own[:, None] / driving,
            offset=y.mean(axis=0),
            input_offset=u.mean(axis=0),
            initial_covariance=np.zeros_like(found.A),
        )

    return identify


PEERS = {
    **{f"SIPPY {method}": _sippy(method) for method in ("N4SID", "MOESP", "CVA")},
    "nfoursid": lambda y, u, dim: n4sid_model(
        y, u, dim, rows=min(20, len(y) // (4 * (y.shape[1] + u.shape[1])))
    ),
}


def _tried(identify, y, u, dim, fitted, scored):
    try:
        with warnings.catch_warnings(action="ignore"):
            return scores(identify(y[:fitted], u[:fitted], dim), y[:scored], u[:scored], fitted)
    except Exception:  # a peer that fails at one order may do well at another
        return -np.inf, np.inf


def peer_scores(identify, y, u, split):
    """Both scores, each at the order that is best by it, and the seconds that the search took."""
    start = time.process_time()
    table = np.array([_tried(identify, y, u, dim, 3 * split // 4, split) for dim in ORDERS])
    orders = ORDERS[table[:, 0].argmax()], ORDERS[table[:, 1].argmin()]
    final = {dim: _tried(identify, y, u, dim, split, len(y)) for dim in set(orders)}
    return final[orders[0]][0], final[orders[1]][1], time.process_time() - start
