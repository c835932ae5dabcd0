"""Minimising a PyTorch function of tensors, or the loss of a module's parameters."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from cgcore._objective.sources import as_arguments
from cgcore._result import Result
from cgcore._support.extras import require
from cgcore.adapters._agreement import Ranks
from cgcore.adapters._packing import Array
from cgcore.adapters._tree import merged

require("torch", "torch", "cgcore.adapters.torch")

import torch

from cgcore.adapters._tensors import Losses, Tensors
from cgcore.adapters._torch_optimizer import Optimizer

__all__ = ["Optimizer", "minimize"]


def minimize(fun: Callable[..., Any], x0: Any, args: Any = (), **options: Any) -> Result:
    """Minimise a function of tensors, with the gradient that autograd gives.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns a real scalar tensor.
    x0 : Tensor, or lists, tuples and dicts of them
        Real or complex, of any precision. It is not modified; `Optimizer` works in place.
    args : tuple
        Passed to `fun`.
    **options
        Those of `cgcore.minimize`, with `method`, `bounds`, `constraints` and `callback`.

    Returns
    -------
    Result
        Its `x` and `jac` have the structure of `x0`, and are detached from autograd.

    Examples
    --------
    >>> minimize(lambda x: (x - 1).square().sum(), torch.zeros(3)).success
    True
    """
    options, args = merged(options), as_arguments(args)
    tree, losses = Tensors(list(x0) if isinstance(x0, Iterator) else x0), Losses()

    def fg(x: Array) -> tuple[float, Array | None]:
        leaves = [leaf.requires_grad_() for leaf in tree.split(x)]
        loss = fun(tree.rebuilt(tree.root, iter(leaves)), *args)
        if isinstance(loss, tuple | list):
            raise TypeError("fun must return the loss alone; autograd gives its gradient.")
        f, gradients = losses.read(loss), [None] * len(leaves)
        if getattr(loss, "requires_grad", False):
            # The graph of what fun closes over may be needed again.
            gradients = torch.autograd.grad(loss.real, leaves, retain_graph=True, allow_unused=True)
        if math.isfinite(f) and all(gradient is None for gradient in gradients):
            raise ValueError(
                "autograd finds no path from x to the value of fun. Compute it from x with torch's "
                "operations, or use Optimizer for a module's own parameters."
            )
        return f, tree.joined(gradients)

    with torch.inference_mode(False), torch.enable_grad():
        result = tree.minimize(fg, tree.joined(tree.tensors), options)
        spare = result.nfev < (options.get("maxfev") or math.inf)
        again = (lambda: fg(result.x.copy())[0]) if spare else None
        losses.name_randomness(result, again, tree.packing.eps, Ranks(options))
    return tree.unpacked(result)
