"""The methods and line searches, by name."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from cgcore._support.spelling import suggestion
from cgcore_c.beta import RULES, Rule
from cgcore_c.search import catalogue
from cgcore_c.search.catalogue import Search


class Method(NamedTuple):
    """A beta rule, and the options that its name stands for."""

    name: str
    summary: str
    rule: Rule
    defaults: Mapping[str, Any]


_COMMON = {
    "direction": "standard",
    "line_search": "strong-wolfe",
    "restart": "none",
    "accelerate": False,
}
_NAMED = {
    rule.name: Method(rule.name, rule.summary, rule, _COMMON | rule.defaults) for rule in RULES
}
AUTO = Method(
    "auto",
    "CG with a limited-memory preconditioner",
    _NAMED["dk"].rule,
    _COMMON | {"line_search": "approximate-wolfe"},
)
_METHODS = {"auto": AUTO, **_NAMED}
_ALIASES = {
    "cg": "auto",
    "pr": "prp",
    "pr+": "prp+",
    "new1": "scaled-ba1",
    "new2": "scaled-ba2",
    "new3": "scaled-ba3",
}
_SPELLINGS = _METHODS | {alias: _METHODS[name] for alias, name in _ALIASES.items()}

METHODS: tuple[str, ...] = tuple(_METHODS)
SEARCHES: dict[str, Search] = {search.name: search for search in catalogue.SEARCHES}


def find_method(name: object) -> Method:
    if name is None:
        return AUTO
    if not isinstance(name, str):
        raise TypeError(f"method must be a name from cgcore.METHODS, not {name!r}.")
    try:
        return _SPELLINGS[name.lower()]
    except KeyError:
        hint = suggestion(name, _SPELLINGS)
        raise ValueError(f"Unknown method {name!r}; cgcore.METHODS lists them.{hint}") from None


def default_memory(n: int) -> int:
    """Return the pairs that auto keeps. It depends on n alone, so that runs repeat."""
    for largest_n, pairs in (2_000, 20), (2_000_000, 6), (10_000_000, 4):
        if n <= largest_n:
            return min(pairs, 4 + 2 * n)
    return 0


def auto_defaults(memory: int) -> dict[str, Any]:
    """Return the options in which auto depends on whether it has pairs."""
    return {"c2": 0.9} if memory else {"c2": 0.3, "restart": "powell"}
