"""The options of SciPy's L-BFGS-B and its other first-order methods, under cgcore's names."""

import math
import numbers
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from cgcore._options.checks import NOT_NEGATIVE
from cgcore._options.table import OPTIONS
from cgcore._result import Result
from cgcore_c.drivers.tables import ALIASES, OUTCOMES

_NAMES = {"maxcor": "memory", "maxfun": "maxfev", "maxls": "max_trials"}
_MOST_PAIRS = 1000  # SciPy has no such limit, and a huge maxcor means only to forget nothing.
_LIMITS = ("maxiter", "maxfun", "maxfev")
_TOLERANCES = ("gtol", "ftol", "xtol")
_STEPS = ("eps", "finite_diff_rel_step")
_OF_L_BFGS_B = frozenset([*_NAMES, "iprint"])
_OF_BFGS = frozenset(["xrtol", "hess_inv0"])
# They tune TNC's own algorithm, and say nothing of the answer.
_OF_TNC = (
    "scale",
    "offset",
    "mesg_num",
    "maxCGit",
    "eta",
    "stepmx",
    "accuracy",
    "minfev",
    "rescale",
)
# SLSQP's ftol and tol are the accuracy wanted of f, which the default test already exceeds.
_OF_CONSTRAINED = {
    "slsqp": ("ftol", "tol", "iprint"),
    "trust-constr": (
        "barrier_tol",
        "factorization_method",
        "initial_barrier_parameter",
        "initial_barrier_tolerance",
        "initial_constr_penalty",
        "initial_tr_radius",
        "sparse_jacobian",
        "verbose",
    ),
}
_SCIPY_METHODS = ("cg", "l-bfgs-b", "bfgs", "tnc", *_OF_CONSTRAINED)


def for_method(method: Any, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Return the method and the options that a call written for SciPy's `minimize` stands for."""
    if method is None:  # SciPy then runs BFGS or, with bounds, L-BFGS-B.
        if not _OF_BFGS.isdisjoint(options):
            return for_method("bfgs", options)
        is_l_bfgs_b = options.get("bounds") is not None and not _OF_L_BFGS_B.isdisjoint(options)
        return for_method("l-bfgs-b", options) if is_l_bfgs_b else (method, options)
    if not isinstance(method, str) or (name := method.lower()) not in _SCIPY_METHODS:
        return method, options
    if name == "tnc":  # For which a negative tolerance selects the default.
        options = {
            key: None if key in _TOLERANCES and _is_negative(value) else value
            for key, value in options.items()
            if key not in _OF_TNC
        }
    if name in _OF_CONSTRAINED:
        options = {key: value for key, value in options.items() if key not in _OF_CONSTRAINED[name]}
    if name == "bfgs":
        options = {key: value for key, value in options.items() if key != "xrtol"}
        if (start := options.pop("hess_inv0", None)) is not None:
            options.setdefault("preconditioner", start)
    if name in ("l-bfgs-b", "tnc"):
        options = translated(options)
        if options.get("tol") is not None and options.get("ftol") is None:
            options["ftol"] = NOT_NEGATIVE("tol", options["tol"])
    return method if name in ALIASES else "auto", in_range(options)


def in_range(options: Mapping[str, Any]) -> dict[str, Any]:
    """Replace values that SciPy takes and cgcore does not by those with the same effect."""
    result = dict(options)
    for name in _LIMITS:  # SciPy only compares its counts with these.
        if isinstance(value := result.get(name), float) and 0 < value < math.inf:
            result[name] = math.ceil(value)
    for name in (*_TOLERANCES, "tol"):  # A negative one turns its test off.
        if _is_negative(result.get(name)):
            result[name] = 0.0
    for name in _STEPS:  # The sign chooses a side, and a step of 0 the default.
        if not isinstance(step := result.get(name), numbers.Real | list | tuple | np.ndarray):
            continue
        if (steps := np.asarray(step)).dtype.kind in "fi" and not (steps > 0).all():
            result[name] = np.abs(steps) if steps.any() else None
    return result


def _is_negative(value: Any) -> bool:
    return isinstance(value, numbers.Real) and float(value) < 0


def settle(result: Result, ftol: Any) -> None:
    """Let an ftol of 0 hold once f stands still, as it does in L-BFGS-B. In cgcore, 0 is off."""
    stands_still = result.reason == "precision" and result.nit > 0
    if stands_still and ftol is not None and ftol < sys.float_info.epsilon:
        status, message = OUTCOMES["ftol"]
        result.update(success=True, status=status, reason="ftol", message=message)


def translated(options: Mapping[str, Any]) -> dict[str, Any]:
    """Rename SciPy's options, and drop `iprint`, which has no effect there either."""
    result = in_range(options)
    result.pop("iprint", None)
    for theirs, ours in _NAMES.items():
        if (value := result.pop(theirs, None)) is None:
            continue
        if result.get(ours) is not None:
            raise ValueError(f"{theirs} and {ours} are the same option; give one of them.")
        if theirs == "maxcor" and isinstance(value, numbers.Integral):
            value = min(int(value), _MOST_PAIRS)
        try:
            result[ours] = OPTIONS[ours].check(ours, value)
        except ValueError as error:
            raise type(error)(str(error).replace(ours, theirs, 1)) from None
    return result
