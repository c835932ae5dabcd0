"""The shape and type of x, and the conversion of whatever an objective returns to them."""

import functools
import itertools
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_FLOATS = (float, np.floating)
_REAL_ZERO = np.zeros(1)
_COMPLEX_ZERO = np.zeros(1, np.complex128)


def as_numbers(value: Any, name: str) -> NDArray[Any]:
    """Return a real or complex array, without a copy where `value` is one."""
    if type(value) is np.ndarray and value.dtype.kind in "fiuc":
        return value
    if isinstance(value, np.ndarray) and hasattr(value, "mask") and np.any(value.mask):
        raise ValueError(f"{name} has masked elements.")
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and all(isinstance(v, numbers.Number) for v in array.flat):
            array = array.astype(np.float64)
    except (ValueError, TypeError, OverflowError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "requires grad" not in str(error):
            raise
        cause = str(error).rstrip(".")
        raise ValueError(f"{name} is not an array of numbers: {cause}.{_adapter(value)}") from None
    if array.dtype.kind not in "fiucb":
        raise TypeError(f"{name} must hold numbers, not {_describe(value)}.{_adapter(value)}")
    return array


def _adapter(value: Any, depth: int = 6) -> str:
    """Return a sentence that names the adapter for a framework's data, if it is such."""
    packages = {kind.__module__.partition(".")[0] for kind in type(value).__mro__}
    if "torch" in packages:
        return " For autograd, or a list or dict of tensors, use cgcore.adapters.torch."
    if packages & {"jax", "jaxlib"}:
        return " For a pytree, use cgcore.adapters.jax, outside any jit."
    if "ase" in packages:
        return " For atoms, use cgcore.adapters.ase."
    members = value.values() if isinstance(value, Mapping) else value
    if not isinstance(value, Mapping | list | tuple):
        members = getattr(value, "__dict__", {}).values()
    for member in itertools.islice(members, 4 if depth else 0):
        if advice := _adapter(member, depth - 1):
            return advice
    if isinstance(value, Mapping):
        return " For a dict of arrays, use cgcore.adapters.jax or cgcore.adapters.torch."
    return ""


def _describe(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"an array of {value.dtype} and shape {value.shape}"
    return "None" if value is None else f"a {type(value).__name__}"


def _unmasked(value: Any) -> Any:
    """Put NaN for masked elements, which is what numpy.ma gives outside a function's domain."""
    if isinstance(value, np.ndarray) and hasattr(value, "mask") and np.any(value.mask):
        return np.where(value.mask, np.nan, np.asarray(value))
    return value


def as_value(f: Any) -> float:
    """Return what an objective gave for f as a float."""
    if isinstance(f, _FLOATS):
        return float(f)
    if isinstance(f, tuple | list) and len(f) == 2:
        raise TypeError("fun returned a pair, not a number. For (f, g), pass jac=True.")
    array = as_numbers(_unmasked(f), "The value of fun")
    if array.size != 1:
        raise ValueError(
            f"fun must return a scalar, not an array of shape {array.shape}. Sum the squares of "
            "residuals. With jac=True, return f before the gradient."
        )
    number = array.item()
    # Expressions such as z.conj() @ z are real but for rounding.
    if abs(number.imag) > 1e-10 * max(abs(number.real), 1e-5):
        raise TypeError(f"fun must return a real value, not {number!r}.")
    return float(number.real)


def as_plain(array: NDArray[Any], dtype: Any) -> NDArray[Any]:
    """Return an array that compiled code can read, copied only if need be."""
    if array.dtype.itemsize > np.dtype(dtype).itemsize:
        with np.errstate(over="ignore"):
            return array.astype(dtype, order="C")
    plain = np.asarray(array, dtype, order="C")
    return plain if plain.flags.aligned else plain.copy()


class Layout:
    """How the solver's n real numbers look to the user.

    Attributes
    ----------
    template : ndarray
        Has the shape and the dtype of x, and takes no memory.
    """

    __slots__ = ("is_complex", "n", "template")

    def __init__(self, shape: tuple[int, ...], is_complex: bool) -> None:
        zero = _COMPLEX_ZERO if is_complex else _REAL_ZERO
        shape = shape or (1,)
        self.template: NDArray[Any] = np.ndarray(shape, zero.dtype, zero, 0, (0,) * len(shape))
        self.is_complex = is_complex
        self.n = self.template.size * (1 + is_complex)

    value = staticmethod(as_value)

    def pair(self, returned: Any) -> tuple[Any, Any]:
        # As in SciPy, anything after the gradient is ignored.
        sequence = isinstance(returned, tuple | list) or (self.n == 1 and np.ndim(returned) == 1)
        if sequence and len(returned) >= 2:
            return returned[0], returned[1]
        raise TypeError(f"With jac=True, fun must return (f, gradient), not {_describe(returned)}.")

    def gradient(self, g: Any) -> NDArray[Any]:
        return self.vector(_unmasked(g), "The gradient (jac)")

    def vector(self, value: Any, name: str) -> NDArray[Any]:
        """Return `value` as a contiguous array like x. A flat or column form of x is taken too."""
        array, like = as_numbers(value, name), self.template
        if array.size != like.size or (
            array.shape != like.shape
            and array.squeeze().ndim > 1
            and array.squeeze().shape != like.squeeze().shape
        ):
            raise ValueError(f"{name} has shape {array.shape}, but x0 has shape {like.shape}.")
        if array.dtype.kind == "c" and not self.is_complex:
            if np.any(np.abs(array.imag) > 0):
                raise TypeError(f"{name} is complex, but x0 is real.")
            array = array.real
        return as_plain(array, like.dtype).reshape(like.shape)


layout_of = functools.lru_cache(maxsize=256)(Layout)


def read_point(x: Any) -> tuple[Layout, NDArray[np.float64]]:
    """Return the layout of the argument `x`, and a checked copy of it in that layout."""
    given = as_numbers(x, "x")
    layout = Layout(given.shape, given.dtype.kind == "c")
    point = layout.vector(given, "x").copy()
    if not point.size or not np.all(np.isfinite(point)):
        raise ValueError("x must be finite and not empty.")
    return layout, point
