"""Polynomial optimization by moment relaxations, and learning of linear dynamical systems.

The public names are listed in ``__init__.pyi``, and each is imported on first use.
"""

import lazy_loader

from gramian import moved as _moved
from gramian.pickling import _blank as _blank
from gramian.pickling import _called as _called

_moved.install()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
