"""Taking JAX's pytrees apart and putting them together, with their dicts in the caller's order.

JAX's own `unflatten` sorts the keys of a dict, and its `flatten` refuses keys that do not sort.
"""

import collections
import contextlib
import copy
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import jax

_Builder = Callable[[Iterator[Any]], Any]


def children(node: Any) -> dict[Any, Any] | None:
    """Return a container's members by key, in JAX's order of the leaves, or None for a leaf."""
    if _is_dict(node):
        keys = list(node)
        with contextlib.suppress(TypeError):
            keys = sorted(keys)
        return {key: node[key] for key in keys}
    members, _ = jax.tree_util.tree_flatten_with_path(node, lambda other: other is not node)
    if members and not members[0][0]:
        return None
    return {_plain_key(path[0]): member for path, member in members}


def flatten(tree: Any) -> tuple[list[Any], Callable[[Iterable[Any]], Any]]:
    """Return the leaves, and a function that makes such a tree from others."""
    leaves: list[Any] = []
    build = _builder(tree, leaves)
    return leaves, lambda others: build(iter(others))


def _builder(node: Any, leaves: list[Any]) -> _Builder:
    if (members := children(node)) is None:
        leaves.append(node)
        return next
    builders = {key: _builder(member, leaves) for key, member in members.items()}
    if not _is_dict(node):
        definition: Any = jax.tree.structure(node, lambda other: other is not node)
        return lambda others: definition.unflatten([build(others) for build in builders.values()])
    blank = copy.copy(node)
    blank.update(dict.fromkeys(node))

    def build_dict(others: Iterator[Any]) -> Any:
        made = copy.copy(blank)
        made.update({key: build(others) for key, build in builders.items()})
        return made

    return build_dict


def _is_dict(node: Any) -> bool:
    return type(node) in (dict, collections.defaultdict)


def _plain_key(key: Any) -> Any:
    return next((getattr(key, name) for name in ("key", "idx", "name") if hasattr(key, name)), key)
