"""PyTorch's tensors as the variables of a solve, and telling when their loss is random."""

import copy
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import torch

from cgcore._layout import as_value
from cgcore._result import Result
from cgcore.adapters._agreement import Ranks
from cgcore.adapters._constraints import Differentiated
from cgcore.adapters._packing import Array, Leaf
from cgcore.adapters._series import add_calls, ended_by
from cgcore.adapters._tree import Tree

_IN_NUMPY = (torch.float32, torch.float64, torch.complex64, torch.complex128)
_ROUNDING = 100.0  # In units of eps: how far two sums in different orders may differ.
_HARMLESS_NOISE = 1e-4  # The share of f by which it may vary, and a success still stand.
_RANDOM = (
    "The loss is random: {}. Turn off dropout with model.eval(), and draw batches, samples and "
    "noise outside the closure."
)


class Tensors(Tree):
    """A tensor, or lists, tuples and dicts of them."""

    def __init__(self, root: Any, name: str = "x0") -> None:
        self.tensors: list[torch.Tensor] = []
        leaves = []
        for path, tensor in self.walk(root):
            if not isinstance(tensor, torch.Tensor):
                raise TypeError(f"{name}{path} must be a tensor, not a {type(tensor).__name__}.")
            if not (tensor.is_floating_point() or tensor.is_complex()):
                raise TypeError(f"{name}{path} holds {tensor.dtype}, which has no gradient.")
            if tensor.layout != torch.strided:
                raise TypeError(f"{name}{path} must be dense, not {tensor.layout}.")
            limits = torch.finfo(tensor.dtype)
            self.tensors.append(tensor)
            leaves.append(Leaf(tuple(tensor.shape), tensor.is_complex(), limits.eps, limits.tiny))
        super().__init__(root, leaves, name)

    @staticmethod
    def children(node: Any) -> dict[Any, Any] | None:
        if isinstance(node, Mapping | torch.nn.ParameterDict):
            return dict(node.items())
        is_sequence = isinstance(node, tuple | list | torch.nn.ParameterList)
        return dict(enumerate(node)) if is_sequence else None

    @staticmethod
    def on_host(value: Any) -> Any:
        if not isinstance(value, torch.Tensor):
            return value
        if value.layout != torch.strided:  # As the gradient of an embedding may be.
            value = value.to_dense()
        if value.dtype not in (*_IN_NUMPY, torch.int32, torch.int64):  # Those may be indices.
            value = value.to(torch.complex64 if value.is_complex() else torch.float32)
        return value.numpy(force=True)

    def joined(self, tensors: Sequence[torch.Tensor | None]) -> Array:
        return self.packing.join(list(map(self.on_host, tensors)))

    def split(self, x: Array) -> list[torch.Tensor]:
        """Return the leaves of x. Those in double precision on the CPU share its memory."""
        pieces = zip(self.packing.split(x), self.tensors, strict=True)
        return [torch.from_numpy(piece).to(like.device, like.dtype) for piece, like in pieces]

    def unpack(self, x: Array) -> Any:
        return self.rebuilt(self.root, iter(self.split(x)))

    def differentiated(self, fun: Callable[[Any], Any], name: str) -> Differentiated:
        def traced(x: Array) -> tuple[list[torch.Tensor], torch.Tensor]:
            leaves = [leaf.requires_grad_() for leaf in self.split(x)]
            values = fun(self.rebuilt(self.root, iter(leaves)))
            if isinstance(values, tuple | list) and values:
                values = torch.cat([torch.as_tensor(value).reshape(-1) for value in values])
            if not getattr(values, "requires_grad", False):
                raise ValueError(
                    f"autograd finds no path from x to the value of {name}. Compute it from x with "
                    "torch's operations."
                )
            return leaves, values

        def values(x: Array) -> Any:
            with torch.inference_mode(False), torch.enable_grad():
                return self.on_host(traced(x)[1])

        def jacobian(x: Array) -> Array:
            with torch.inference_mode(False), torch.enable_grad():
                leaves, values = traced(x)
                rows = [
                    torch.autograd.grad(value, leaves, retain_graph=True, allow_unused=True)
                    for value in values.real.reshape(-1)
                ]
            return np.array([self.joined(row) for row in rows])

        return values, jacobian

    def rebuilt(self, node: Any, leaves: Iterator[torch.Tensor]) -> Any:
        """Return a container like the node, with these leaves."""
        if (children := self.children(node)) is None:
            return next(leaves)
        members = {key: self.rebuilt(child, leaves) for key, child in children.items()}
        if isinstance(node, dict):
            node = copy.copy(node)
            node.update(members)
            return node
        if isinstance(node, tuple):
            return getattr(node, "_make", tuple)(members.values())
        return members if hasattr(node, "items") else list(members.values())


class Losses:
    """Reads the values of one run, and afterwards finds out whether they were random."""

    first: Any = None
    start = math.nan  # The first, as a number.
    _generator: Any = None  # Its state after the first call, which a seed in the closure repeats.

    def read(self, loss: Any) -> float:
        if isinstance(loss, torch.Tensor) and loss.ndim == 0 and loss.is_floating_point():
            f = float(loss.item())
        else:
            f = as_value(Tensors.on_host(loss))
        if self.first is None:
            self.first, self.start, self._generator = loss, f, torch.get_rng_state()
        return f

    def name_randomness(
        self, result: Result, again: Callable[[], float] | None, eps: float, ranks: Ranks
    ) -> int:
        """If the loss was random, say so. `again` evaluates it at x; return how often it did."""
        if self.first is None or not math.isfinite(result.fun):
            return 0
        drew = ranks.any(not torch.equal(self._generator, torch.get_rng_state()))
        if not (drew or result.status == 2 or result.reason == "resolution"):
            return 0
        if again is None:
            if drew and not result.success:
                blame(result, _RANDOM.format("it seems to draw new numbers at each call"))
            return 0
        with ranks.together():
            f = again()
        add_calls(result, 1)
        rounding = eps * (_ROUNDING * abs(f) + abs(self.start))
        allowed = rounding + result.success * _HARMLESS_NOISE * abs(f)
        if ranks.any(not np.abs(f - result.fun) <= allowed):
            blame(result, _RANDOM.format(f"at one point it was {result.fun:.9g} and then {f:.9g}"))
        return 1


def blame(result: Result, cause: str) -> None:
    """Give the cause in the result and in a warning, since few callers of `step` read a result."""
    if result.status in (0, 2):
        result.update(ended_by("precision"))
    result.message = cause
    warnings.warn(result.message, RuntimeWarning, stacklevel=4)
