"""The optimiser object for PyTorch."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch.nn.parameter import is_lazy

from cgcore._constraints.forms import listed
from cgcore._options.bounds import Box
from cgcore._options.table import CHANGEABLE
from cgcore._result import Result
from cgcore._solver import Solver
from cgcore.adapters._agreement import Ranks
from cgcore.adapters._constraints import constraint_options
from cgcore.adapters._defaults import with_defaults
from cgcore.adapters._packing import Array
from cgcore.adapters._series import Series
from cgcore.adapters._tensors import Tensors, blame
from cgcore.adapters._torch_closure import AbsoluteChange, Closure
from cgcore.adapters._torch_options import (
    as_bounds,
    boxes_of,
    check_names,
    comparable,
    loaded_group,
    plain_group,
    solve_options,
    without_numpy_scalars,
)
from cgcore.adapters._tree import is_pair_of_numbers, merged

_SAME = 8.0  # In units of eps: how far a device's sums may differ from call to call.
_MOVED = "The closure changes the parameters, which misleads the solve. To clamp them, give bounds."
_KEPT = ("result", "_callback", "_preconditioner", "_constraints", "_series", "_setup", "_box")
_FAILED = (2, 3)  # The statuses from which a solve cannot go on.
_HISTORY_OF_LBFGS = "d t al ro old_dirs old_stps H_diag prev_flat_grad prev_loss".split()  # noqa: SIM905


class Optimizer(torch.optim.Optimizer):
    """A replacement for `torch.optim.LBFGS`, whose `step` solves to the end or to a limit.

    Parameters
    ----------
    params : iterable of tensors, of named tensors or of groups
        Those that do not require a gradient, or that get none, stay as they are.
    lr : float
        Not used, since the line search finds each step's length.
    max_iter, max_eval, tolerance_grad, history_size
        LBFGS's names for the options `maxiter`, `maxfev`, `gtol` and `memory`. The defaults are
        cgcore's, except that up to 4000 variables get ``memory="full"``.
    tolerance_change : float, optional
        Stop when an iteration changes the loss by less than this. It is off by default.
    line_search_fn : str, optional
        Not used, since there is always a line search.
    **options
        Those of `cgcore.minimize`, with `method`, `bounds`, `constraints` and `callback`.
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
    _constraints: Any = None  # An optimiser from an earlier pickle has none of its own.
    param_groups: list[dict[str, Any]]

    def __init__(
        self,
        params: Any,
        lr: float = 1.0,
        max_iter: int | None = None,
        max_eval: int | None = None,
        tolerance_grad: float | None = None,
        tolerance_change: float | None = None,
        history_size: int | None = None,
        line_search_fn: str | None = None,
        **options: Any,
    ) -> None:
        of_lbfgs = {
            "max_iter": max_iter,
            "max_eval": max_eval,
            "tolerance_grad": tolerance_grad,
            "tolerance_change": tolerance_change,
            "history_size": history_size,
            "line_search_fn": line_search_fn,
        }
        options = merged({key: v for key, v in of_lbfgs.items() if v is not None} | options)
        self._callback = options.pop("callback", None)
        self._preconditioner = options.pop("preconditioner", None)
        self._constraints = listed(options.pop("constraints", None))
        bounds = options.pop("bounds", None)
        check_names(options)
        options = {name: without_numpy_scalars(value) for name, value in options.items()}
        for_all = bounds if is_pair_of_numbers(bounds) else None
        super().__init__(params, {"lr": lr, "bounds": for_all, **options})
        if bounds is not None and for_all is None:
            self._share_out(bounds)
        self.result, self._series = None, Series()
        self._setup: Any = None  # What the solve was made for, which it cannot change.
        self._box: Box | None = None
        options = solve_options(self.param_groups)
        options.pop("tolerance_change", None)
        ranks = Ranks(options)
        if ranks.all(any(map(_can_move, self._parameters()))):
            with ranks.together():
                tree, _, box = self._variables()
                tree.callback(self._callback)
            self._new_solver(tree, box, options)

    def _parameters(self) -> list[torch.Tensor]:
        return [p for group in self.param_groups for p in group["params"]]

    def _share_out(self, bounds: Any) -> None:
        """Give each group without bounds of its own its part of those for all the parameters."""
        whole: dict[str, Any] = {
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
        params = self._parameters()
        boxes = [box for group in self.param_groups for box in boxes_of(group)]
        first_places = {id(p): i for i, p in reversed(list(enumerate(params))) if _can_move(p)}
        places = sorted(first_places.values())
        if not places:
            raise ValueError("No parameter requires a gradient, so there is nothing to optimise.")
        tree = Tensors([params[i] for i in places], "params")
        return tree, places, tree.packing.box([boxes[i] for i in places])

    def _new_solver(self, tree: Tensors, box: Box | None, options: dict[str, Any]) -> Solver:
        own = {"bounds": box, "preconditioner": tree.preconditioner(self._preconditioner)}
        own |= constraint_options(tree, self._constraints, options.get("ctol"))
        return Solver(tree.joined(tree.tensors), **with_defaults(options | own, tree.packing.n))

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        """Solve until convergence or a limit, and leave the result in the parameters.

        A further call continues with the curvature learned so far, unless the parameters were
        changed in between. If the loss function was changed, only ``memory="full"`` keeps it.

        Parameters
        ----------
        closure : callable
            Computes the loss, calls its `backward`, and returns it.

        Returns
        -------
        Tensor
            The loss at the start, as for torch's optimisers. The final one is ``result.fun``.
        """
        if not callable(closure):
            raise TypeError("step needs a closure that computes the loss and calls its backward().")
        series, options = self._series, solve_options(self.param_groups)
        ranks, least_change = Ranks(options), options.pop("tolerance_change", 0.0)
        nit, nfev = series.total("nit"), series.total("nfev")
        try:
            with torch.enable_grad():
                objective = self._prepare(closure, options, ranks)
                self._run(objective, options, least_change, ranks)
        finally:
            # As LBFGS counts an iteration that it gives up, a step counts one at least. DeepXDE
            # takes a count of one for convergence, and loops for ever on none.
            self._count(max(series.total("nit") - nit, 1), series.total("nfev") - nfev)
        return objective.losses.first

    def _count(self, iterations: int, calls: int) -> None:
        """Add to the counts that LBFGS keeps in the state of its first parameter."""
        for parameter in self._parameters()[:1]:
            state = self.state[parameter]
            state["n_iter"] = state.get("n_iter", 0) + iterations
            state["func_evals"] = state.get("func_evals", 0) + calls

    def _prepare(
        self, closure: Callable[[], Any], options: dict[str, Any], ranks: Ranks
    ) -> Closure:
        """Make the last step's solve ready to go on, or begin a new one."""
        series = self._series
        if ranks.any(any(map(is_lazy, self._parameters()))):
            with ranks.together():
                closure()  # A lazy module makes its parameters in its first call.
            series.count_calls(1)
        with ranks.together():
            tree, places, box = self._variables()
        objective, last = Closure(closure, tree), series.solver
        fixed = [(name, comparable(options[name])) for name in sorted(options.keys() - CHANGEABLE)]
        setup = repr((places, tree.packing.leaves, fixed))
        is_as_left = setup == self._setup and _same_box(box, self._box) and self._is_as_left(tree)
        limits = {"maxiter": max(200 * sum(ranks.gather(tree.packing.n)), 10_000)} | options
        if not (is_as_left := ranks.all(is_as_left)):
            series.go_on_with(None)
        series.ranks = ranks
        series.allow(limits)
        # The first call is at the start, so with no other a step would never move. Nor would steps
        # that each begin afresh and run out of calls in their first search.
        is_starved = options.get("maxfev") == 1
        if is_as_left and self._goes_on(objective, ranks):
            series.change({name: options.get(name) for name in CHANGEABLE})
        else:
            if options.get("maxfev") and last is not None and last.stats.nit == 0:
                is_starved |= last.stats.nfev >= options["maxfev"]
            series.go_on_with(self._new_solver(tree, box, options), keeps_model=is_as_left)
            self._setup, self._box = setup, box
        if ranks.any(is_starved):
            series.allow(limits | {"maxiter": min(limits["maxiter"], 1), "maxfev": None})
        return objective

    def _is_as_left(self, tree: Tensors) -> bool:
        """Tell whether the parameters are as a step left them that did not fail."""
        if (solver := self._series.solver) is None or self._series.status in _FAILED:
            return False
        return all(map(torch.equal, tree.split(solver.x), tree.tensors))

    def _goes_on(self, objective: Closure, ranks: Ranks) -> bool:
        """Tell whether the loss and its gradient are as the last step left them."""
        solver, slack = self._series.solver, _SAME * objective.tree.packing.eps
        assert solver is not None
        if not self._series.may_call():
            return True
        with ranks.together():
            f, g = objective(solver.x)
        if ranks.all(
            abs(f - solver.f) <= slack * abs(f)
            and np.abs(g - solver.g).max() <= slack * np.abs(g).max()
        ):
            self._series.count_calls(1)
            return True
        objective.known = f, g
        return False

    def _run(
        self, objective: Closure, options: dict[str, Any], least_change: float, ranks: Ranks
    ) -> None:
        series, tree, result = self._series, objective.tree, None
        assert series.solver is not None
        try:
            callback = tree.callback(self._callback)
            if least_change:
                test = AbsoluteChange(least_change, callback, ranks)
                test.run(series.solver, objective, options["ftol"], options.get("disp"))
            else:
                series.solver.run(objective, jac=True, callback=callback)
            result = series.result()
            x = result.x
            if not result.success and ranks.any(objective.has_moved_parameters()):
                blame(result, _MOVED)
            again = (lambda: objective(x)[0]) if series.may_call() else None
            calls = objective.losses.name_randomness(result, again, tree.packing.eps, ranks)
            series.count_calls(calls)
        finally:
            result = result or series.result()
            objective.leave_at(result.x, result.jac)
            self.result = tree.unpacked(result)

    def state_dict(self) -> dict[str, Any]:
        """Return the options and what has been learned, as tensors and plain values."""
        # As the first of the hooks, so that the caller's see all of it.
        with self.register_state_dict_post_hook(lambda _, d: self._complete(d), prepend=True):
            stored: dict[str, Any] = super().state_dict()
        return stored

    def _complete(self, stored: dict[str, Any]) -> None:
        pairs = zip(stored["param_groups"], self.param_groups, strict=True)
        stored["param_groups"] = [plain_group(group, own["params"]) for group, own in pairs]
        # A solve that is split over ranks is saved by the option checkpoint alone.
        if self._series.solver is not None and self.param_groups[0].get("comm") is None:
            text, arrays = self._series.stored()
            tensors = {name: torch.from_numpy(array) for name, array in arrays.items()}
            solve = {"setup": self._setup, "solver": text, "arrays": tensors}
            stored["state"][0] = {**stored["state"].get(0, {}), "cgcore": solve}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """Load a `state_dict`, which may also come from `torch.optim.LBFGS`.

        A state dict holds no callback, callable preconditioner, `hess`, `hessp` or `comm`, so the
        optimiser keeps its own. It also keeps its bounds if the state dict has none.
        """
        solve: list[Any] = []

        def take_solve(_: Any, stored: dict[str, Any]) -> dict[str, Any]:
            """Take the solve out, since torch would round it to the first parameter's type."""
            state = dict(stored["state"])
            first = dict(state.pop(place := _first_key(stored), {}))
            solve.extend(self._restored(first.pop("cgcore", state.pop("cgcore", None))))
            if "old_dirs" in first:
                first = {key: v for key, v in first.items() if key not in _HISTORY_OF_LBFGS}
            if solve[0].solver is not None:  # The earliest state_dicts have no counts.
                first.setdefault("n_iter", solve[0].total("nit"))
                first.setdefault("func_evals", solve[0].total("nfev"))
            if first:
                state[place] = first
            return {**stored, "state": state}

        def put_solve(_: Any, before: list[dict[str, Any]] = self.param_groups) -> None:
            self.param_groups = list(map(loaded_group, self.param_groups, before))
            self.result, (self._series, self._setup, self._box) = None, solve

        # After the caller's hooks that see the state_dict, and before those that see the outcome.
        with (
            self.register_load_state_dict_pre_hook(take_solve),
            self.register_load_state_dict_post_hook(put_solve, prepend=True),
        ):
            super().load_state_dict(state_dict)

    def _restored(self, stored: dict[str, Any] | None) -> tuple[Series, Any, Box | None]:
        if stored is None:
            return Series(), None, None
        arrays = {name: Tensors.on_host(array) for name, array in stored["arrays"].items()}
        given = self._preconditioner
        preconditioner = None if given is None else self._variables()[0].preconditioner(given)
        constraints = None
        if self._constraints:
            tree = self._variables()[0]
            constraints = constraint_options(tree, self._constraints, None)["constraints"]
        series = Series.restored(stored["solver"], arrays, preconditioner, constraints)
        return series, stored["setup"], _stored_box(arrays)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), **{name: getattr(self, name) for name in _KEPT}}


def _can_move(parameter: torch.Tensor) -> bool:
    return parameter.requires_grad and not is_lazy(parameter)


def _first_key(stored: dict[str, Any]) -> Any:
    """Return the first parameter's key, which in a distributed checkpoint is its name."""
    return next((key for group in stored["param_groups"] for key in group["params"]), 0)


def _stored_box(arrays: dict[str, Array]) -> Box | None:
    return Box(arrays["lower"], arrays["upper"]) if "lower" in arrays else None


def _same_box(a: Box | None, b: Box | None) -> bool:
    sides = zip(*(box or (-np.inf, np.inf) for box in (a, b)), strict=True)
    return all(np.all(np.equal(*pair)) for pair in sides)
