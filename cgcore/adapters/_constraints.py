"""Constraints on a framework's arrays, as constraints on the packed x."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from cgcore._constraints.forms import Linear, Nonlinear, from_dict, listed, name_of
from cgcore.adapters._packing import Array

if TYPE_CHECKING:
    from cgcore.adapters._tree import Tree

# The values of a function of the packed x, and its Jacobian with a row like x for each value.
Differentiated = tuple[Callable[[Array], Any], Callable[[Array], Any]]

_ROUNDING = 16.0  # In units of eps: how well a constraint can be met in the leaves' own precision.


def constraint_options(tree: "Tree", constraints: Any, ctol: Any) -> dict[str, Any]:
    """Return the options `constraints` and `ctol` of the solve, or nothing if it has none."""
    packed = [_packed(tree, given, name_of(i)) for i, given in enumerate(listed(constraints))]
    rounding = _ROUNDING * tree.packing.eps
    if ctol is None and rounding > 1e-8 and any(isinstance(each, Nonlinear) for each in packed):
        ctol = rounding
    return {"constraints": packed, "ctol": ctol} if packed else {}


def _packed(tree: "Tree", given: Any, name: str) -> Any:
    """Convert what can be converted. The solve refuses the rest."""
    form: Any = from_dict(given, name) if isinstance(given, Mapping) else given
    if not (hasattr(form, "lb") and hasattr(form, "ub")):
        return given
    lower, upper = tree.on_host(form.lb), tree.on_host(form.ub)
    if hasattr(form, "A"):
        return Linear(tree.on_host(form.A), lower, upper)
    if not callable(fun := getattr(form, "fun", None)):
        return given
    args = form.args if isinstance(form, Nonlinear) else ()
    values, jacobian = tree.differentiated(lambda x: fun(x, *args), name)
    return Nonlinear(values, lower, upper, jacobian)
