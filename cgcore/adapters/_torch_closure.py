"""The closure of a PyTorch optimiser as a function of x, and LBFGS's test of its change."""

import math
from collections.abc import Callable
from typing import Any

import torch

from cgcore._result import Result, summary
from cgcore._solve.watcher import takes_result
from cgcore._solver import Solver
from cgcore.adapters._agreement import Ranks
from cgcore.adapters._packing import Array
from cgcore.adapters._tensors import Losses, Tensors

_DRIFT = 0.01  # The relative change in |f| for which a solve is paused.


class Closure:
    """Writes x into the parameters, calls the closure, and reads their gradients."""

    known: tuple[float, Array] | None = None  # The evaluation that a new solve is about to ask for.

    _last: Array | None = None

    def __init__(self, closure: Callable[[], Any], tree: Tensors) -> None:
        self._closure, self.tree, self.losses = closure, tree, Losses()
        self._unused: set[int] | None = None  # Those that have had no gradient, once that is known.
        # The closure may count on a gradient that exists, as in x.grad.zero_().
        self._buffers: list[Any] = [p.grad if _has_buffer(p) else None for p in tree.tensors]

    def _write(self, x: Array) -> None:
        pieces = zip(self.tree.tensors, self.tree.packing.split(x), self._buffers, strict=True)
        with torch.no_grad():
            for index, (parameter, piece, buffer) in enumerate(pieces):
                if not (self._unused and index in self._unused):
                    parameter.copy_(torch.from_numpy(piece))
                # Minus zero adds as zero does, and shows afterwards whether anything was written.
                parameter.grad = None if buffer is None else buffer.fill_(-0.0)

    def __call__(self, x: Array) -> tuple[float, Array]:
        if self.known is not None:
            known, self.known = self.known, None
            return known
        self._write(x)
        self._last = x
        in_doubt = range(len(self._buffers)) if self._unused is None else self._unused
        versions = {index: getattr(self._buffers[index], "_version", None) for index in in_doubt}
        if (loss := self._closure()) is None:
            raise TypeError("The closure returned None. It must return the loss.")
        f, gradients = self.losses.read(loss), [p.grad for p in self.tree.tensors]
        missing = {i for i in in_doubt if self._is_untouched(gradients[i], i, versions[i])}
        if len(missing) == len(gradients) and math.isfinite(f):
            raise ValueError("No parameter has a gradient. The closure must call backward().")
        self._unused = missing
        return f, self.tree.joined(gradients)

    def _is_untouched(self, gradient: Any, index: int, version: int | None) -> bool:
        if gradient is None:
            return True
        if gradient is not self._buffers[index] or gradient._version != version:
            return False
        # A write through `data` or NumPy leaves the version as it was.
        return not gradient.any() and bool(gradient.real.signbit().all())

    def has_moved_parameters(self) -> bool:
        """Tell whether the last call left them other than it found them."""
        if self._last is None or self._unused is None:
            return False
        pairs = enumerate(zip(self.tree.split(self._last), self.tree.tensors, strict=True))
        return not all(index in self._unused or torch.equal(*pair) for index, pair in pairs)

    def leave_at(self, x: Array, g: Array) -> None:
        """Put the result into the parameters, and its gradient into theirs."""
        self._write(x)
        pieces = zip(self.tree.tensors, self.tree.packing.split(g), strict=True)
        for index, (parameter, piece) in enumerate(pieces):
            if self._unused is not None and index not in self._unused:
                if parameter.grad is None:
                    parameter.grad = torch.empty_like(parameter)
                parameter.grad.copy_(torch.from_numpy(piece))


class AbsoluteChange:
    """Ends a solve once an iteration changes f by less than a tolerance that is absolute.

    The engine makes the test, since it alone knows whether a bound cut the step short. Its `ftol`
    is relative to max(|f|, 1), so this pauses the solve for a new one whenever that has moved.
    """

    def __init__(self, tolerance: float, callback: Any, ranks: Ranks) -> None:
        self._tolerance, self._callback, self._ranks = tolerance, callback, ranks
        self._with_result = callback is not None and takes_result(callback)
        self._f = self._size = math.nan  # At the last iterate, and the size that ftol is meant for.
        self._paused = self._stopped = False  # By this test, and by the caller's callback.

    def run(self, solver: Solver, objective: Closure, ftol: float, disp: bool | None) -> None:
        """Run to the end, given these two of the solver's options."""
        solver.set_options(disp=False)
        if math.isnan(objective.losses.start) and not solver.done:
            with self._ranks.together():
                objective.known = objective(solver.x)
        self._f = objective.losses.start
        # `done` moves on to the next search, so that a new ftol judges no earlier iteration.
        while not solver.done:
            self._size, self._paused = self._size_at(self._f), False
            relative = self._tolerance / ((1 + _DRIFT) * self._size)
            test = max(ftol, relative) if math.isfinite(relative) else ftol
            solver.run(objective, jac=True, callback=self._observe, ftol=test)
            if self._ranks.any(self._stopped) or not self._paused:
                break
            solver.set_options(ftol=ftol)
        if disp:
            print(summary(solver.result))

    def _size_at(self, f: float) -> float:
        return max(abs(f) + self._tolerance, 1.0)

    def _observe(self, intermediate_result: Result) -> None:
        before, self._f = self._f, intermediate_result.fun
        try:
            if self._with_result:
                self._callback(intermediate_result=intermediate_result)
            elif self._callback is not None:
                self._callback(intermediate_result.x)
        except StopIteration:
            self._stopped = True
            raise
        has_drifted = abs(self._size_at(self._f) - self._size) > _DRIFT * self._size
        if has_drifted and abs(self._f - before) >= self._tolerance:
            self._paused = True
            raise StopIteration


def _has_buffer(parameter: torch.Tensor) -> bool:
    """Tell whether the parameter has a gradient that can be overwritten in place."""
    gradient = parameter.grad
    return (
        gradient is not None
        and gradient.layout == torch.strided
        and not (gradient.requires_grad or gradient.is_inference())
        and (gradient.is_contiguous() or gradient.stride() == parameter.stride())
        and gradient.data_ptr() != parameter.data_ptr()
    )
