"""A scikit-learn style estimator. It follows that library's protocol without importing it."""

from typing import Any, Self

import numpy as np

from gramian.errors import InputError
from gramian.lds.data import prepare
from gramian.lds.fitting import fit
from gramian.lds.model import Model
from gramian.pickling import Stored

_PARAMETERS = ("dim", "method", "options")


class Estimator(Stored):
    """`fit` as an estimator that scikit-learn can clone, cross-validate and search over.

    ``X`` holds the outputs, a row for each time step, and ``u`` the inputs. Rows must stay in
    order, so cross-validate with ``TimeSeriesSplit``.

    Parameters
    ----------
    dim, method
        As for `fit`.
    options : dict, optional
        Options of the method.

    Attributes
    ----------
    result_ : Fit
    model_ : Model
    n_features_in_ : int

    Examples
    --------
    >>> y = Model(G=0.9, F=1.0, V=0.1, W=1.0).simulate(600, seed=0)
    >>> estimator = Estimator(dim=1).fit(y[:400])
    >>> estimator.score(y[400:]) > 0.5
    True
    """

    def __init__(
        self, *, dim: int | None = None, method: str = "auto", options: dict[str, Any] | None = None
    ) -> None:
        self.dim, self.method, self.options = dim, method, options

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The arguments of the constructor."""
        return {name: getattr(self, name) for name in _PARAMETERS}

    def set_params(self, **parameters: Any) -> Self:
        """Change arguments of the constructor."""
        for name in parameters.keys() - set(_PARAMETERS):
            raise InputError(
                f"there is no parameter {name!r}; choose from {', '.join(_PARAMETERS)}"
            )
        vars(self).update(parameters)
        return self

    def fit(self, X: Any, y: None = None, *, u: Any = None) -> Self:
        """Learn from the outputs ``X``. There is no separate target, so ``y`` must be None."""
        _refuse_target(y)
        self.result_ = fit(X, u, self.dim, self.method, **(self.options or {}))
        self.model_ = self.result_.model
        self.n_features_in_ = len(self.model_.V)
        return self

    def predict(self, X: Any, *, u: Any = None) -> Any:
        """One-step predictions of ``X``; see `Model.predict`."""
        return self._fitted().predict(X, u)

    def transform(self, X: Any, *, u: Any = None) -> Any:
        """The filtered states, as features that use no later row."""
        states = self._fitted().filter(X, u)
        return [each.mean for each in states] if isinstance(states, list) else states.mean

    def fit_transform(self, X: Any, y: Any = None, *, u: Any = None) -> Any:
        """`fit`, then `transform`. ``y`` is not used: in a pipeline it is a later step's target."""
        return self.fit(X, u=u).transform(X, u=u)

    def score(self, X: Any, y: None = None, *, u: Any = None) -> float:
        """R^2 of the one-step predictions, averaged over the outputs."""
        _refuse_target(y)
        actual = prepare(X, outputs=self._fitted().outputs).y
        errors = actual - prepare(self.predict(X, u=u)).y
        return float(np.mean(1 - np.nanmean(errors**2, axis=0) / np.nanvar(actual, axis=0)))

    def get_metadata_routing(self) -> Any:
        """Ask for ``u`` in every method, where scikit-learn's metadata routing is enabled."""
        from sklearn.utils.metadata_routing import MetadataRequest

        request = MetadataRequest(owner=type(self).__name__)
        for method in (request.fit, request.predict, request.transform, request.score):
            method.add_request(param="u", alias=True)
        return request

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.get_params().items())
        return f"Estimator({settings})"

    def __sklearn_tags__(self) -> Any:
        from sklearn import utils  # only scikit-learn calls this, so it is loaded already

        return utils.Tags(
            estimator_type=None,
            target_tags=utils.TargetTags(required=False),
            transformer_tags=utils.TransformerTags(),
            input_tags=utils.InputTags(one_d_array=True, allow_nan=True),
        )

    def _fitted(self) -> Model:
        if not hasattr(self, "model_"):
            raise InputError("this Estimator is not fitted yet; call fit first")
        return self.model_


def _refuse_target(y: Any) -> None:
    if y is not None:
        raise InputError("pass the outputs as X and the inputs as u=; there is no target y")
