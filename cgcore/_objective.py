"""From `fun`, `jac` and `args` to something that the driver can call."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from cgcore._compiled import CompiledObjective
from cgcore._layout import Layout
from cgcore_c.drivers.loop import Apart, Source, Together
from cgcore_c.native import NativeObjective

if TYPE_CHECKING:
    from cgcore._differences import Differences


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


def differences_for(
    fun: Any,
    jac: Any,
    args: tuple[Any, ...],
    layout: Layout,
    options: Mapping[str, Any],
    typical: float,
) -> "Differences":
    from cgcore._differences import SCHEMES, Differences

    unspecified = jac is None or jac is False or jac is np.False_
    if not (unspecified or (isinstance(jac, str) and jac in SCHEMES)):
        raise ValueError(f"jac must be a callable, True, None or one of {SCHEMES}, not {jac!r}.")
    if options.get("comm") is not None:
        raise ValueError("With comm, jac must be given: differences cannot span ranks.")
    return Differences(fun, args, layout, None if unspecified else jac, options, typical)
