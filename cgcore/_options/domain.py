"""Where x lives: the box that bounds it, the grid that it fills, and which elements interact."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from cgcore._layout import Layout
from cgcore._objective.compiled import CompiledObjective
from cgcore._options import checks
from cgcore._options.bounds import Box, read_bounds
from cgcore._options.sparsity import Pattern, read_sparsity

NAMES = ("bounds", "grid")


class Domain(NamedTuple):
    """`grid` is as the option gave it, and `shape` as the engine takes it."""

    box: Box | None
    grid: tuple[int, ...] | None
    shape: tuple[int, ...]
    has_several_axes: bool
    bounds_given: bool  # Even if they bound nothing.
    sparsity: Pattern | None


def split_domain(options: Mapping[str, Any], layout: Layout) -> tuple[Domain, Mapping[str, Any]]:
    """Check the options that describe x, and return them apart from the others."""
    box, grid, bounds = None, None, options.get("bounds")
    if "bounds" in options or "grid" in options:
        box = read_bounds(bounds, layout)
        if options.get("grid") is not None:
            grid = _read_grid(options["grid"], layout)
        options = {name: value for name, value in options.items() if name not in NAMES}
    sparsity = None
    if "hess_sparsity" in options:
        options = dict(options)
        if (pattern := options.pop("hess_sparsity")) is not None:
            sparsity = read_sparsity(pattern, layout)
    shape = grid or layout.template.shape
    if len(shape) > 1:
        shape = tuple(length for length in shape if length != 1) or (1,)
    axes = (*shape, 2) if layout.is_complex else shape
    return Domain(box, grid, axes, len(shape) > 1, bounds is not None, sparsity), options


def _read_grid(given: Any, layout: Layout) -> tuple[int, ...]:
    grid, size = checks.shape("grid", given), layout.template.size
    if math.prod(grid) != size:
        raise ValueError(f"grid {grid} has {math.prod(grid)} points, but x0 has {size} elements.")
    return grid


def domain_of(fun: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the bounds and the grid that a built-in problem brings, unless they are given."""
    if not isinstance(fun, CompiledObjective) or options.get("comm") is not None:
        return {}
    own = {name: getattr(fun, name, None) for name in NAMES if options.get(name) is None}
    return {name: value for name, value in own.items() if value is not None}
