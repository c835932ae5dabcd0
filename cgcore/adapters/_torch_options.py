"""The options of a PyTorch optimiser's groups, as those of the one solve that serves them all."""

import hashlib
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch.nn.parameter import is_lazy

from cgcore._layout import as_numbers
from cgcore._options.bounds import Box
from cgcore._options.checks import NOT_NEGATIVE
from cgcore._options.table import OPTIONS, applies
from cgcore._support.spelling import suggestion
from cgcore.adapters._packing import Array
from cgcore.adapters._tensors import Tensors
from cgcore.adapters._tree import is_pair_of_numbers

_OF_LBFGS = {
    "max_iter": "maxiter",
    "max_eval": "maxfev",
    "tolerance_grad": "gtol",
    "history_size": "memory",
}
_OF_SOLVE = {*OPTIONS, *_OF_LBFGS, "tolerance_change", "method", "tol"} - {"bounds", "constraints"}
_UNUSED = ("lr", "line_search_fn")  # The search finds each step's length.
_CHANGING_THE_LOSS = ("weight_decay", "maximize")
_NOT_STORED = {"comm", "hess", "hessp"}
_LONGEST_HISTORY = 1000  # The most that `memory` takes.

Group = Mapping[str, Any]


def check_names(options: Mapping[str, Any]) -> None:
    solve_options([options])
    for name in options.keys() - {*_OF_SOLVE, *_UNUSED, *_CHANGING_THE_LOSS}:
        raise ValueError(f"Unknown option {name!r}.{suggestion(name, _OF_SOLVE)}")


def solve_options(groups: Sequence[Group]) -> dict[str, Any]:
    """Return the groups' options, under cgcore's names. Other keys are the caller's own.

    `tolerance_change` keeps its name, since no option of a solve is the same.
    """
    options, *others = map(_translated, groups)
    for other in others:
        for name in options.keys() | other.keys():
            if comparable(options.get(name)) != comparable(other.get(name)):
                raise ValueError(
                    f"The groups differ in {name}, but all are solved together. Give it to the "
                    "optimiser; only bounds can differ by group."
                )
    return options


def _translated(group: Group) -> dict[str, Any]:
    for name in _CHANGING_THE_LOSS:
        if group.get(name):
            raise ValueError(f"{name} is not an option. Make it part of the closure's loss.")
    if group.get("constraints"):
        raise ValueError("A group takes no constraints. Give them to the optimiser.")
    if (search := group.get("line_search_fn")) not in (None, "strong_wolfe"):
        raise ValueError(f"line_search_fn must be None or 'strong_wolfe', not {search!r}.")
    options: dict[str, Any] = {}
    for key, value in group.items():
        if key in _OF_SOLVE and value is not None:
            name = _OF_LBFGS.get(key, key)
            if name in options:
                raise ValueError(f"{name} is given twice, once under the name that LBFGS has.")
            options[name] = _as_lbfgs_reads(key, value)
    if "tolerance_change" in options:
        NOT_NEGATIVE("tolerance_change", options["tolerance_change"])
        options.setdefault("ftol", 0.0)  # Like any tolerance, it turns `confirm` off.
    if "tol" in options:
        options.setdefault("gtol", options.pop("tol"))
    return options


def _as_lbfgs_reads(key: str, value: Any) -> Any:
    """Bring a value that LBFGS takes, since it only compares with it, into the option's range."""
    if key not in (*_OF_LBFGS, "tolerance_change"):
        return value
    if isinstance(value, torch.Tensor) and value.numel() == 1:
        value = value.item()
    if not isinstance(value, numbers.Real) or math.isnan(number := float(value)):
        return value
    if key.startswith("tolerance_"):
        return max(number, 0.0)  # People turn them off with a negative number.
    count = math.ceil(number) if math.isfinite(number) else number
    if key == "max_eval":
        return max(count, 1)  # LBFGS always calls the closure.
    return min(count, _LONGEST_HISTORY) if key == "history_size" else count


def _with_arrays_as(convert: Callable[[Array], Any], value: Any) -> Any:
    """Convert each array in an option's value. A sparse matrix counts as its rows and columns."""
    if hasattr(value, "tocoo"):
        entries = value.tocoo()
        value = entries.row, entries.col
    if type(value) in (tuple, list):
        return type(value)(_with_arrays_as(convert, item) for item in value)
    if isinstance(value, np.generic) or not hasattr(value, "__array__"):
        return value
    array = as_numbers(Tensors.on_host(value), "An option")
    widest = np.int64 if array.dtype.kind in "iu" else complex if array.dtype.kind == "c" else float
    return convert(np.asarray(array, widest, order="C"))


def comparable(value: Any) -> Any:
    """Return an option's value in a form whose == and repr take in every element."""
    return _with_arrays_as(lambda a: (a.shape, hashlib.sha256(a.data).hexdigest()), value)


def without_numpy_scalars(value: Any) -> Any:
    if type(value) in (tuple, list):
        return type(value)(map(without_numpy_scalars, value))
    return value.item() if isinstance(value, np.generic) else value


def loaded_group(stored: Group, before: Group) -> dict[str, Any]:
    """Return the group of a state_dict, with what stays in force of the one that it replaces."""
    group, kept = dict(stored), {"bounds", *_NOT_STORED}
    group |= {key: _with_arrays_as(np.asarray, group[key]) for key in group.keys() & _OF_SOLVE}
    if "bounds" not in stored:  # Another optimiser's, which has no say in cgcore's own options.
        taken = {_OF_LBFGS.get(key, key) for key in stored}
        kept |= {key for key in _OF_SOLVE if _OF_LBFGS.get(key, key) not in taken}
        if not applies("memory", before.get("method"), {}):
            group.pop("history_size", None)
    return group | {key: before[key] for key in kept & before.keys() if group.get(key) is None}


def boxes_of(group: Group) -> list[Box | None]:
    """Return the bounds of each parameter, which the group may give as a list or by name."""
    bounds, params = group.get("bounds"), group["params"]
    if bounds is None or not params:
        return [None] * len(params)
    if is_pair_of_numbers(bounds) and any(map(is_lazy, params)):  # Some have no shape yet.
        return [None if is_lazy(p) else Tensors(p, "params").boxes(bounds)[0] for p in params]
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
    plain = {key: without_numpy_scalars(v) for key, v in group.items() if key not in _NOT_STORED}
    plain |= {key: _with_arrays_as(torch.tensor, plain[key]) for key in plain.keys() & _OF_SOLVE}
    if plain.get("checkpoint") is not None:
        plain["checkpoint"] = str(plain["checkpoint"])
    if is_pair_of_numbers(bounds := group.get("bounds", ())) and any(map(is_lazy, params)):
        return plain | {"bounds": tuple(side if side is None else float(side) for side in bounds)}
    return plain | {"bounds": as_bounds(boxes_of({**group, "params": params}))}
