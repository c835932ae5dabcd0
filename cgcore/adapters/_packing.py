"""Several arrays of a framework as the one array that a solve works on."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgcore._options.bounds import Box

Array = NDArray[Any]


class Leaf(NamedTuple):
    """One array. `eps` and `tiny` are those of its type, which NumPy may not have."""

    shape: tuple[int, ...]
    is_complex: bool
    eps: float
    tiny: float

    @property
    def n(self) -> int:
        return math.prod(self.shape) * (1 + self.is_complex)


class Packing:
    """One leaf keeps its shape, which is then the grid. Several lie end to end, as real numbers."""

    def __init__(self, leaves: Sequence[Leaf]) -> None:
        self.leaves = list(leaves)
        ends = list(itertools.accumulate((leaf.n for leaf in leaves), initial=0))
        self.slices = list(itertools.starmap(slice, itertools.pairwise(ends)))
        self.n, self.eps = ends[-1], max((leaf.eps for leaf in leaves), default=0.0)

    def split(self, x: Array) -> list[Array]:
        """Return the leaves, in double precision and as views where that can be."""
        if len(self.leaves) == 1:
            return [x.reshape(self.leaves[0].shape)]
        # A complex view might not be aligned as the frameworks need.
        return [
            (x[part].copy().view(complex) if leaf.is_complex else x[part]).reshape(leaf.shape)
            for part, leaf in zip(self.slices, self.leaves, strict=True)
        ]

    def join(self, arrays: Sequence[Array | None]) -> Array:
        """Undo `split`, with zeros for None. The result may share memory with a single leaf."""
        if len(self.leaves) == 1 and arrays[0] is not None:
            return np.atleast_1d(arrays[0])
        x = np.empty(self.n)
        for array, part, leaf in zip(arrays, self.slices, self.leaves, strict=True):
            target = x[part].view(complex) if leaf.is_complex else x[part]
            target[:] = 0 if array is None else array.reshape(-1)
        return self.shaped(x)

    def shaped(self, reals: Array) -> Array:
        """Return n real numbers in the form that the solve has them."""
        if len(self.leaves) > 1:
            return reals
        [leaf] = self.leaves
        return (reals.view(complex) if leaf.is_complex else reals).reshape(leaf.shape or 1)

    def box(self, boxes: Sequence[Box | None]) -> Box | None:
        """Join the leaves' bounds, narrowed so that rounding to a leaf's type stays within them."""
        if all(box is None for box in boxes):
            return None
        lower, upper = np.full(self.n, -np.inf), np.full(self.n, np.inf)
        for box, part, leaf in zip(boxes, self.slices, self.leaves, strict=True):
            if box is not None:
                low, high = -_rounded_down(-box.lower, leaf), _rounded_down(box.upper, leaf)
                fits = low <= high  # Otherwise the type has no number between them.
                lower[part] = np.where(fits, low, box.lower)
                upper[part] = np.where(fits, high, box.upper)
        return Box(lower, upper)


def _rounded_down(values: Array, leaf: Leaf) -> Array:
    exponents = np.frexp(np.maximum(np.abs(values), leaf.tiny))[1]
    spacing = np.ldexp(leaf.eps, exponents - 1)
    rounded: Array = np.floor(values / spacing) * spacing
    return rounded
