"""The options of a PyTorch optimiser's groups, as those of the one solve that serves them all."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch

from cgcore._options.bounds import Box
from cgcore._options.table import OPTIONS
from cgcore._support.spelling import suggestion
from cgcore.adapters._tensors import Tensors

_OF_LBFGS = {
    "max_iter": "maxiter",
    "max_eval": "maxfev",
    "tolerance_grad": "gtol",
    "tolerance_change": "ftol",
    "history_size": "memory",
}
_OF_SOLVE = {*OPTIONS, *_OF_LBFGS, "method", "tol"} - {"bounds"}
_UNUSED = ("lr", "line_search_fn")  # The search finds each step's length.
_CHANGING_THE_LOSS = ("weight_decay", "maximize")

Group = Mapping[str, Any]


def check_names(options: Mapping[str, Any]) -> None:
    solve_options([options])
    for name in options.keys() - {*_OF_SOLVE, *_UNUSED, *_CHANGING_THE_LOSS}:
        raise ValueError(f"Unknown option {name!r}.{suggestion(name, _OF_SOLVE)}")


def solve_options(groups: Sequence[Group]) -> dict[str, Any]:
    """Return the groups' options, under cgcore's names. Other keys are the caller's own."""
    options, *others = map(_translated, groups)
    for other in others:
        for name in options.keys() | other.keys():
            if options.get(name) != other.get(name):
                raise ValueError(
                    f"The groups differ in {name}, but all are solved together. Give it to the "
                    "optimiser; only bounds can differ by group."
                )
    return options


def _translated(group: Group) -> dict[str, Any]:
    for name in _CHANGING_THE_LOSS:
        if group.get(name):
            raise ValueError(f"{name} is not an option. Make it part of the closure's loss.")
    if (search := group.get("line_search_fn")) not in (None, "strong_wolfe"):
        raise ValueError(f"line_search_fn must be None or 'strong_wolfe', not {search!r}.")
    options: dict[str, Any] = {}
    for key, value in group.items():
        if key in _OF_SOLVE and value is not None:
            name = _OF_LBFGS.get(key, key)
            if name in options:
                raise ValueError(f"{name} is given twice, once under the name that LBFGS has.")
            # People turn LBFGS's tolerances off with a negative number.
            options[name] = max(value, 0) if key.startswith("tolerance_") else value
    if "tol" in options:
        options.setdefault("gtol", options.pop("tol"))
    return options


def boxes_of(group: Group) -> list[Box | None]:
    """Return the bounds of each parameter, which the group may give as a list or by name."""
    bounds, params = group.get("bounds"), group["params"]
    if bounds is None or not params:
        return [None] * len(params)
    sides = bounds if type(bounds) is tuple else [getattr(bounds, "lb", bounds)]
    if any(isinstance(side, Mapping) for side in sides) and "param_names" in group:
        return Tensors(dict(zip(group["param_names"], params, strict=True)), "params").boxes(bounds)
    if len(params) == 1 and not any(isinstance(side, list) and len(side) == 1 for side in sides):
        return Tensors(params[0], "params").boxes(bounds)
    return Tensors(list(params), "params").boxes(bounds)


def as_bounds(boxes: Sequence[Box | None]) -> list[Any] | None:
    """Undo `boxes_of`, in a form that torch.load accepts."""
    if all(box is None for box in boxes):
        return None
    return [box and tuple(torch.tensor(side).squeeze() for side in box) for box in boxes]


def plain_group(group: Group, params: Sequence[Any]) -> dict[str, Any]:
    """Return a group of a state_dict without the objects that torch.load refuses."""
    plain = {key: v.item() if isinstance(v, np.generic) else v for key, v in group.items()}
    if plain.get("checkpoint") is not None:
        plain["checkpoint"] = str(plain["checkpoint"])
    return plain | {"bounds": as_bounds(boxes_of({**group, "params": params}))}
