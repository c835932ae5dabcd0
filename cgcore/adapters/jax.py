"""Minimising a JAX function of a pytree."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from cgcore._objective.sources import as_arguments
from cgcore._result import Result
from cgcore._support.extras import require
from cgcore.adapters._agreement import Ranks
from cgcore.adapters._constraints import Differentiated
from cgcore.adapters._packing import Array, Leaf
from cgcore.adapters._series import add_calls
from cgcore.adapters._tree import Tree, merged

require("jax", "jax", "cgcore.adapters.jax")

import jax
import jax.numpy as jnp

from cgcore.adapters import _pytrees

__all__ = ["minimize"]


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    has_aux: bool = False,
    jit: bool = True,
    **options: Any,
) -> Result:
    """Minimise a function of a pytree, with the gradient that JAX gives.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns a real scalar, or ``(f, aux)`` with `has_aux`.
    x0 : pytree
        Its leaves are real or complex, of any precision.
    args : tuple
        Passed to `fun`. With `jit`, arrays among them are traced, and the rest are static.
    has_aux : bool
        Whether `fun` also returns something else, which becomes ``result.aux``.
    jit : bool
        Whether to compile `fun` with its gradient, which happens once.
    **options
        Those of `cgcore.minimize`, with `method`, `bounds`, `constraints` and `callback`.

    Returns
    -------
    Result
        Its `x` and `jac` have the structure of `x0`. A complex gradient is the conjugate of the
        one that `jax.grad` returns.

    Examples
    --------
    >>> minimize(lambda x: (x["a"] - 1) ** 2, {"a": 3.0}).success
    True
    """
    options, args = merged(options), as_arguments(args)
    # Under jit, even a constant is traced.
    if any(map(_is_traced, _pytrees.flatten((x0, args, jax.device_put(0)))[0])):
        _refuse_tracing()
    tree = _Pytree(x0, jit)
    objective = _Objective(tree, fun, args, has_aux, jit)
    tree.aux_at = objective.aux_at if has_aux else None
    result = tree.minimize(objective, tree.start, options)
    objective.ranks = Ranks(options)  # Not before, since a callback may run on one rank alone.
    result = tree.unpacked(result)
    add_calls(result, objective.extra_calls)
    return result


def _is_traced(value: Any) -> bool:
    return isinstance(value, jax.core.Tracer)


def _refuse_tracing() -> NoReturn:
    raise TypeError(
        "cgcore's minimize runs on the host, so it cannot be traced by jit, vmap, grad or scan. "
        "Call it outside them; it compiles fun itself."
    )


def _type_of(value: Any, path: str) -> Any:
    """Return the type that JAX gives a leaf, which without x64 is at most single precision."""
    value = float(value) if type(value) is int else value
    if not isinstance(value, float | complex | np.ndarray | np.generic | jax.Array):
        raise TypeError(f"x0{path} must be an array or a number, not a {type(value).__name__}.")
    if not jnp.issubdtype(dtype := jnp.result_type(value), jnp.inexact):
        raise TypeError(f"x0{path} holds {dtype}, which has no gradient. Pass it in args.")
    return np.dtype(dtype)


class _Pytree(Tree):
    aux_at: Callable[[Array], Any] | None = None

    def __init__(self, x0: Any, jit: bool) -> None:
        self.compiled: Callable[[Any], Any] = jax.jit if jit else lambda function: function
        values, self.rebuilt = _pytrees.flatten(x0)
        self.types = [_type_of(value, path) for path, value in self.walk(x0)]
        self.places = [v.sharding if getattr(v, "committed", False) else None for v in values]
        limits = list(map(jnp.finfo, self.types))
        leaves = [
            Leaf(np.shape(value), dtype.kind == "c", float(limit.eps), float(limit.tiny))
            for value, dtype, limit in zip(values, self.types, limits, strict=True)
        ]
        super().__init__(x0, leaves)
        self.carrier = np.float64 if any(limit.bits == 64 for limit in limits) else np.float32
        typed = zip(jax.device_get(values), self.types, strict=True)
        self.start = self.packing.join([self.on_host(np.asarray(*each)) for each in typed])

    children = staticmethod(_pytrees.children)

    @staticmethod
    def on_host(value: Any) -> Any:
        if not isinstance(value, jax.Array | np.ndarray):
            return value
        value = jax.device_get(value)
        return np.asarray(value, float if value.dtype.kind == "V" else None)  # As bfloat16 is.

    def carried(self, x: Array) -> Array:
        """Return x as flat real numbers, which cross to the device in one piece."""
        with np.errstate(over="ignore"):
            return x.reshape(-1).view(float).astype(self.carrier, copy=False)

    def leaves_of(self, reals: Any) -> list[Any]:
        """Split the carried numbers, whether NumPy or JAX holds them."""
        leaves = []
        for part, leaf, dtype in zip(
            self.packing.slices, self.packing.leaves, self.types, strict=True
        ):
            piece = reals[part]
            if leaf.is_complex:
                is_traced = _is_traced(piece)
                piece = jax.lax.complex(piece[::2], piece[1::2]) if is_traced else _paired(piece)
            leaves.append(piece.astype(dtype).reshape(leaf.shape))
        return leaves

    def unpack(self, x: Array) -> Any:
        leaves = self.leaves_of(self.carried(x))
        return self.rebuilt(map(jax.device_put, leaves, self.places))

    def differentiated(self, fun: Callable[[Any], Any], name: str) -> Differentiated:
        def of_reals(reals: Any) -> Any:
            values = fun(self.rebuilt(list(map(jnp.asarray, self.leaves_of(reals)))))
            if values is None:
                raise TypeError(f"{name} must return numbers, not None.")
            if isinstance(values, tuple | list):
                return jnp.concatenate([jnp.ravel(value) for value in values])
            return jnp.asarray(values)

        def on_host(function: Callable[[Any], Any], x: Array) -> Array:
            with jax.transfer_guard("allow"):
                return np.asarray(self.on_host(function(self.carried(x))))

        values = self.compiled(of_reals)
        derivatives = self.compiled(jax.jacrev(lambda reals: of_reals(reals).real))

        def jacobian(x: Array) -> Array:
            rows = on_host(derivatives, x).astype(np.float64).reshape(-1, self.packing.n)
            return np.array([self.packing.shaped(row) for row in rows])

        return lambda x: on_host(values, x), jacobian

    def unpacked(self, result: Result) -> Result:
        if self.aux_at is not None:
            result.aux = self.aux_at(result.x) if result.nfev else None
        return super().unpacked(result)


def _paired(reals: Array) -> Array:
    return reals.copy().view(np.result_type(reals, np.complex64))


class _Seen(NamedTuple):
    f: float
    reals: Array
    aux: Any


class _Objective:
    """f and its gradient as functions of the solve's x."""

    ranks = Ranks({})  # Those that must evaluate together if one needs to.

    def __init__(
        self, tree: _Pytree, fun: Callable[..., Any], args: Any, has_aux: bool, jit: bool
    ) -> None:
        self._tree, self._has_aux, self.extra_calls = tree, has_aux, 0
        self._last: _Seen | None = None
        self._lowest: _Seen | None = None
        # Data that is passed to the compiled function is not compiled into it.
        fixed, rebuilt = _pytrees.flatten(args if jit else ())
        self._data = {i: jax.device_put(a) for i, a in enumerate(fixed) if _is_data(a)}
        self._device = next((p for p in tree.places if p and len(p.device_set) == 1), None)

        def checked(x: Any, data: dict[int, Any]) -> tuple[Any, Any]:
            members = [data.get(i, member) for i, member in enumerate(fixed)]
            value = fun(tree.rebuilt(x), *(rebuilt(members) if jit else args))
            f, aux = _value_and_aux(value, has_aux)
            leaves, aux_from = _pytrees.flatten(aux)
            # A Partial is a pytree, and calling it gives aux with its dicts in order.
            return f, jax.tree_util.Partial(aux_from, leaves) if has_aux else None

        def evaluate(reals: Any, data: dict[int, Any]) -> tuple[Any, Any]:
            leaves = list(map(jnp.asarray, tree.leaves_of(reals)))
            (f, aux), gradients = jax.value_and_grad(checked, has_aux=True)(leaves, data)
            # JAX's gradient of a complex leaf is the conjugate of the direction of steepest ascent.
            parts = [
                jnp.stack([g.real, -g.imag], -1) if g.dtype.kind == "c" else g for g in gradients
            ]
            return (f, jnp.concatenate([g.ravel().astype(tree.carrier) for g in parts])), aux

        self._evaluate = jax.jit(evaluate) if jit else evaluate

    def __call__(self, x: Array) -> tuple[float, Array]:
        reals = self._tree.carried(x)
        placed = reals if self._device is None else jax.device_put(reals, self._device)
        # These transfers are meant. Under this guard they cost less than with device_put.
        with jax.transfer_guard_host_to_device("allow"), jax.transfer_guard_device_to_host("allow"):
            (f, g), aux = self._evaluate(placed, self._data)
            if _is_traced(f):
                _refuse_tracing()
            f, g = float(np.asarray(f)), np.asarray(g, np.float64)
        if self._has_aux:
            self._last = _Seen(f, reals, aux)
            if math.isfinite(f) and (self._lowest is None or f <= self._lowest.f):
                self._lowest = self._last
        return f, self._tree.packing.shaped(g)

    def aux_at(self, x: Array) -> Any:
        reals = self._tree.carried(x)
        for seen in (self._last, self._lowest):
            if seen is not None and self.ranks.all(np.array_equal(seen.reals, reals)):
                return seen.aux()
        self.extra_calls += 1
        self(x)
        assert self._last is not None
        return self._last.aux()


def _is_data(value: Any) -> bool:
    return (isinstance(value, np.ndarray) and value.dtype.kind in "fiucb") or isinstance(
        value, jax.Array
    )


def _value_and_aux(returned: Any, has_aux: bool) -> tuple[Any, Any]:
    is_pair = isinstance(returned, tuple | list) and len(returned) == 2
    if is_pair != bool(has_aux):
        raise TypeError(
            "With has_aux=True, fun must return a pair (f, aux)."
            if has_aux
            else "fun returned a pair, not a number. For (f, aux), pass has_aux=True."
        )
    f, aux = returned if has_aux else (returned, None)
    if f is None or (f := jnp.asarray(f)).size != 1 or f.dtype.kind == "c":
        found = "None" if f is None else f"{f.dtype} of shape {f.shape}"
        raise TypeError(f"fun must return a real scalar, not {found}.")
    return f.reshape(()), aux
