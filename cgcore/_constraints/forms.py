"""Reading `constraints`. The forms are matched by their attributes, so SciPy is not needed."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgcore._layout import Layout, as_numbers, as_plain
from cgcore._objective.sources import as_arguments

SCHEMES = ("2-point", "3-point", "cs")
_FORMS = "a LinearConstraint, a NonlinearConstraint or a dict with 'type' and 'fun'"
_KEYS = ("type", "fun", "jac", "args")


class Linear(NamedTuple):
    """lb <= A x <= ub over the flat x. A may be sparse."""

    A: Any
    lb: Any
    ub: Any


class Nonlinear(NamedTuple):
    """lb <= fun(x, *args) <= ub. `jac` is a function like `fun`, or one of SCHEMES."""

    fun: Callable[..., Any]
    lb: Any
    ub: Any
    jac: Any = "2-point"
    args: tuple[Any, ...] = ()
    finite_diff_rel_step: Any = None


def name_of(position: int) -> str:
    return f"constraints[{position}]"


def listed(constraints: Any) -> list[Any]:
    """Return one constraint, a sequence of them or None as a list."""
    if constraints is None or (isinstance(constraints, dict) and not constraints):
        return []
    is_one = isinstance(constraints, Mapping | str | bytes) or hasattr(constraints, "lb")
    return list(constraints) if isinstance(constraints, Iterable) and not is_one else [constraints]


def read_forms(constraints: Any, layout: Layout) -> list[Linear | Nonlinear]:
    """Check all that can be checked without a call."""
    return [_read(given, name_of(i), layout) for i, given in enumerate(listed(constraints))]


def _read(given: Any, name: str, layout: Layout) -> Linear | Nonlinear:
    if isinstance(given, Mapping):
        form = from_dict(given, name)
    elif not (hasattr(given, "lb") and hasattr(given, "ub")):
        raise TypeError(f"{name} must be {_FORMS}, not {type(given).__name__}.")
    elif hasattr(given, "A"):
        return Linear(_matrix(given.A, name, layout), given.lb, given.ub)
    elif hasattr(given, "fun"):
        step = getattr(given, "finite_diff_rel_step", None)
        args = given.args if isinstance(given, Nonlinear) else ()
        form = Nonlinear(given.fun, given.lb, given.ub, getattr(given, "jac", None), args, step)
    else:
        raise TypeError(f"{name} has lb and ub, but neither A nor fun. Pass bounds as bounds.")
    return _checked(form, name, layout)


def from_dict(given: Mapping[str, Any], name: str) -> Nonlinear:
    for key in _KEYS[:2]:
        if key not in given:
            raise ValueError(f"{name} has no {key!r}. Its keys are {', '.join(map(repr, _KEYS))}.")
    kind = given["type"].lower() if isinstance(given["type"], str) else None
    if kind not in ("eq", "ineq"):
        raise ValueError(f"The type of {name} must be 'eq' or 'ineq', not {given['type']!r}.")
    args = given.get("args", ())
    args = tuple(args) if isinstance(args, list) else as_arguments(args)  # SciPy unpacks a list.
    return Nonlinear(given["fun"], 0.0, 0.0 if kind == "eq" else math.inf, given.get("jac"), args)


def _checked(form: Nonlinear, name: str, layout: Layout) -> Nonlinear:
    if not callable(form.fun):
        raise TypeError(f"The fun of {name} must be callable, not {form.fun!r}.")
    jac = "2-point" if form.jac is None or form.jac is False else form.jac
    if not (callable(jac) or (isinstance(jac, str) and jac in SCHEMES)):
        raise ValueError(f"The jac of {name} must be callable or one of {SCHEMES}, not {jac!r}.")
    if jac == "cs" and layout.is_complex:
        raise ValueError(f"The jac of {name} cannot be 'cs', since x0 is complex.")
    step = form.finite_diff_rel_step
    if step is not None:
        step = np.abs(real_numbers(step, f"The finite_diff_rel_step of {name}")).reshape(-1)
        if step.size not in (1, layout.n) or not np.all((step > 0) & (step < math.inf)):
            raise ValueError(
                f"The finite_diff_rel_step of {name} must be one positive number or {layout.n}."
            )
    return form._replace(jac=jac, finite_diff_rel_step=step)


def _matrix(given: Any, name: str, layout: Layout) -> Any:
    if layout.is_complex:
        raise ValueError(
            f"{name} is linear, which needs a real x0. Give the real and imaginary parts of A x "
            "as a NonlinearConstraint."
        )
    A = given if hasattr(given, "toarray") else real_numbers(given, f"The matrix A of {name}")
    if len(A.shape) < 2:
        A = A.reshape(1, -1)
    if len(A.shape) != 2 or A.shape[1] != layout.n:
        raise ValueError(
            f"The matrix A of {name} has shape {A.shape}, but x0 has {layout.n} elements."
        )
    return A


def real_numbers(value: Any, name: str) -> NDArray[np.float64]:
    array = as_numbers(value.toarray() if hasattr(value, "toarray") else value, name)
    if array.dtype.kind == "c":
        if np.any(np.abs(array.imag) > 1e-10 * np.maximum(np.abs(array.real), 1e-5)):
            raise TypeError(f"{name} must be real.")
        array = array.real
    return as_plain(array, np.float64)


def read_sides(form: Linear | Nonlinear, name: str, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """Return the lower and the upper side of each row, for values of this shape."""
    count, sides = math.prod(shape), []
    for key, given, absent in (("lb", form.lb, -math.inf), ("ub", form.ub, math.inf)):
        side = real_numbers(absent if given is None else given, f"The {key} of {name}")
        try:
            sides.append((side if side.size == count else np.broadcast_to(side, shape)).reshape(-1))
        except ValueError:
            raise ValueError(
                f"The {key} of {name} has shape {side.shape}, but the constraint has {count} rows."
            ) from None
    lower, upper = sides
    allowed = (lower <= upper) & (lower < math.inf) & (upper > -math.inf)
    if not allowed.all():
        row = int(np.argmin(allowed))
        raise ValueError(
            f"Row {row} of {name} allows no value: lb is {lower[row]} and ub is {upper[row]}."
        )
    return np.array(sides)
