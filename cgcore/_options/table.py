"""The options: what each accepts, which methods use it, and its default."""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from cgcore._options import checks
from cgcore._options.checks import FRACTION, NOT_NEGATIVE, POSITIVE, UNLIMITED, WEIGHT, Check
from cgcore._options.methods import (
    AUTO,
    SEARCHES,
    Method,
    auto_defaults,
    default_memory,
    find_method,
)
from cgcore._support.spelling import suggestion
from cgcore_c.drivers.workspace import MOST_MEMORY, RESTARTS, Plan

DIRECTIONS = ("standard", "projected")


class Option(NamedTuple):
    """`kind` is None unless the option can be a deck key and a flag."""

    kind: type | None
    check: Check
    default: Any
    help: str


_ORDER = checks.real("at least 1, inf or -inf", lambda order: order >= 1 or order == -math.inf)
_TARGET = checks.real("a number", lambda value: True)
_LENGTH = checks.real("a number > 0", lambda value: value > 0)
_MU = checks.real("a finite number > 0.25", lambda mu: 0.25 < mu < math.inf)

STOPS = {
    "gtol": Option(float, NOT_NEGATIVE, 1e-5, "converge when the gradient's norm is at most this"),
    "grtol": Option(float, NOT_NEGATIVE, 0.0, "or at most this times its norm at the start"),
    "ftol": Option(float, NOT_NEGATIVE, 0.0, "or when f changes by at most this times max(|f|, 1)"),
    "xtol": Option(float, NOT_NEGATIVE, 0.0, "or when a step is at most this long"),
    "f_target": Option(float, _TARGET, -math.inf, "or when f is at most this"),
    "maxiter": Option(int, checks.integer(0), None, "limit on iterations"),
    "maxfev": Option(int, checks.integer(0), UNLIMITED, "limit on evaluations of f"),
    "max_time": Option(float, NOT_NEGATIVE, math.inf, "limit on seconds"),
}
SEARCH_OPTIONS = {
    "line_search": Option(str, checks.one_of(SEARCHES), None, "the line search"),
    "c1": Option(float, FRACTION, 0.0, "constant of the search's decrease condition"),
    "c2": Option(float, FRACTION, 1.0, "constant of its second condition"),
    "shrink": Option(float, FRACTION, 0.0, "factor by which armijo shortens a step"),
    "initial_step": Option(float, POSITIVE, 0.0, "length of the first trial step"),
    "max_step": Option(float, _LENGTH, math.inf, "greatest length of a step"),
}
RULE_PARAMETERS = {
    "t": Option(float, checks.FINITE_NOT_NEGATIVE, 0.0, "of the Dai-Liao family and sun-liu"),
    "mu": Option(float, _MU, 0.0, "of chen-du-prp and chen-du-prp+"),
    "eta": Option(float, POSITIVE, 0.5, "of the lower bound on beta in hz and dk"),
    "rho": Option(float, checks.FINITE_NOT_NEGATIVE, 0.0, "of yt+"),
    "u": Option(float, WEIGHT, 1.0, "first weight of the scaled rules"),
    "v": Option(float, WEIGHT, 1.0, "second weight of the scaled rules"),
    "w": Option(float, WEIGHT, 1.0, "third weight of the scaled rules"),
}
WATCHING = {
    "progress": Option(bool, checks.flag, False, "show a progress bar"),
    "disp": Option(bool, checks.flag, False, "print a summary"),
    "checkpoint": Option(str, checks.path, None, "file that the solve is saved to as it goes"),
    "checkpoint_seconds": Option(float, NOT_NEGATIVE, 60.0, "seconds between checkpoints"),
    "checkpoint_every": Option(int, checks.integer(1), 0, "iterations between checkpoints"),
}
OPTIONS: dict[str, Option] = {
    **STOPS,
    "norm": Option(float, _ORDER, math.inf, "order of the gradient's norm"),
    **SEARCH_OPTIONS,
    "nonmonotone": Option(int, checks.integer(1, 10**6), 1, "values of f that a step may rise to"),
    "direction": Option(str, checks.one_of(DIRECTIONS), None, "the direction's form"),
    "restart": Option(str, checks.one_of(RESTARTS), None, "when to go back to the gradient"),
    "psi": Option(float, POSITIVE, 0.2, "threshold of Powell's restart"),
    "restart_period": Option(int, checks.integer(1), None, "iterations between periodic restarts"),
    "accelerate": Option(bool, checks.flag, None, "use Andrei's acceleration"),
    **RULE_PARAMETERS,
    "memory": Option(int, checks.integer(0, MOST_MEMORY), 0, "pairs that auto stores"),
    "preconditioner": Option(None, checks.anything, None, "an estimate of the inverse Hessian"),
    "threads": Option(int, checks.integer(1, 4096), 0, "most threads of the vector passes"),
    "comm": Option(None, checks.anything, None, "the MPI communicator that x is split over"),
    "history": Option(bool, checks.flag, False, "record every iteration"),
    "return_all": Option(bool, checks.flag, False, "keep every iterate"),
    **WATCHING,
    "eps": Option(float, checks.step_sizes, None, "absolute step of finite differences"),
    "finite_diff_rel_step": Option(float, checks.step_sizes, None, "their relative step"),
    "workers": Option(None, checks.workers, None, "processes or a map for finite differences"),
}
CHANGEABLE = (*STOPS, *WATCHING)
_DEFAULTS = {name: option.default for name, option in OPTIONS.items()}
_NARROWER = {
    ("mdl", "t"): POSITIVE,
    ("mdl+", "t"): POSITIVE,
    ("sun-liu", "t"): checks.real("a finite number > 1 for sun-liu", lambda t: 1 < t < math.inf),
    ("dk", "eta"): checks.real("a number in [0, 1) for dk", lambda eta: 0 <= eta < 1),
}
_SCALARS = {float, int, bool, str, type(None)}
_RESTART_OF = {"psi": "powell", "restart_period": "periodic"}


class Resolved(NamedTuple):
    """A solve's options: as given, with the defaults filled in, and as the engine takes them."""

    method: Method
    given: dict[str, Any]
    values: dict[str, Any]
    plan: Plan


def resolve(method: object, n: int, options: Mapping[str, Any]) -> Resolved:
    """Check the options of a solve in n variables. The result is shared, and must not change."""
    found = find_method(method)
    for value in options.values():
        if type(value) not in _SCALARS:
            return _resolve(found, n, options)
    return _resolve_scalars(found.name, n, **options)


@functools.lru_cache(maxsize=256, typed=True)
def _resolve_scalars(method: str, n: int, /, **options: Any) -> Resolved:
    return _resolve(find_method(method), n, options)


def _resolve(method: Method, n: int, options: Mapping[str, Any]) -> Resolved:
    given = _checked(method, options)
    values = _completed(method, n, given)
    for name in given:
        if refusal := _why_unused(name, method, values):
            raise ValueError(refusal)
    if not values["c1"] < values["c2"]:
        raise ValueError(
            f"c1 must be less than c2, but they are {values['c1']} and {values['c2']}."
        )
    plan = Plan(method.rule, SEARCHES[values["line_search"]], values, n, method is AUTO)
    return Resolved(method, given, values, plan)


def updated(
    given: Mapping[str, Any], changes: Mapping[str, Any], allowed: tuple[str, ...] = CHANGEABLE
) -> dict[str, Any]:
    """Return the options of a solve that is under way, after changes. None restores a default."""
    for name in changes.keys() - allowed:
        if name in OPTIONS:
            raise ValueError(
                f"{name} is fixed when a Solver is made. These can change: {', '.join(allowed)}."
            )
        raise ValueError(f"Unknown option {name!r}.{suggestion(name, allowed)}")
    if "checkpoint" in changes and changes["checkpoint"] is None:
        given = {name: value for name, value in given.items() if not name.startswith("checkpoint")}
    return {**given, **changes}


def applies(name: str, method: object, options: Mapping[str, Any]) -> bool:
    """Tell whether the method uses an option, given its other options."""
    found = find_method(method)
    deciding = {key: options.get(key) for key in ("line_search", "restart", "memory", "checkpoint")}
    return not _why_unused(name, found, _completed(found, 1, _checked(found, deciding)))


def _checked(method: Method, options: Mapping[str, Any]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for name, value in options.items():
        if name == "tol":
            if value is not None:
                given.setdefault("gtol", NOT_NEGATIVE(name, value))
        elif name not in OPTIONS:
            raise ValueError(f"Unknown option {name!r}.{suggestion(name, OPTIONS)}")
        elif value is not None:
            given[name] = _NARROWER.get((method.name, name), OPTIONS[name].check)(name, value)
    return given


def _completed(method: Method, n: int, given: dict[str, Any]) -> dict[str, Any]:
    search = SEARCHES[given.get("line_search", method.defaults["line_search"])]
    values = {**_DEFAULTS, **search.defaults, **method.defaults}
    values.update(maxiter=min(max(200 * n, 10_000), UNLIMITED), restart_period=max(n, 1))
    if method is AUTO:
        values["memory"] = given.get("memory", default_memory(n))
        tuned = auto_defaults(values["memory"])
        if search.name != AUTO.defaults["line_search"]:
            del tuned["c2"]
        elif given.get("c1", 0.0) >= tuned["c2"]:  # SciPy's CG allows a c1 up to its own c2.
            tuned["c2"] = (1 + given["c1"]) / 2
        values.update(tuned)
    if "checkpoint_every" in given:
        values["checkpoint_seconds"] = math.inf
    return values | given


def _why_unused(name: str, method: Method, values: Mapping[str, Any]) -> str:
    """Return why the option would have no effect, or nothing if it has one."""
    search = SEARCHES[values["line_search"]]
    if name in RULE_PARAMETERS and name not in method.defaults:
        return f"The method {method.name!r} does not use {name}, a parameter {OPTIONS[name].help}."
    if name == "memory" and method is not AUTO:
        return f"The method {method.name!r} does not use memory; only 'auto' stores pairs."
    if name in ("c1", "c2", "shrink", "nonmonotone") and name not in search.defaults:
        users = ", ".join(other.name for other in SEARCHES.values() if name in other.defaults)
        return f"The line search {search.name!r} does not use {name}. These do: {users}."
    if name in _RESTART_OF and values["restart"] != _RESTART_OF[name]:
        return f"{name} is used only with restart={_RESTART_OF[name]!r}."
    if name.startswith("checkpoint_") and values["checkpoint"] is None:
        return f"{name} is used only with the option checkpoint, which names the file."
    return ""
