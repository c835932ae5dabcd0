"""The optimiser object for PyTorch."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from cgcore._options.bounds import Box
from cgcore._options.table import CHANGEABLE
from cgcore._result import Result
from cgcore._solver import Solver
from cgcore.adapters._packing import Array
from cgcore.adapters._series import Series
from cgcore.adapters._tensors import Losses, Tensors, blame
from cgcore.adapters._torch_options import (
    as_bounds,
    boxes_of,
    check_names,
    plain_group,
    solve_options,
)
from cgcore.adapters._tree import is_pair_of_numbers, merged

_SAME = 8.0  # In units of eps: how far a device's sums may differ from call to call.
_MOVED = "The closure changes the parameters, which misleads the solve. To clamp them, give bounds."
_KEPT = ("result", "_callback", "_preconditioner", "_series", "_setup", "_box")


class Optimizer(torch.optim.Optimizer):
    """A replacement for `torch.optim.LBFGS`, whose `step` solves to the end or to a limit.

    Parameters
    ----------
    params : iterable of tensors, of named tensors or of groups
        Those that do not require a gradient, or that get none, stay as they are.
    lr : float
        Not used, since the line search finds each step's length.
    **options
        Those of `cgcore.minimize`, with `method`, `bounds` and `callback`, and those of LBFGS.
        Limits count from the start of each step. Only `bounds` can differ by group.

    Attributes
    ----------
    result : Result or None
        The outcome of the last step, with counts over all steps. `x` and `jac` are lists, with a
        tensor for each parameter that requires a gradient.

    Examples
    --------
    >>> x = torch.zeros(3, requires_grad=True)
    >>> def closure():
    ...     loss = (x - 1).square().sum()
    ...     loss.backward()
    ...     return loss
    >>> optimizer = Optimizer([x])
    >>> first_loss = optimizer.step(closure)
    >>> optimizer.result.success
    True
    """

    result: Result | None

    def __init__(self, params: Any, lr: float = 1.0, **options: Any) -> None:
        options = merged(options)
        self._callback = options.pop("callback", None)
        self._preconditioner = options.pop("preconditioner", None)
        bounds = options.pop("bounds", None)
        check_names(options)
        for_all = bounds if is_pair_of_numbers(bounds) else None
        super().__init__(params, {"lr": lr, "bounds": for_all, **options})
        if bounds is not None and for_all is None:
            self._share_out(bounds)
        self.result, self._series = None, Series()
        self._setup: Any = None  # What the solve was made for, which it cannot change.
        self._box: Box | None = None
        if any(p.requires_grad for group in self.param_groups for p in group["params"]):
            tree, _, box = self._variables()
            tree.callback(self._callback)
            self._new_solver(tree, box, solve_options(self.param_groups))

    def _share_out(self, bounds: Any) -> None:
        """Give each group without bounds of its own its part of those for all the parameters."""
        whole = {
            key: [member for group in self.param_groups for member in group[key]]
            for key in ("params", "param_names")
            if key in self.param_groups[0]
        }
        boxes = iter(boxes_of({**whole, "bounds": bounds}))
        for group in self.param_groups:
            own = as_bounds(list(itertools.islice(boxes, len(group["params"]))))
            group["bounds"] = own if group["bounds"] is None else group["bounds"]

    def _variables(self) -> tuple[Tensors, list[int], Box | None]:
        """Return the parameters that can move, their places among all, and their bounds."""
        params = [p for group in self.param_groups for p in group["params"]]
        boxes = [box for group in self.param_groups for box in boxes_of(group)]
        first_places = {id(p): i for i, p in reversed(list(enumerate(params))) if p.requires_grad}
        places = sorted(first_places.values())
        if not places:
            raise ValueError("No parameter requires a gradient, so there is nothing to optimise.")
        tree = Tensors([params[i] for i in places], "params")
        return tree, places, tree.packing.box([boxes[i] for i in places])

    def _new_solver(self, tree: Tensors, box: Box | None, options: dict[str, Any]) -> Solver:
        preconditioner = tree.preconditioner(self._preconditioner)
        return Solver(
            tree.joined(tree.tensors), bounds=box, preconditioner=preconditioner, **options
        )

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        """Solve, and return the loss at the start, as torch's optimisers do.

        `closure()` computes the loss, calls its `backward` and returns it. A further step goes on
        with what has been learned, unless the parameters or the loss have changed meanwhile.
        However it ends, the parameters hold the result.
        """
        if not callable(closure):
            raise TypeError("step needs a closure that computes the loss and calls its backward().")
        options, (tree, places, box) = solve_options(self.param_groups), self._variables()
        series, objective = self._series, _Closure(closure, tree)
        fixed = sorted(item for item in options.items() if item[0] not in CHANGEABLE)
        setup = repr((places, tree.packing.leaves, fixed))
        series.allow({"maxiter": max(200 * tree.packing.n, 10_000)} | options)
        with torch.enable_grad():
            if setup == self._setup and _same_box(box, self._box) and self._goes_on(objective):
                series.change({name: options.get(name) for name in CHANGEABLE})
            else:
                series.go_on_with(self._new_solver(tree, box, options))
                self._setup, self._box = setup, box
            self._run(objective)
        return objective.losses.first

    def _goes_on(self, objective: "_Closure") -> bool:
        """Tell whether the parameters and the loss are as the last step left them."""
        solver, tree = self._series.solver, objective.tree
        if solver is None or not all(map(torch.equal, tree.split(x := solver.x), tree.tensors)):
            return False
        if not self._series.may_call():
            return True
        f, g = objective(x)
        slack = _SAME * tree.packing.eps
        if (
            abs(f - solver.f) <= slack * abs(f)
            and np.abs(g - solver.g).max() <= slack * np.abs(g).max()
        ):
            self._series.count_calls(1)
            return True
        objective.known = f, g
        return False

    def _run(self, objective: "_Closure") -> None:
        series, tree, result = self._series, objective.tree, None
        assert series.solver is not None
        try:
            series.solver.run(objective, jac=True, callback=tree.callback(self._callback))
            result = series.result()
            x = result.x
            if not result.success and objective.has_moved_parameters():
                blame(result, _MOVED)
            again = (lambda: objective(x)[0]) if series.may_call() else None
            series.count_calls(objective.losses.name_randomness(result, again, tree.packing.eps))
        finally:
            result = result or series.result()
            objective.leave_at(result.x, result.jac)
            self.result = tree.unpacked(result)

    def state_dict(self) -> dict[str, Any]:
        """Return the options and what has been learned, as tensors and plain values."""
        stored: dict[str, Any] = super().state_dict()
        pairs = zip(stored["param_groups"], self.param_groups, strict=True)
        stored["param_groups"] = [plain_group(group, own["params"]) for group, own in pairs]
        if self._series.solver is not None:
            text, arrays = self._series.stored()
            # Under a parameter's key, torch would round the state to that parameter's type.
            stored["state"]["cgcore"] = {
                "setup": self._setup,
                "solver": text,
                "arrays": {name: torch.from_numpy(array) for name, array in arrays.items()},
            }
        return stored

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """Take up a `state_dict`. A callback or a callable preconditioner is not part of it."""
        stored, series, setup, box = state_dict["state"].get("cgcore"), Series(), None, None
        if stored is not None:
            arrays = {name: Tensors.on_host(array) for name, array in stored["arrays"].items()}
            given = self._preconditioner
            preconditioner = None if given is None else self._variables()[0].preconditioner(given)
            series = Series.restored(stored["solver"], arrays, preconditioner)
            setup, box = stored["setup"], _stored_box(arrays)
        super().load_state_dict({**state_dict, "state": {}})
        self.result, self._series, self._setup, self._box = None, series, setup, box

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), **{name: getattr(self, name) for name in _KEPT}}


def _stored_box(arrays: dict[str, Array]) -> Box | None:
    return Box(arrays["lower"], arrays["upper"]) if "lower" in arrays else None


def _same_box(a: Box | None, b: Box | None) -> bool:
    sides = zip(*(box or (-np.inf, np.inf) for box in (a, b)), strict=True)
    return all(np.all(np.equal(*pair)) for pair in sides)


class _Closure:
    """A closure as a function of the solve's x."""

    known: tuple[float, Array] | None = None  # The evaluation that a new solve is about to ask for.

    _last: Array | None = None

    def __init__(self, closure: Callable[[], Any], tree: Tensors) -> None:
        self._closure, self.tree, self.losses = closure, tree, Losses()
        self._unused: set[int] | None = None  # Those that have had no gradient, once that is known.

    def _write(self, x: Array) -> None:
        pieces = zip(self.tree.tensors, self.tree.packing.split(x), strict=True)
        with torch.no_grad():
            for index, (parameter, piece) in enumerate(pieces):
                if not (self._unused and index in self._unused):
                    parameter.copy_(torch.from_numpy(piece))
                parameter.grad = None

    def __call__(self, x: Array) -> tuple[float, Array]:
        if self.known is not None:
            known, self.known = self.known, None
            return known
        self._write(x)
        self._last = x
        if (loss := self._closure()) is None:
            raise TypeError("The closure returned None. It must return the loss.")
        f, gradients = self.losses.read(loss), [p.grad for p in self.tree.tensors]
        if self._unused is None or self._unused:
            missing = {index for index, gradient in enumerate(gradients) if gradient is None}
            if len(missing) == len(gradients) and math.isfinite(f):
                raise ValueError("No parameter has a gradient. The closure must call backward().")
            self._unused = missing if self._unused is None else missing & self._unused
        return f, self.tree.joined(gradients)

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
                parameter.grad = torch.empty_like(parameter).copy_(torch.from_numpy(piece))
