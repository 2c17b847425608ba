"""A pickled form that names no private module, so that modules are free to move."""

from functools import cached_property
from pkgutil import resolve_name
from typing import Any

# The name in a pickle, which never changes, and where that class is now.
_CLASSES = {
    "lds.Certificate": "gramian.lds.result:Certificate",
    "lds.DimensionFree": "gramian.lds.certified.dimension_free.certificate:DimensionFree",
    "lds.Estimator": "gramian.lds.estimator:Estimator",
    "lds.Fit": "gramian.lds.result:Fit",
    "lds.InSample": "gramian.lds.result:InSample",
    "lds.Model": "gramian.lds.model:Model",
    "lds.Relaxed": "gramian.lds.relaxations.report:Relaxed",
}
_NAMES = {place: name for name, place in _CLASSES.items()}


def _blank(name: str) -> Any:
    """An instance of a listed class, for a pickle to fill."""
    return object.__new__(resolve_name(_CLASSES[name]))


_blank.__module__ = "gramian"


class Stored:
    """Base of the listed classes. Their pickles hold their attributes, and nothing cached."""

    def __reduce_ex__(self, protocol: Any) -> Any:
        name = _NAMES.get(f"{type(self).__module__}:{type(self).__qualname__}")
        if name is None:  # a user's subclass
            return super().__reduce_ex__(protocol)
        return _blank, (name,), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        return self._uncached(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(self._uncached(state))

    def _uncached(self, state: dict[str, Any]) -> dict[str, Any]:
        return {
            name: value
            for name, value in state.items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }
