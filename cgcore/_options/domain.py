"""Where x lives: its box, the grid that it fills, which elements interact, and their units."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgcore._layout import Layout, as_numbers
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
    x_scale: NDArray[np.float64] | None  # Over the n real variables.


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
    x_scale = None
    if "x_scale" in options:
        x_scale = read_scale(options["x_scale"], layout)
        options = {name: value for name, value in options.items() if name != "x_scale"}
    shape = grid or layout.template.shape
    if len(shape) > 1:
        shape = tuple(length for length in shape if length != 1) or (1,)
    axes = (*shape, 2) if layout.is_complex else shape
    return Domain(box, grid, axes, len(shape) > 1, bounds is not None, sparsity, x_scale), options


def read_scale(given: Any, layout: Layout) -> NDArray[np.float64] | None:
    if given is None:
        return None
    scale, size = as_numbers(given, "x_scale"), layout.template.size
    if scale.dtype.kind in "bc":
        raise TypeError(f"x_scale must hold real numbers, not {scale.dtype}.")
    if scale.size not in (1, size):
        raise ValueError(f"x_scale has {scale.size} elements, but x0 has {size}.")
    scale = scale.astype(np.float64).reshape(-1)
    if not np.all((scale >= 1e-100) & (scale <= 1e100)):
        raise ValueError("x_scale must be positive: each element from 1e-100 to 1e100.")
    return np.repeat(scale, layout.n // scale.size)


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
