"""Evaluating fun at many neighbours of a point, within the limits and perhaps on workers."""

import contextlib
import contextvars
import functools
import io
import math
import os
import pickle
import sys
import time
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._layout import as_value
from cgcore._support.stacks import main_stack_size
from cgcore._system import machine

_BATCH = 2**20  # Numbers in the points that are handed to `workers` at once.

Move = tuple[Any, Any]  # Places among the real numbers of x, and the numbers to put there.


class LimitReached(Exception):
    """maxfev or max_time came before the last neighbour."""


class Neighbours:
    """Calls fun on arrays of its own, and counts the calls since `allow`."""

    def __init__(self, fun: Callable[..., Any], args: tuple[Any, ...], workers: Any) -> None:
        self._fun, self._args = fun, args
        self._map = workers if callable(workers) else None
        self._processes = 1 if workers is None or callable(workers) else workers
        self.calls, self._budget, self._deadline = 0, math.inf, math.inf
        self._known: dict[bytes, float] = {}
        if self._processes != 1:
            _check_picklable(fun, args)

    @contextlib.contextmanager
    def working(self) -> Iterator[None]:
        """Keep the processes that `workers` asks for."""
        if self._processes == 1:
            yield
            return
        # Unlike multiprocessing.Pool, this raises when a worker dies, and does not wait for ever.
        from concurrent.futures import ProcessPoolExecutor

        count = (os.cpu_count() or 1) if self._processes == -1 else self._processes
        count = min(count, machine.MAX_POOL_SIZE)
        pool = ProcessPoolExecutor(count)
        self._map = lambda call, xs: pool.map(
            functools.partial(_on_own_thread, call), xs, chunksize=1 + len(xs) // (4 * count)
        )
        try:
            yield
        finally:
            pool.shutdown(cancel_futures=True)

    def allow(self, calls: int, seconds: float) -> None:
        self.calls, self._budget, self._deadline = 0, calls, time.perf_counter() + seconds

    def at(self, point: NDArray[Any], ahead: Callable[[], Any] | None = None) -> float:
        """Return fun's value. Workers also take the points that `ahead` says will follow."""
        self.calls += 1
        if self._map is not None and ahead is not None and point.tobytes() not in self._known:
            rows = ahead()[: int(min(self._budget - self.calls + 1, _BATCH))]
            points = [row.view(point.dtype).reshape(point.shape) for row in rows]
            keys = [each.tobytes() for each in points]
            call = functools.partial(_call, self._fun, self._args, as_value)
            self._known = dict(zip(keys, self._map(call, points) if keys else (), strict=False))
        if self._known and (value := self._known.pop(point.tobytes(), None)) is not None:
            return value
        return as_value(self._fun(point.copy(), *self._args))

    def around(
        self,
        point: NDArray[Any],
        moves: list[Move],
        convert: Callable[[Any], Any] = as_value,
    ) -> list[Any]:
        """Return fun's value after each move alone."""
        values: list[Any] = []
        if self._map is None:
            for index, number in moves:
                self._check_limits()
                self.calls += 1
                values.append(convert(self._fun(_moved(point, index, number), *self._args)))
            return values
        call = functools.partial(_call, self._fun, self._args, convert)
        while (done := len(values)) < len(moves):
            self._check_limits()
            size = int(min(1 + _BATCH // point.size, self._budget - self.calls))
            points = [_moved(point, *move) for move in moves[done : done + size]]
            values += self._map(call, points)
            self.calls += len(points)
            if len(values) != done + len(points):
                raise ValueError("workers must return one value for each point, as map does.")
        return values

    def _check_limits(self) -> None:
        if self.calls >= self._budget or time.perf_counter() >= self._deadline:
            raise LimitReached


def _moved(point: NDArray[Any], index: Any, number: Any) -> NDArray[Any]:
    moved = point.copy()
    reals = moved if moved.dtype.kind == "f" else moved.view(np.float64)
    reals.flat[index] = number
    return moved


def _call(
    fun: Callable[..., Any], args: tuple[Any, ...], convert: Callable[[Any], Any], x: NDArray[Any]
) -> Any:
    return convert(fun(x, *args))


def _on_own_thread(call: Callable[[Any], Any], x: Any) -> Any:
    # GNU OpenMP keeps a team for each thread. A forked one would wait for its parent's for ever.
    return _thread_of(os.getpid()).submit(contextvars.copy_context().run, call, x).result()


@functools.cache
def _thread_of(process: int) -> Any:
    from concurrent.futures import ThreadPoolExecutor

    executor = ThreadPoolExecutor(1)
    with main_stack_size():
        executor.submit(int).result()
    return executor


class _Pickler(pickle.Pickler):
    """Also refuses what a new process cannot import, since it was defined at a prompt."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | FunctionType) and value.__module__ == "__main__":
            import multiprocessing

            default = multiprocessing.get_all_start_methods()[0]
            is_forked = (multiprocessing.get_start_method(allow_none=True) or default) == "fork"
            if not is_forked and not hasattr(sys.modules["__main__"], "__file__"):
                raise pickle.PicklingError(f"{value.__name__} is not defined in a file")
        return NotImplemented


def _check_picklable(fun: Callable[..., Any], args: tuple[Any, ...]) -> None:
    try:
        _Pickler(io.BytesIO()).dump((fun, args))
    except Exception as error:
        raise TypeError(
            f"workers sends fun and args to other processes, but they cannot be pickled ({error}). "
            "Define fun at the top of a module, or pass the map of a thread pool."
        ) from None
