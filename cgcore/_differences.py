"""Gradients by finite differences."""

import contextlib
import itertools
import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._layout import Layout

SCHEMES = ("2-point", "3-point", "cs")

_DOUBLE, _SINGLE = float(np.finfo(np.float64).eps), float(np.finfo(np.float32).eps)
_BATCH = 2**20  # Numbers in the points that are handed to `workers` at once.

Vector = NDArray[np.float64]


class _LimitReached(Exception):
    pass


class _Call:
    """fun with its arguments, in a form that a process pool can pickle."""

    def __init__(self, fun: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self.fun, self.args = fun, args

    def __call__(self, x: NDArray[Any]) -> Any:
        return self.fun(x, *self.args)


class Differences:
    """Estimates gradients of `fun`.

    Attributes
    ----------
    scheme : str
        One of `SCHEMES`.
    can_refine : bool
        Whether no scheme was asked for and the forward one is still in use.
    tolerance : float
        The gradient error that matters. Steps grow until rounding in f causes less.
    uncertainty : float
        The error that rounding in f can have caused in the last gradient.
    """

    def __init__(
        self,
        fun: Callable[..., Any],
        args: tuple[Any, ...],
        layout: Layout,
        scheme: str | None,
        options: Mapping[str, Any],
        typical: float,
    ) -> None:
        if scheme == "cs" and layout.is_complex:
            raise ValueError("jac='cs' needs a real x0.")
        self.scheme, self.can_refine = scheme or "2-point", scheme is None
        self.tolerance, self.uncertainty = options.get("gtol", 0.0), 0.0
        self._call, self._layout, self._typical = _Call(fun, args), layout, typical
        self._absolute = _per_variable(options, "eps", layout)
        self._relative = _per_variable(options, "finite_diff_rel_step", layout)
        self._workers = options.get("workers")
        self._map: Callable[..., Iterable[Any]] = self._workers if callable(self._workers) else map
        self._calls, self._budget, self._deadline = 0, 0, math.inf
        self._rounding = _DOUBLE

    def refine(self) -> None:
        self.scheme, self.can_refine = "3-point", False

    def overrule(self, reason: str) -> str | None:
        """Return the honest reason for an end, where the engine's trusts the gradient too far."""
        unresolved = reason == "gtol" and self.uncertainty > self.tolerance
        return "precision" if unresolved or reason == "gradient_mismatch" else None

    @contextlib.contextmanager
    def working(self) -> Iterator[None]:
        """Keep the processes that `workers` asks for."""
        if self._workers in (None, 1) or callable(self._workers):
            yield
            return
        import multiprocessing

        with multiprocessing.Pool(None if self._workers == -1 else self._workers) as pool:
            self._map = pool.map
            yield

    def __call__(
        self, point: NDArray[Any], f: float | None, with_gradient: bool, budget: int, seconds: float
    ) -> tuple[float, NDArray[Any] | None, int, bool]:
        """Return f, the gradient, the calls made, and whether the limits let them suffice."""
        x = point.reshape(-1).view(np.float64)
        self._calls, self._budget, self._deadline = 0, budget, time.monotonic() + seconds
        if f is None:
            f, self._calls = self._layout.value(self._call(point.copy())), 1
        if not (with_gradient and math.isfinite(f)):
            return f, None, self._calls, True
        try:
            g = self._complex_step(x) if self.scheme == "cs" else self._gradient(x, f)
        except _LimitReached:
            return f, None, self._calls, False
        return f, g.view(point.dtype).reshape(point.shape), self._calls, True

    def _results(self, x: NDArray[Any], indices: NDArray[np.intp], to: NDArray[Any]) -> list[Any]:
        """Call fun with each of these elements of x moved in turn."""
        like = self._layout.template
        moves = zip(indices.tolist(), to.tolist(), strict=True)
        size = 1 if self._map is map else max(1, _BATCH // x.size)
        results: list[Any] = []
        while len(results) < len(indices):
            if self._calls >= self._budget or time.monotonic() >= self._deadline:
                raise _LimitReached
            points = []
            for index, value in itertools.islice(moves, min(size, self._budget - self._calls)):
                moved = x.copy()
                moved[index] = value
                points.append(moved.view(like.dtype) if self._layout.is_complex else moved)
            results += self._map(self._call, [moved.reshape(like.shape) for moved in points])
            self._calls += len(points)
        return results

    def _values(self, x: Vector, indices: NDArray[np.intp], steps: Vector) -> Vector:
        values = [self._layout.value(f) for f in self._results(x, indices, x[indices] + steps)]
        if not all(map(_is_single, values)):
            self._rounding = _DOUBLE
        return np.array(values)

    def _steps(self, x: Vector) -> Vector:
        size = np.maximum(np.abs(x), self._typical)
        steps = size * self._rounding ** (1 / 3 if self.scheme == "3-point" else 1 / 2)
        asked = self._absolute if self._relative is None else self._relative * np.abs(x)
        if asked is not None:
            steps = np.where(x + asked == x, steps, asked)
        return _representable(x, steps)

    def _complex_step(self, x: Vector) -> Vector:
        # Squire and Trapp, SIAM Review 40 (1998) 110-112. Nothing is subtracted, so nothing is lost.
        steps = self._steps(x)
        values = np.array(self._results(x.astype(complex), np.arange(x.size), x + 1j * steps))
        if values.dtype.kind != "c":
            raise TypeError("jac='cs' needs a fun that returns a complex value for a complex x.")
        return np.asarray(values.reshape(x.size).imag / steps)

    def _gradient(self, x: Vector, f: float) -> Vector:
        everything = np.arange(x.size)
        self._rounding = _SINGLE if _is_single(f) else _DOUBLE
        if self._rounding == _SINGLE:  # Perhaps by chance, which a nearby value will show.
            self._values(x, everything[:1], self._steps(x)[:1])
        steps = self._steps(x)
        ahead, behind = self._values(x, everything, steps), np.full(x.size, np.nan)
        needed = everything if self.scheme == "3-point" else np.flatnonzero(~np.isfinite(ahead))
        behind[needed] = self._values(x, needed, -steps[needed])
        g, change = _quotient(behind, f, ahead, steps)
        self._widen(x, f, g, change, steps)
        self.uncertainty = float(np.max(self._rounding * abs(f) / (2 * steps)))
        return g

    def _widen(self, x: Vector, f: float, g: Vector, change: Vector, steps: Vector) -> None:
        """Repeat with longer steps where the change in f was lost in rounding."""
        longest = 100 * np.maximum(np.abs(x), 1.0)
        first_steps = steps.copy()
        while True:
            noise = self._rounding * abs(f)
            unresolved = (np.abs(g) * steps <= 100 * noise) & (noise > 0.5 * self.tolerance * steps)
            # Stop once f has visibly curved: a longer step would trade rounding for truncation.
            lost = unresolved & (change <= 1e6 * noise)
            if np.max(np.abs(g)) <= self.tolerance:
                lost |= change == 0  # f may be coarser than its type.
            indices = np.flatnonzero(lost & (steps < longest))
            if not indices.size:
                break
            wider = _representable(x[indices], 30 * steps[indices])
            slope, seen = _quotient(
                self._values(x, indices, -wider), f, self._values(x, indices, wider), wider
            )
            finite = np.isfinite(slope)
            longest[indices[~finite]] = 0.0
            indices = indices[finite]
            g[indices], change[indices], steps[indices] = slope[finite], seen[finite], wider[finite]
        # Richardson's extrapolation removes the error that the longer steps brought in.
        indices = np.flatnonzero((steps > 1000 * first_steps) & (change > 0))
        half = _representable(x[indices], steps[indices] / 2)
        slope = (self._values(x, indices, half) - self._values(x, indices, -half)) / (2 * half)
        g[indices] = np.where(np.isfinite(slope), (4 * slope - g[indices]) / 3, g[indices])


def _quotient(behind: Vector, f: float, ahead: Vector, steps: Vector) -> tuple[Vector, Vector]:
    """Return the slopes, one-sided where the other side is not finite, and the changes in f."""
    with np.errstate(all="ignore"):
        rise, fall = ahead - f, f - behind
        rise = np.where(np.isfinite(rise), rise, fall)
        fall = np.where(np.isfinite(fall), fall, rise)
        return (rise + fall) / (2 * steps), np.maximum(np.abs(rise), np.abs(fall))


def _representable(x: Vector, steps: Vector) -> Vector:
    return (x + steps) - x


def _is_single(value: float) -> bool:
    """Tell whether the value has no more digits than a float32."""
    return not math.isfinite(value) or math.ldexp(math.frexp(value)[0], 24).is_integer()


def _per_variable(options: Mapping[str, Any], name: str, layout: Layout) -> Vector | None:
    if options.get(name) is None:
        return None
    steps = np.atleast_1d(np.asarray(options[name], np.float64))
    if steps.size not in (1, layout.template.size):
        raise ValueError(f"{name} has {steps.size} elements, but x0 has {layout.template.size}.")
    return np.repeat(steps, 2) if layout.is_complex and steps.size > 1 else steps


def typical_size(x: NDArray[Any]) -> float:
    """Return the size below which steps stop shrinking with x: 1, unless all of x is tiny."""
    largest = float(np.max(np.abs(x)))
    return largest if 1e-290 < largest < 1e-3 else 1.0
