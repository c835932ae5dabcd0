"""Minimise smooth functions of many variables, by L-BFGS and conjugate gradient methods."""

import importlib as _importlib
import typing as _typing

from cgcore._build import build_info
from cgcore._support import moved as _moved
from cgcore._support import thread_limits as _thread_limits
from cgcore._version import __version__

if _typing.TYPE_CHECKING:
    from cgcore import adapters, batch, kernels, legacy, problems
    from cgcore._convergence import plot_convergence
    from cgcore._covariance import covariance
    from cgcore._gradient_check import check_gradient
    from cgcore._many import minimize_many
    from cgcore._minimize import minimize
    from cgcore._objective.compiled import CompiledObjective
    from cgcore._options.methods import METHODS
    from cgcore._result import Result
    from cgcore._scipy import fmin_cg, fmin_l_bfgs_b, scipy_method
    from cgcore._solver import Solver

__all__ = [
    "METHODS",
    "CompiledObjective",
    "Result",
    "Solver",
    "__version__",
    "adapters",
    "batch",
    "build_info",
    "check_gradient",
    "covariance",
    "fmin_cg",
    "fmin_l_bfgs_b",
    "kernels",
    "legacy",
    "minimize",
    "minimize_many",
    "plot_convergence",
    "problems",
    "scipy_method",
]

_moved.register()
_thread_limits.register()

_HOMES = {
    "METHODS": "_options.methods",
    "CompiledObjective": "_objective.compiled",
    "Result": "_result",
    "Solver": "_solver",
    "check_gradient": "_gradient_check",
    "covariance": "_covariance",
    "fmin_cg": "_scipy",
    "fmin_l_bfgs_b": "_scipy",
    "minimize": "_minimize",
    "minimize_many": "_many",
    "plot_convergence": "_convergence",
    "scipy_method": "_scipy",
}


def __getattr__(name: str) -> _typing.Any:
    """Import a public name at its first use, so that a program pays only for those it needs."""
    if name not in __all__:
        raise AttributeError(f"module 'cgcore' has no attribute {name!r}")
    module = _importlib.import_module(f"cgcore.{_HOMES.get(name, name)}")
    return globals().setdefault(name, getattr(module, name) if name in _HOMES else module)


def __dir__() -> list[str]:
    return sorted(__all__)
