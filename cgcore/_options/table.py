"""The options: what each accepts, which methods use it, and its default."""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from cgcore._objective.hessian import check_hessian
from cgcore._options import checks
from cgcore._options.checks import NOT_NEGATIVE, Check
from cgcore._options.full_memory import with_full_memory
from cgcore._options.methods import AUTO, BFGS, Entry, find_method
from cgcore._support.spelling import suggestion
from cgcore_c.drivers import tables
from cgcore_c.drivers.tables import Plan


class Option(NamedTuple):
    """`kind` is None unless the option can be a deck key and a flag."""

    kind: type | None
    check: Check
    default: Any
    help: str


def _engine_check(kind: type, allowed: Any, method: str | None = None) -> Check:
    """Return the check of an option whose range the engine's table gives."""
    if kind is bool:
        return checks.flag
    if kind is str:
        return checks.one_of(allowed)

    def check(name: str, value: Any) -> float | str:
        if isinstance(value, str) and value.lower() == tables.WORDS.get(name):
            return value.lower()
        number = checks.as_number(name, value, allowed)
        if wanted := tables.why_out_of_range(method, name, number):
            raise ValueError(f"{name} must be {wanted}, not {value!r}.")
        if kind is float:
            return number
        return int(value) if number < checks.UNLIMITED else checks.UNLIMITED

    return check


_OF_ENGINE = {
    name: Option(kind, _engine_check(kind, allowed), default, help)
    for name, kind, allowed, default, help in tables.OPTIONS
}
_WANTED = {name: allowed for name, _, allowed, _, _ in tables.OPTIONS}


def _run_of(first: str, last: str) -> dict[str, Option]:
    names = list(_OF_ENGINE)
    return {name: _OF_ENGINE[name] for name in names[names.index(first) : names.index(last) + 1]}


STOPS = _run_of("gtol", "max_time")
SEARCH_OPTIONS = _run_of("line_search", "max_step")
RULE_PARAMETERS = _run_of("t", "w")
WATCHING = {
    "progress": Option(bool, checks.flag, False, "show a progress bar"),
    "disp": Option(bool, checks.flag, False, "print a summary at the end"),
    "checkpoint": Option(str, checks.path, None, "save the solve to this file as it runs"),
    "checkpoint_seconds": Option(float, NOT_NEGATIVE, 60.0, "seconds between checkpoints"),
    "checkpoint_every": Option(int, checks.integer(1), 0, "iterations between checkpoints"),
}
OPTIONS: dict[str, Option] = {
    **_OF_ENGINE,
    "preconditioner": Option(None, checks.anything, None, "an estimate of the inverse Hessian"),
    "bounds": Option(None, checks.anything, None, "the box that x must stay in"),
    "x_scale": Option(float, checks.anything, None, "typical size of a change in each variable"),
    "hess": Option(None, check_hessian, None, "the Hessian, as a function of x"),
    "hessp": Option(None, check_hessian, None, "the Hessian times a vector"),
    "constraints": Option(None, checks.anything, None, "linear and nonlinear constraints on x"),
    "grid": Option(None, checks.shape, None, "the shape of the grid that x fills"),
    "hess_sparsity": Option(None, checks.anything, None, "which pairs of variables interact"),
    "comm": Option(None, checks.anything, None, "the MPI communicator that x is split over"),
    "history": Option(bool, checks.flag, False, "record f and the gradient norm at each iteration"),
    "return_all": Option(bool, checks.flag, False, "keep every iterate"),
    "trace": Option(bool, checks.flag, False, "record what the solver decides at each iteration"),
    **WATCHING,
    "eps": Option(float, checks.step_sizes, None, "absolute step of finite differences"),
    "finite_diff_rel_step": Option(
        float, checks.step_sizes, None, "relative step of finite differences"
    ),
    "workers": Option(None, checks.workers, None, "processes or a map for finite differences"),
}
CHANGEABLE = (*STOPS, "confirm", *WATCHING, "hess", "hessp")
_DEFAULTS = {name: option.default for name, option in OPTIONS.items()}
_DECIDING = ("line_search", "restart", "memory", "metric", "confirm")  # Which others apply.
_SCALARS = {float, int, bool, str, type(None)}


class Resolved(NamedTuple):
    """A solve's options: as given, with the defaults filled in, and as the engine takes them."""

    method: Entry
    given: dict[str, Any]
    values: dict[str, Any]
    plan: Plan


def resolve(method: object, n: int, options: Mapping[str, Any], on_grid: bool = False) -> Resolved:
    """Check the options of a solve in n variables. The result is shared, and must not change."""
    found = find_method(method)
    for value in options.values():
        if type(value) not in _SCALARS:
            return _resolve(found, n, on_grid, options)
    return _resolve_scalars(found.name, n, on_grid, **options)


@functools.lru_cache(maxsize=256, typed=True)
def _resolve_scalars(method: str, n: int, on_grid: bool, /, **options: Any) -> Resolved:
    return _resolve(find_method(method), n, on_grid, options)


def _resolve(method: Entry, n: int, on_grid: bool, options: Mapping[str, Any]) -> Resolved:
    if method is BFGS:
        method, options = AUTO, with_full_memory(options, n, tables.BFGS_LIMIT)
    given = _checked(method, options)
    plan = Plan(method.name, given, n, on_grid)
    values = _DEFAULTS | plan.values
    if "checkpoint_every" in given:
        values["checkpoint_seconds"] = math.inf
    for name in given:
        if not _has_its_file(name, given):
            raise ValueError(
                f"{name} is used only with the option checkpoint, which names the file."
            )
    return Resolved(method, given, values | given, plan)


def _has_its_file(name: str, options: Mapping[str, Any]) -> bool:
    return not name.startswith("checkpoint_") or options.get("checkpoint") is not None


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
    if name not in _OF_ENGINE:
        return _has_its_file(name, options)
    deciding = {key: options.get(key) for key in _DECIDING}
    return tables.is_used(found.name, name, _checked(found, deciding))


def _checked(method: Entry, options: Mapping[str, Any]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for name, value in options.items():
        if name == "tol":
            if value is not None:
                given.setdefault("gtol", NOT_NEGATIVE(name, value))
        elif name not in OPTIONS:
            raise ValueError(f"Unknown option {name!r}.{suggestion(name, OPTIONS)}")
        elif value is not None and name in RULE_PARAMETERS:  # A rule may narrow its range.
            given[name] = _engine_check(float, _WANTED[name], method.name)(name, value)
        elif value is not None:
            given[name] = OPTIONS[name].check(name, value)
    return given
