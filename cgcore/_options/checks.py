"""Checks of single option values. Each returns the value in its plain Python type."""

import math
import numbers
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from cgcore._layout import as_numbers
from cgcore._support.spelling import suggestion

Check = Callable[[str, Any], Any]

UNLIMITED = 2**62


def as_number(name: str, value: Any, wanted: str) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise OptionTypeError(f"{name} must be {wanted}, not {value!r}.")
    try:
        return float(value)
    except OverflowError:
        return -math.inf if value < 0 else math.inf


class OptionTypeError(TypeError, ValueError):
    """An option of the wrong type, which callers may catch as either kind of bad input."""


def real(wanted: str, allows: Callable[[float], bool]) -> Check:
    def check(name: str, value: Any) -> float:
        number = as_number(name, value, wanted)
        if math.isnan(number) or not allows(number):
            raise ValueError(f"{name} must be {wanted}, not {value!r}.")
        return number

    return check


def integer(least: int, most: int = UNLIMITED) -> Check:
    """Check a whole number, which may be written 1e4. Without a `most`, infinity is allowed."""
    wanted = f"an integer from {least} to {most}" if most < UNLIMITED else f"an integer >= {least}"

    def check(name: str, value: Any) -> int:
        number = as_number(name, value, wanted)
        if most == UNLIMITED <= number:
            return UNLIMITED
        if not (least <= number <= most and number.is_integer()):
            raise ValueError(f"{name} must be {wanted}, not {value!r}.")
        return int(value)

    return check


def one_of(choices: Iterable[str]) -> Check:
    names = tuple(choices)

    def check(name: str, value: Any) -> str:
        if isinstance(value, str) and value.lower() in names:
            return value.lower()
        hint = suggestion(value, names) if isinstance(value, str) else ""
        raise ValueError(f"{name} must be one of {', '.join(names)}, not {value!r}.{hint}")

    return check


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, numbers.Integral | np.bool_):
        raise OptionTypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise OptionTypeError(f"{name} must be a file's path, not {value!r}.")
    if not os.fspath(value):
        raise ValueError(f"{name} must be a file's path, not an empty string.")
    return os.fsdecode(value)


def step_sizes(name: str, value: Any) -> float | list[float]:
    """Check one difference step, or one for each variable."""
    steps = as_numbers(value, name)
    if steps.ndim == 0:
        return float(POSITIVE(name, value))
    return [POSITIVE(name, step) for step in steps.ravel().tolist()]


def shape(name: str, value: Any) -> tuple[int, ...]:
    lengths = [value] if isinstance(value, numbers.Real) else value
    if isinstance(lengths, str | bytes) or not isinstance(lengths, Sequence | np.ndarray):
        raise OptionTypeError(f"{name} must be a shape such as (30, 40), not {value!r}.")
    return tuple(integer(1, 2**53)(f"Each length in {name}", length) for length in lengths)


def workers(name: str, value: Any) -> Any:
    if callable(value) or (isinstance(value, numbers.Integral) and value == -1):
        return value
    return integer(1, 4096)(name, value)


def anything(name: str, value: Any) -> Any:
    """Pass a value that can only be checked against x0."""
    return value


NOT_NEGATIVE = real("a number >= 0", lambda value: value >= 0)
POSITIVE = real("a finite number > 0", lambda value: 0 < value < math.inf)
