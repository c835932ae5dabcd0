"""A solve over nested containers of arrays, with its options and result in the same structure."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cgcore._layout import layout_of
from cgcore._minimize import minimize
from cgcore._options.bounds import Box, read_bounds
from cgcore._result import Result
from cgcore._solve.watcher import takes_result
from cgcore.adapters._constraints import Differentiated, constraint_options
from cgcore.adapters._defaults import with_defaults
from cgcore.adapters._packing import Array, Leaf, Packing


class Tree:
    """The structure of x0. A framework's subclass says what its containers and arrays are."""

    def __init__(self, root: Any, leaves: Sequence[Leaf], name: str = "x0") -> None:
        self.root, self.name, self.packing = root, name, Packing(leaves)
        if self.packing.n == 0:
            raise ValueError(f"{name} is empty.")

    @staticmethod
    def children(node: Any) -> dict[Any, Any] | None:
        """Return a container's members by key, in the order of the leaves, or None for a leaf."""
        raise NotImplementedError

    @staticmethod
    def on_host(value: Any) -> Any:
        """Return one of the framework's arrays as NumPy's, and anything else as it is."""
        raise NotImplementedError

    def unpack(self, x: Array) -> Any:
        """Return a vector of the solve with the structure, types and devices of x0."""
        raise NotImplementedError

    def differentiated(self, fun: Callable[[Any], Any], name: str) -> Differentiated:
        """Return a constraint on the structure of x0, and its Jacobian, as functions of x."""
        raise NotImplementedError

    @classmethod
    def walk(cls, node: Any, path: str = "") -> Iterator[tuple[str, Any]]:
        """Yield each leaf, after its place in the form ``['layer'][0]``."""
        if (children := cls.children(node)) is None:
            yield path, node
        for key, child in (children or {}).items():
            yield from cls.walk(child, f"{path}[{key!r}]")

    def pack(self, tree: Any, what: str) -> Array:
        """Undo `unpack`. One number may stand for a whole leaf or branch."""
        arrays = []
        for value, leaf in zip(
            self._spread(tree, self.root, what), self.packing.leaves, strict=True
        ):
            if value is None or np.shape(value) not in ((), leaf.shape):
                raise ValueError(f"{what} does not have the structure and shapes of {self.name}.")
            arrays.append(np.broadcast_to(value, leaf.shape))
        return self.packing.join(arrays)

    def minimize(
        self, fg: Callable[[Array], Any], start: Array, options: Mapping[str, Any]
    ) -> Result:
        """Solve, with options from `merged`. The result's vectors are still packed."""
        own = {
            "bounds": self.packing.box(self.boxes(options.get("bounds"))),
            "callback": self.callback(options.get("callback")),
            "preconditioner": self.preconditioner(options.get("preconditioner")),
            **constraint_options(self, options.get("constraints"), options.get("ctol")),
        }
        return minimize(fg, start, jac=True, **with_defaults({**options, **own}, self.packing.n))

    def unpacked(self, result: Result) -> Result:
        """Put the vectors of a result into the structure of x0."""
        result.update(x=self.unpack(result.x), jac=self.unpack(result.jac))
        if "allvecs" in result:
            result.allvecs = list(map(self.unpack, result.allvecs))
        return result

    def callback(self, given: Any) -> Callable[..., Any] | None:
        if given is None:
            return None
        if takes_result(given):
            return lambda intermediate_result: given(
                intermediate_result=self.unpacked(intermediate_result)
            )
        return lambda x: given(self.unpack(x))

    def preconditioner(self, given: Any) -> Any:
        if hasattr(given, "matvec") or hasattr(given, "tocsr") or given is None:
            return given
        if callable(given):
            return lambda g: self.pack(given(self.unpack(g)), "The preconditioner's result")
        if self.children(given) is None or self.children(self.root) is None:
            return self.on_host(given)
        diagonal = self.pack(given, "preconditioner")
        for part, leaf in zip(self.packing.slices, self.packing.leaves, strict=True):
            if leaf.is_complex and len(self.packing.leaves) > 1:
                diagonal[part][1::2] = diagonal[part][::2]
        return diagonal

    def boxes(self, bounds: Any) -> list[Box | None]:
        """Return each leaf's bounds, from any form that `minimize` takes or one like x0."""
        if self._is_flat(bounds):
            if any(leaf.is_complex for leaf in self.packing.leaves):
                raise ValueError("Complex leaves take no bounds. Give bounds leaf by leaf.")
            if _has_sides(bounds):
                bounds = Box(self.on_host(bounds.lb), self.on_host(bounds.ub))
            box = read_bounds(self.on_host(bounds), layout_of((self.packing.n,), False))
            sides = [np.broadcast_to(side, self.packing.n) for side in box or (-np.inf, np.inf)]
            return [Box(sides[0][part], sides[1][part]) for part in self.packing.slices]
        boxes = []
        each = zip(self._by_leaf(bounds, self.root), self.walk(self.root), strict=True)
        for (given, (path, _)), leaf in zip(each, self.packing.leaves, strict=True):
            if isinstance(given, Box) and all(side is None for side in given):
                given = None
            try:
                boxes.append(read_bounds(given, layout_of(leaf.shape, leaf.is_complex)))
            except ValueError as error:
                raise type(error)(f"In {self.name}{path}: {error}" if path else error) from None
        return boxes

    def _is_flat(self, bounds: Any) -> bool:
        """Tell whether the bounds are over all the variables in a row, as SciPy has them."""
        n, children = self.packing.n, self.children(self.root)
        if children is None or self._is_two_trees(bounds, self.root):
            return False
        if _has_sides(bounds):
            return any(tuple(getattr(side, "shape", ())) == (n,) for side in (bounds.lb, bounds.ub))
        if isinstance(bounds, tuple | list):
            return len(bounds) == n and all(map(is_pair_of_numbers, bounds))
        return hasattr(bounds, "shape")

    def _is_two_trees(self, bounds: Any, node: Any) -> bool:
        """Tell (lower, upper) from a pair for each of two members, by the containers' types."""
        if not isinstance(bounds, tuple | list) or len(bounds) != 2 or type(bounds) is type(node):
            return False
        if getattr(bounds, "_fields", None) == Box._fields:
            return True
        if type(node) is tuple or self.children(node) is None:
            return False
        # For a list of two, only the brackets tell ([a, b], [c, d]) from [(a, c), (b, d)].
        kinds = (
            (type(node), list) if _is_list(node) and isinstance(bounds, tuple) else (type(node),)
        )
        return any(type(side) in kinds for side in bounds)

    def _is_lower_and_upper(self, bounds: Any, node: Any) -> bool:
        if self._is_two_trees(bounds, node):
            return True
        if type(bounds) not in (tuple, list) or len(bounds) != 2:
            return False
        if any(side is not None and _is_number(side) for side in bounds):
            return True
        if (children := self.children(node)) is not None:
            return not (_is_sequence(node) and len(children) == 2)
        two_pairs = math.prod(np.shape(node)) == 2 and all(side is not None for side in bounds)
        return not two_pairs or (type(bounds) is tuple and hasattr(bounds[0], "shape"))

    def _by_leaf(self, bounds: Any, node: Any) -> Iterator[Any]:
        if bounds is None or _has_sides(bounds) or self._is_lower_and_upper(bounds, node):
            sides = (bounds.lb, bounds.ub) if _has_sides(bounds) else bounds or (None, None)
            yield from map(Box, *(self._spread(side, node, "bounds") for side in sides))
        elif self.children(node) is None:
            yield self.on_host(bounds)
        else:
            for part, child in self._matched(bounds, node, "bounds"):
                yield from self._by_leaf(part, child)

    def _spread(self, values: Any, node: Any, what: str) -> list[Any]:
        """Return the value for each leaf under the node."""
        if self.children(node) is None or self.children(values) is None or values is None:
            return [self.on_host(values)] * sum(1 for _ in self.walk(node))
        pairs = self._matched(values, node, what)
        return [value for part, child in pairs for value in self._spread(part, child, what)]

    def _matched(self, given: Any, node: Any, what: str) -> list[tuple[Any, Any]]:
        """Pair the members of two containers. A dict may leave some out."""
        parts, children = self.children(given), self.children(node) or {}
        if parts is not None and isinstance(given, Mapping) and parts.keys() <= children.keys():
            return [(parts.get(key), child) for key, child in children.items()]
        fields = getattr(node, "_fields", ())
        if fields and sorted(fields) == sorted(getattr(given, "_fields", ())):
            return [(getattr(given, field), getattr(node, field)) for field in fields]
        by_place = _is_sequence(given) and _is_sequence(node)
        if parts is not None and (
            len(parts) == len(children) if by_place else list(parts) == list(children)
        ):
            return list(zip(parts.values(), children.values(), strict=True))
        found = f"a {type(given).__name__}" if parts is None else f"the members {list(parts)}"
        raise ValueError(f"{what} has {found} where {self.name} has the members {list(children)}.")


def merged(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options as keywords alone, whichever way they were given."""
    options = dict(keywords)
    nested = options.pop("options", None) or {}
    if not isinstance(nested, Mapping):
        raise TypeError(f"options must be a dict, not {nested!r}.")
    for name in nested.keys() & options.keys():
        raise ValueError(f"{name} is given twice, in options and as a keyword.")
    options.update(nested)
    if options.pop("jac", None) is not None:
        raise ValueError("An adapter takes no jac. Return f alone, and it finds the gradient.")
    return options


def _is_list(node: Any) -> bool:
    return hasattr(node, "append")  # torch's ParameterList is no subclass of list.


def _is_sequence(node: Any) -> bool:
    return isinstance(node, tuple) or _is_list(node)


def _has_sides(bounds: Any) -> bool:
    return hasattr(bounds, "lb") and hasattr(bounds, "ub")


def _is_number(value: Any) -> bool:
    return value is None or isinstance(value, int | float) or getattr(value, "ndim", None) == 0


def is_pair_of_numbers(bounds: Any) -> bool:
    return isinstance(bounds, tuple | list) and len(bounds) == 2 and all(map(_is_number, bounds))
