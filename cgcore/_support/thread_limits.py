"""Letting threadpoolctl limit the threads as it does OpenMP's, whichever is imported first."""

import re
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from cgcore._version import __version__
from cgcore_c import core

_NAME = "threadpoolctl"


def register() -> None:
    if sys.modules.get(_NAME) is None:
        sys.meta_path.insert(0, _Finder())
    else:
        _add_controller(sys.modules[_NAME])


def _add_controller(threadpoolctl: Any) -> None:
    # Before 3.3 it ignores check_symbols, and would take any module named core for this one.
    version = re.findall(r"\d+", getattr(threadpoolctl, "__version__", ""))
    if [int(part) for part in version[:2]] < [3, 3] or not core.has_threads():
        return

    class Controller(threadpoolctl.LibController):  # type: ignore[misc]
        user_api, internal_api = "openmp", "cgcore"
        filename_prefixes, check_symbols = ("core.",), ("cgcore_thread_limit",)

        def get_num_threads(self) -> int:
            return int(self.dynlib.cgcore_thread_limit())

        def set_num_threads(self, num_threads: int) -> None:
            core.limit_threads(min(num_threads, 2**16))

        def get_version(self) -> str:
            return __version__

    threadpoolctl.register(Controller)


class _Finder:
    """Finds threadpoolctl as the other finders would, and adds the controller once it has run."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != _NAME or self not in sys.meta_path:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                if hasattr(spec.loader, "exec_module"):
                    spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
                return spec
        return None


class _Loader:
    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_loader"), name)

    def exec_module(self, module: ModuleType) -> None:
        self._loader.exec_module(module)
        _add_controller(module)
