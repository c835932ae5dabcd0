"""From `fun`, `jac` and `args` to something that the driver can call."""

from typing import Any

import numpy as np

from cgcore._layout import Layout
from cgcore._objective.compiled import CompiledObjective
from cgcore_c.drivers.loop import Apart, Source, Together
from cgcore_c.native import NativeObjective


def as_arguments(args: Any) -> tuple[Any, ...]:
    return args if type(args) is tuple else tuple(args) if isinstance(args, tuple) else (args,)


def exact_source(
    fun: Any, jac: Any, args: tuple[Any, ...], layout: Layout
) -> Source | NativeObjective | None:
    """Return the source of f and its gradient, or None if the gradient must be estimated."""
    if isinstance(fun, CompiledObjective):
        if not (jac is None or jac is True or jac is False):
            raise ValueError("A compiled objective brings its own gradient; leave jac out.")
        if args:
            raise ValueError("A compiled objective takes no args; give it data instead.")
        fun._check_size(layout.n, "x0")
        return fun._native
    if not callable(fun):
        raise TypeError(f"fun must be callable or a CompiledObjective, not {fun!r}.")
    if jac is True or jac is np.True_:
        return Together(fun, args)
    return Apart(fun, jac, args) if callable(jac) else None


def has_gradient_apart(fun: Any, jac: Any) -> bool:
    return fun._convention == "value-grad" if isinstance(fun, CompiledObjective) else callable(jac)
