"""The methods and line searches, by name."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from cgcore._support.spelling import suggestion
from cgcore_c.drivers import tables


class Entry(NamedTuple):
    """A method or a line search, and the options that its name stands for."""

    name: str
    summary: str
    defaults: Mapping[str, Any]


_METHODS = {row[0]: Entry(*row) for row in tables.METHODS}
_SPELLINGS = _METHODS | {alias: _METHODS[name] for alias, name in tables.ALIASES.items()}

AUTO = _METHODS["auto"]
# It keeps its name until n is known, which decides whether full memory fits.
BFGS = _SPELLINGS["bfgs"] = AUTO._replace(name="bfgs")
METHODS: tuple[str, ...] = tuple(_METHODS)
"""The names of the methods: ``"auto"``, and the CG methods of docs/methods.md."""
SEARCHES = {row[0]: Entry(*row) for row in tables.SEARCHES}


def find_method(name: object) -> Entry:
    if name is None:
        return AUTO
    if not isinstance(name, str):
        raise TypeError(f"method must be a name from cgcore.METHODS, not {name!r}.")
    try:
        return _SPELLINGS[name.lower()]
    except KeyError:
        hint = suggestion(name, _SPELLINGS) or " Leave out method to use the default."
        raise ValueError(f"Unknown method {name!r}; cgcore.METHODS lists them.{hint}") from None
