"""Recipes for objectives. They travel to the process that solves, which alone loads them."""

import ctypes
import hashlib
import importlib.machinery
import importlib.util
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from cgcore import problems
from cgcore._objective import shared_library
from cgcore._objective.compiled import CompiledObjective
from cgcore._support.spelling import suggestion
from cgcore._system import libraries


@dataclass(frozen=True)
class SourceFile:
    """A file of the user's code, as it was when the deck was read."""

    path: Path
    digest: str
    modified: int

    @staticmethod
    def read(path: Path) -> "SourceFile":
        with open(path, "rb") as stream:
            modified = os.fstat(stream.fileno()).st_mtime_ns
            return SourceFile(path, hashlib.file_digest(stream, "sha256").hexdigest(), modified)

    def unchanged_path(self) -> Path:
        """Rows from before and after a rebuild must not end up in one table."""
        touched = self.path.stat().st_mtime_ns != self.modified
        if touched and self.read(self.path).digest != self.digest:
            raise ValueError(f"{self.path.name} has changed since the deck was read.")
        return self.path


@dataclass(frozen=True)
class BuiltIn:
    id: str
    m: int | None

    is_user_code: ClassVar[bool] = False

    def load(self, n: int) -> problems.Problem:
        return problems.get(self.id, n, self.m)

    def settings(self) -> dict[str, object]:
        return {}  # The problem's name says it all.


@dataclass(frozen=True)
class LibraryRoutine:
    file: SourceFile
    symbol: str
    convention: str
    nexp: int
    setup: str | None = None
    finish: str | None = None

    is_user_code: ClassVar[bool] = True

    def load(self, n: int) -> CompiledObjective:
        path = self.file.unchanged_path()
        for name in filter(None, (self.setup, self.finish)):
            self._find(name)
        return CompiledObjective.from_library(path, self.symbol, self.convention, self.nexp)

    def call(self, name: str, n: int, *arguments: int | NDArray[np.float64]) -> None:
        """Call `setup` or `finish`, which may declare only the first few arguments, or none."""
        passed: list[Any] = [ctypes.c_ssize_t(n) if self.convention == "c" else self._integer(n)]
        for each in arguments:
            passed.append(
                ctypes.c_void_p(each.ctypes.data)
                if isinstance(each, np.ndarray)
                else self._integer(each)
            )
        libraries.call(self._find(name), *passed)

    def _integer(self, value: int) -> Any:
        return ctypes.c_int(value) if self.convention == "c" else ctypes.byref(ctypes.c_int(value))

    def _find(self, name: str) -> Any:
        return shared_library.find_routine(shared_library.load(os.fspath(self.file.path)), name)

    def settings(self) -> dict[str, object]:
        setup = {"setup": self.setup} if self.setup else {}
        return {"library": self.file.digest, "convention": self.convention, **setup}


@dataclass(frozen=True)
class PythonFunction:
    file: SourceFile
    name: str

    is_user_code: ClassVar[bool] = True

    def load(self, n: int) -> Callable[..., Any]:
        namespace = _import(self.file.unchanged_path())
        if self.name not in namespace:
            functions = [name for name, value in namespace.items() if callable(value)]
            hint = suggestion(self.name, functions)
            raise ValueError(f"{self.file.path.name} defines no function {self.name!r}.{hint}")
        function = namespace[self.name]
        if not callable(function):
            raise TypeError(f"{self.name} in {self.file.path.name} is not a function.")
        return function  # type: ignore[no-any-return]

    def settings(self) -> dict[str, object]:
        return {"objective": self.file.digest}


Objective = BuiltIn | LibraryRoutine | PythonFunction


def _import(path: Path) -> dict[str, Any]:
    """Run a file as a module that can import its neighbours."""
    name = path.stem if path.stem not in sys.modules else f"cgcore_objective_{path.stem}"
    loader = importlib.machinery.SourceFileLoader(name, str(path))
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec is not None
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    sys.path.insert(0, str(path.parent))
    # Cached bytecode would miss an edit made within a second of the last one.
    exec(loader.source_to_code(path.read_bytes(), str(path)), vars(module))
    return vars(module)
