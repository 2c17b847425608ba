"""Compilation of numerical kernels with numba, cached on disk."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

_Kernel = TypeVar("_Kernel", bound=Callable[..., Any])
_log = logging.getLogger(__name__)

# Reassociation lets sums vectorize. The flags that assume finite values stay off,
# because the kernels report failure and missing data by NaN.
_FAST_MATH = {"reassoc", "contract", "nsz"}


def kernel(function: _Kernel) -> _Kernel:
    """Compile ``function`` on its first call. The result runs without the GIL."""
    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        return cast(_Kernel, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install folder nor the user's cache can be written
        _Announcer.outlook = (
            "To keep them for later runs, set NUMBA_CACHE_DIR to a folder of yours."
        )
        return cast(_Kernel, numba.njit(**options)(function))


def inlined(function: _Kernel) -> _Kernel:
    """A plain function that kernels may call too."""
    return cast(_Kernel, register_jitable(function))


def compiled_unless(small: bool, compiled: _Kernel) -> _Kernel:
    """A kernel, or for ``small`` input the same code in the interpreter, which starts at once."""
    return cast(_Kernel, getattr(compiled, "py_func", compiled)) if small else compiled


class _Announcer(event.Listener):  # type: ignore[misc]
    """Logs the first compilation of one of our kernels, so that the pause is explained."""

    announced = False
    outlook = "They are cached for later runs."

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("gramian.") and not self.announced:
            self.announced = True
            _log.warning("Compiling numerical kernels. %s", self.outlook)

    def on_end(self, compilation: Any) -> None:
        """Nothing is left to say."""


event.register("numba:compile", _Announcer())
