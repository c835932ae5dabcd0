"""Minimise an energy that scikit-fem assembles, on a mesh that is refined towards a corner.

The energy is that of a soap film under pressure, over an L-shaped frame. Only its value and its
gradient are assembled. cgcore measures the sparse Hessian from a few gradients and factors it, so
the number of calls grows only slowly as the mesh is refined. You can pass the Hessian's sparsity
pattern as `hess_sparsity`, or let cgcore find it.
"""

from typing import Any

import numpy as np
import skfem
from numpy.typing import NDArray
from skfem.helpers import dot, grad
from skfem.models.poisson import mass

import cgcore

Array = NDArray[np.float64]
PRESSURE = 1.5


def stretch(height: Any) -> Any:
    return np.sqrt(1 + dot(grad(height), grad(height)))


ENERGY = skfem.Functional(lambda w: stretch(w.height) - PRESSURE * w.height)
FORCE = skfem.LinearForm(
    lambda v, w: dot(grad(w.height), grad(v)) / stretch(w.height) - PRESSURE * v
)


def l_shape(refinements: int) -> Any:
    """Return linear elements on the L-shaped domain, four times finer at its inner corner."""
    mesh = skfem.MeshTri.init_lshaped().refined(refinements)
    for radius in 0.4, 0.15:
        centres = mesh.p[:, mesh.t].mean(axis=1)
        mesh = mesh.refined(np.flatnonzero(np.hypot(*centres) < radius))
    return skfem.Basis(mesh, skfem.ElementTriP1(), intorder=1)


def inflate(basis: Any, give_pattern: bool = False, **options: Any) -> cgcore.Result:
    """Minimise over the heights of the inner points."""
    inner = basis.complement_dofs(basis.get_dofs())

    def energy(x: Array) -> tuple[float, Array]:
        heights = basis.zeros()
        heights[inner] = x
        height = basis.interpolate(heights)
        return ENERGY.assemble(basis, height=height), FORCE.assemble(basis, height=height)[inner]

    if give_pattern:  # Any matrix on this basis shows which unknowns share an element.
        options["hess_sparsity"] = mass.assemble(basis)[inner][:, inner]
    return cgcore.minimize(energy, np.zeros(inner.size), jac=True, gtol=1e-9, **options)


def main() -> None:
    """Print the calls with a diagonal preconditioner, and with the pattern found or given."""
    basis = l_shape(4)
    for label, result in {
        "diagonal metric": inflate(basis, metric="diagonal"),
        "pattern found": inflate(basis),
        "pattern given": inflate(basis, give_pattern=True),
    }.items():
        print(f"{label}: {result.nfev} calls for {result.x.size} unknowns, energy {result.fun:.9f}")


if __name__ == "__main__":
    main()
