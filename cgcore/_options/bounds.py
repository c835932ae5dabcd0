"""Reading `bounds`, in any of its forms, into a lower and an upper side."""

import itertools
import math
import numbers
from collections.abc import Iterable, Mapping, Set
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from cgcore._layout import Layout, as_plain
from cgcore._options.checks import OptionTypeError

_FORMS = "Give a pair (low, high) for each variable, one pair for all, or Bounds(lower, upper)."


class Box(NamedTuple):
    """The bounds on flat x. Each side has one element for all variables, or one for each."""

    lower: NDArray[np.float64]
    upper: NDArray[np.float64]


def read_bounds(bounds: Any, layout: Layout) -> Box | None:
    """Check `bounds` against x. Return None if they bound nothing."""
    if bounds is None:
        return None
    if layout.is_complex:
        raise ValueError("bounds need a real x0. Pass its real and imaginary parts as variables.")
    shape = layout.template.shape
    if isinstance(bounds, Box):
        sides: Any = bounds
    elif hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        sides = bounds.lb, bounds.ub
    else:
        sides = _split_pairs(bounds, shape)
    lower = _side(sides[0], "lower", -math.inf, shape)
    upper = _side(sides[1], "upper", math.inf, shape)
    allowed = (lower <= upper) & (lower < math.inf) & (upper > -math.inf)
    if not allowed.all():
        _refuse(Box(lower, upper), int(np.argmin(allowed)), shape)
    if np.all(lower == -math.inf) and np.all(upper == math.inf):
        return None
    return Box(lower, upper)


def _split_pairs(bounds: Any, shape: tuple[int, ...]) -> tuple[Any, Any]:
    n = math.prod(shape)
    if hasattr(bounds, "__array__"):
        table = np.asanyarray(bounds)
        if table.shape in ((2,), (n, 2), (*shape, 2)) and np.ndim(table.flat[:1].tolist()) == 1:
            return table[..., 0], table[..., 1]
        bounds = table.tolist()
    if isinstance(bounds, str | bytes | Mapping | Set) or not isinstance(bounds, Iterable):
        raise OptionTypeError(f"bounds cannot be {bounds!r}. {_FORMS}")
    pairs = list(bounds)
    if len(pairs) == 2 and all(map(_is_one_bound, pairs)):
        return pairs[0], pairs[1]
    try:
        all_pairs = set(map(len, pairs)) <= {2}
    except TypeError:
        all_pairs = False
    if not all_pairs:
        index = next(i for i, pair in enumerate(pairs) if _is_one_bound(pair) or len(pair) != 2)
        raise ValueError(f"bounds at index {index} is not a pair (low, high). {_FORMS}")
    if len(pairs) != n:
        raise ValueError(
            f"bounds has length {len(pairs)}, but x0 has {n} elements, so they differ from index "
            f"{min(len(pairs), n)}. {_FORMS}"
        )
    flat = np.fromiter(itertools.chain.from_iterable(pairs), object, 2 * n)
    return flat[0::2], flat[1::2]


def _is_one_bound(value: Any) -> bool:
    return not hasattr(value, "__len__") or getattr(value, "ndim", None) == 0


def _side(given: Any, name: str, absent: float, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """Return a side as an array of its own, with one element if all are the same."""
    try:
        side = np.asanyarray(given)
    except ValueError:
        raise ValueError(f"The {name} bounds are not an array of numbers.") from None
    if side.size != 1 and side.shape != (math.prod(shape),):
        try:
            if side.size == math.prod(shape) and sum(size > 1 for size in shape) == 1:
                side = side.squeeze().reshape(shape) if side.squeeze().ndim == 1 else side
            np.broadcast_to(side, shape)
        except ValueError:
            raise ValueError(
                f"The {name} bounds have shape {side.shape}, but x0 has shape {shape}."
            ) from None
        side = np.broadcast_to(side, shape, subok=True)
    if side.size and not any(side.strides):  # One number, broadcast.
        side = side.flat[:1]
    values = _as_floats(side.reshape(-1), name, absent)
    if not values.size:  # A rank may have no variables.
        return np.array([absent])
    return (values[:1] if np.all(values == values[0]) else values).copy()


def _as_floats(side: NDArray[Any], name: str, absent: float) -> NDArray[np.float64]:
    if hasattr(side, "mask"):  # Refused below, as NaN is.
        side = np.where(side.mask, math.nan, np.asarray(side))
    if side.dtype.kind in "fiub":
        return as_plain(side, np.float64)
    items = side.tolist()
    if set(map(type, items)) <= {float, int, np.float64, type(None)}:
        try:
            return np.where(np.equal(side, np.array(None)), absent, side).astype(np.float64)
        except OverflowError:
            pass
    return np.array([_as_float(item, index, name, absent) for index, item in enumerate(items)])


def _as_float(item: Any, index: int, name: str, absent: float) -> float:
    if hasattr(item, "__array__") and np.size(item) == 1:  # As in SciPy.
        item = np.asarray(item).item()
    if item is None:
        return absent
    if isinstance(item, complex) or not isinstance(item, numbers.Number):
        raise OptionTypeError(
            f"The {name} bound at index {index} must be a real number or None, not {item!r}."
        )
    number: Any = item
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def _refuse(box: Box, index: int, shape: tuple[int, ...]) -> NoReturn:
    low, high = (float(side[index % side.size]) for side in box)
    if math.isnan(low) or math.isnan(high):
        cause = "a bound is NaN; None or an infinity means no bound"
    elif low > high:
        cause = "the lower bound is greater than the upper bound"
    else:
        cause = "no finite number lies between them"
    place = f" {tuple(map(int, np.unravel_index(index, shape)))}" if len(shape) > 1 else ""
    raise ValueError(f"The bounds at index {index}{place} are ({low}, {high}): {cause}.")
