"""Fields of a frozen dataclass whose values are worked out when they are first read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Deferred:
    """Given in place of a field's value."""

    compute: Callable[[], Any]


class _Field:
    def __init__(self, default: Any) -> None:
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, instance: Any, value: Any) -> None:
        vars(instance)[self._name] = value

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is None:
            return self._default
        if isinstance(value := vars(instance)[self._name], Deferred):
            value = vars(instance)[self._name] = value.compute()
        return value


def deferrable(default: Any) -> Any:
    """The default of a field that may be given a `Deferred`."""
    return _Field(default)
