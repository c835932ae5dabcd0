"""Asking ASE's calculator once for each point, whether or not it has a cache of its own."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from cgcore.adapters._structure import Structure


class Readings:
    """An Optimizable that keeps the forces and the energy for as long as nothing can change them.

    The caller's code may change the calculator, so this is only while the optimiser's own runs.
    """

    def __init__(self, optimizable: Any, structure: Structure) -> None:
        self._optimizable, self._structure = optimizable, structure
        self._is_keeping = False
        self._geometry: list[Any] = []
        self._kept: dict[str, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_optimizable"), name)

    @contextlib.contextmanager
    def keeping(self, is_keeping: bool = True) -> Iterator[None]:
        before, self._is_keeping = self._is_keeping, is_keeping
        try:
            yield
        finally:
            self._is_keeping = before
            if not (before and is_keeping):
                self._kept = {}

    def get_gradient(self) -> Any:
        return self._read("get_gradient")

    def get_value(self) -> Any:
        return self._read("get_value")

    def _read(self, method: str) -> Any:
        if not self._is_keeping:
            return getattr(self._optimizable, method)()
        geometry = self._structure.geometry()
        if not (self._kept and all(map(np.array_equal, geometry, self._geometry))):
            self._geometry, self._kept = geometry, {}
        if method not in self._kept:
            self._kept[method] = getattr(self._optimizable, method)()
        return self._kept[method]
