"""The built-in test problems: 146 compiled functions with analytic gradients, in six suites."""

import math
import operator
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import SupportsIndex

import numpy as np
from numpy.typing import NDArray

from cgcore._objective.compiled import CompiledObjective
from cgcore._support.spelling import suggestion
from cgcore_c.problems import catalogue
from cgcore_c.problems.entry import Count, Entry

__all__ = ["SUITES", "Bounds", "Description", "Problem", "describe", "get"]

_SUITE_ENTRIES = {
    "andrei35": catalogue.ANDREI35,
    "andrei": catalogue.ANDREI35 + catalogue.ANDREI_REST,
    "mgh": catalogue.MGH,
    "sun-liu": catalogue.SUN_LIU,
    "minpack2": catalogue.MINPACK2,
    "minpack2-bounded": catalogue.MINPACK2_BOUNDED,
}
_ENTRIES = {entry.id: entry for entries in _SUITE_ENTRIES.values() for entry in entries}

# No array of doubles can be longer, and below this no index arithmetic overflows.
_LARGEST_SIZE = sys.maxsize // 8

SUITES: dict[str, tuple[str, ...]] = {
    suite: tuple(entry.id for entry in entries) for suite, entries in _SUITE_ENTRIES.items()
}
"""The ids of each suite, in the order of its source."""


@dataclass(frozen=True)
class Description:
    """What is known of a problem before a size is chosen.

    Attributes
    ----------
    id, title : str
        The name that `get` takes, and the name in the literature.
    n : int
        The default number of variables.
    scalable : bool
        Whether any other n is allowed.
    size_rule : str
        The allowed n in words, such as ``"even"`` or ``"at least 3"``.
    """

    id: str
    title: str
    n: int
    scalable: bool
    size_rule: str


@dataclass(frozen=True, eq=False)
class Bounds:
    """The bounds of a problem.

    Attributes
    ----------
    lb, ub : float or ndarray
        The lower and upper bounds: one number for all variables, or one for each.
    """

    lb: NDArray[np.float64] | float
    ub: NDArray[np.float64] | float


class Problem(CompiledObjective):
    """A test problem at one size; see `get` for the parameters.

    ``problem(x)`` returns ``(f, g)``. Given to a solver as the objective, it runs without the GIL,
    and any number of threads may share it.

    Attributes
    ----------
    id, title : str
        The name that `get` takes, and the name in the literature.
    n : int
        The number of variables.
    m : int or None
        The number of residuals, for a problem that is defined by them.
    grid : tuple of int or None
        The shape, in C order, of the grid that the variables fill.
    """

    n: int
    grid: tuple[int, ...] | None = None

    def __init__(self, id: str, n: int | None = None, m: int | None = None) -> None:
        entry = _find(id)
        n = _checked_size("n", n, entry.n, entry.id)
        if entry.m is not None:
            m = _checked_size("m", m, entry.m(n), f"{entry.id} with n = {n}")
        elif m is not None:
            raise ValueError(f"m must be None for {entry.id}, which has no residuals, not {m!r}.")
        instance = np.array([entry.code.formula, m or 0], dtype=np.uintp)
        super().__init__(entry.code.capsule, data=instance, n=n)
        self.id = entry.id
        self.title = entry.title
        self.m = m
        self._entry = entry
        if entry.n.square:
            self.grid = (math.isqrt(n),) * 2

    @property
    def x0(self) -> NDArray[np.float64]:
        """The standard starting point, as a new array on each access."""
        return self._entry.start(self.n)

    @property
    def bounds(self) -> Bounds | None:
        """The bounds on the variables, built anew on each access, or None."""
        return Bounds(*self._entry.bounds(self.n)) if self._entry.bounds else None

    @property
    def _takes_data(self) -> bool:
        return False  # The pointer already says which problem this is.

    def __repr__(self) -> str:
        residuals = "" if self.m is None else f", m={self.m}"
        return f"Problem({self.id!r}, n={self.n}{residuals})"

    def __reduce__(self) -> tuple[Callable[..., "Problem"], tuple[str, int, int | None]]:
        return get, (self.id, self.n, self.m)


def get(id: str, n: int | None = None, m: int | None = None) -> Problem:
    """Return a test problem. This allocates no vector, so it is instant at any size.

    Parameters
    ----------
    id : str
        An id from `SUITES`, in any letter case.
    n : int, optional
        The number of variables. `describe` gives the default and the allowed values.
    m : int, optional
        The number of residuals, which you can choose for nine problems of the ``mgh`` suite.

    Returns
    -------
    Problem

    Raises
    ------
    ValueError
        If `id` is unknown, or the problem is not defined for this `n` or `m`.
    TypeError
        If `id` is not a string, or `n` or `m` is not an integer.

    Examples
    --------
    >>> problem = get("diagonal4", n=2)
    >>> problem(problem.x0)
    (50.5, array([  1., 100.]))
    """
    return Problem(id, n, m)


def describe(id: str) -> Description:
    """Return a problem's title, default size and size rule.

    Parameters
    ----------
    id : str
        An id from `SUITES`, in any letter case.

    Returns
    -------
    Description
    """
    entry = _find(id)
    return Description(entry.id, entry.title, entry.n.default, not entry.n.fixed, str(entry.n))


def _find(id: object) -> Entry:
    if not isinstance(id, str):
        raise TypeError(f"id must be a problem's name as a string, not {id!r}.")
    name = id.lower()
    if name in _ENTRIES:
        return _ENTRIES[name]
    if name in SUITES:
        raise ValueError(f"id {id!r} names a suite. Its problems are in SUITES[{name!r}].")
    hint = suggestion(name, _ENTRIES) or " 'cgcore list problems' shows them all."
    raise ValueError(f"Unknown problem id {id!r}.{hint}")


def _checked_size(name: str, value: object, rule: Count, owner: str) -> int:
    if value is None:
        return rule.default
    if isinstance(value, bool | np.bool_) or not isinstance(value, SupportsIndex):
        raise TypeError(f"{name} must be an integer, not {value!r}.")
    size = operator.index(value)
    if not rule.allows(size):
        raise ValueError(f"{name} must be {rule} for {owner}, not {size}.")
    if size > _LARGEST_SIZE and size != rule.default:
        raise ValueError(f"{name} must be at most {_LARGEST_SIZE}, not {size}.")
    return size
