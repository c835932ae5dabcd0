"""Relax a cluster of 13 Lennard-Jones atoms from a perturbed icosahedron.

The lowest known energy is -44.326801, in units of the well depth (Wales and Doye, J. Phys. Chem. A
101 (1997) 5111-5116). The solver takes and returns the positions in their shape, (13, 3).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import cgcore

Array = NDArray[np.float64]


def energy(positions: Array) -> tuple[float, Array]:
    """Return the sum of 4 (r^-12 - r^-6) over all pairs, and its gradient."""
    offsets = positions[:, None] - positions[None, :]
    squared = np.sum(offsets**2, axis=2)
    np.fill_diagonal(squared, np.inf)  # An atom does not act on itself.
    attraction = squared**-3
    pull = 24 * (attraction - 2 * attraction**2) / squared
    return 2 * np.sum(attraction**2 - attraction), np.einsum("ij,ijk->ik", pull, offsets)


def icosahedron(radius: float = 1.1) -> Array:
    """Return a central atom and twelve around it, at the corners of three golden rectangles."""
    golden = (1 + np.sqrt(5)) / 2
    rectangle = np.array([(0, a, b) for a in (-1, 1) for b in (-golden, golden)])
    corners = np.vstack([np.roll(rectangle, turn, axis=1) for turn in range(3)])
    return np.vstack([np.zeros(3), corners * radius / np.hypot(1, golden)])


def relax(seed: int = 0, **options: Any) -> cgcore.Result:
    """Displace every atom at random, then minimise the energy."""
    start = icosahedron() + np.random.default_rng(seed).normal(scale=0.05, size=(13, 3))
    return cgcore.minimize(energy, start, jac=True, **options)


def main() -> None:
    """Print the relaxed energy."""
    result = relax()
    print(f"energy {result.fun:.6f} after {result.nit} iterations and {result.nfev} evaluations")


if __name__ == "__main__":
    main()
