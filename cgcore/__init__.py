"""Fast, dependable nonlinear conjugate gradient minimisation."""

import importlib as _importlib
import typing as _typing

from cgcore._build import build_info
from cgcore._compiled import CompiledObjective
from cgcore._gradient_check import check_gradient
from cgcore._many import minimize_many
from cgcore._methods import METHODS
from cgcore._minimize import minimize
from cgcore._result import Result
from cgcore._scipy import fmin_cg, scipy_method
from cgcore._solver import Solver
from cgcore._version import __version__

if _typing.TYPE_CHECKING:
    from cgcore import batch, kernels, legacy, problems

__all__ = [
    "METHODS",
    "CompiledObjective",
    "Result",
    "Solver",
    "__version__",
    "batch",
    "build_info",
    "check_gradient",
    "fmin_cg",
    "kernels",
    "legacy",
    "minimize",
    "minimize_many",
    "problems",
    "scipy_method",
]

# Pickles name a class by its module, and this one will outlast the private ones.
Result.__module__ = Solver.__module__ = CompiledObjective.__module__ = __name__


def __getattr__(name: str) -> _typing.Any:
    """Import a public submodule at its first use, which keeps `import cgcore` quick."""
    if name in __all__:
        return _importlib.import_module(f"cgcore.{name}")
    raise AttributeError(f"module 'cgcore' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
