"""Find the surface of least area over a square, with and without a preconditioner.

The boundary is that of Scherk's surface, log(cos(y) / cos(x)), so the answer is known. Where a
surface is flat the Hessian of its area is the five-point Laplacian, whose condition number grows
with the number of grid points. A fast Poisson solver inverts that matrix, so it is a good
preconditioner.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dstn, idstn

import cgcore

Array = NDArray[np.float64]


def scherk(size: int) -> Array:
    """Return the exact heights on [-1, 1]^2, at size x size inner points and on the boundary."""
    profile = np.log(np.cos(np.linspace(-1, 1, size + 2)))
    return np.asarray(profile[None, :] - profile[:, None])


def area(inner: Array, frame: Array) -> tuple[float, Array]:
    """Return the area of the triangulated surface and its gradient; `frame` gives the boundary."""
    spacing = 2 / (len(frame) - 1)
    heights = frame.copy()
    heights[1:-1, 1:-1] = inner
    total, gradient = 0.0, np.zeros_like(heights)
    # A cell has two triangles. Turning the grid half way round makes the upper one the lower one.
    for z, dz in (heights, gradient), (heights[::-1, ::-1], gradient[::-1, ::-1]):
        rise_x, rise_y = z[1:, :-1] - z[:-1, :-1], z[:-1, 1:] - z[:-1, :-1]
        stretch = np.sqrt(1 + (rise_x**2 + rise_y**2) / spacing**2)
        total += spacing**2 / 2 * stretch.sum()
        dz[1:, :-1] += rise_x / (2 * stretch)
        dz[:-1, 1:] += rise_y / (2 * stretch)
        dz[:-1, :-1] -= (rise_x + rise_y) / (2 * stretch)
    return total, gradient[1:-1, 1:-1]


def solve_poisson(gradient: Array) -> Array:
    """Apply the inverse of the five-point Laplacian, which the sine transform diagonalises."""
    size = len(gradient)
    eigenvalues = 2 - 2 * np.cos(np.pi * np.arange(1, size + 1) / (size + 1))
    return np.asarray(
        idstn(dstn(gradient, type=1) / np.add.outer(eigenvalues, eigenvalues), type=1)
    )


def span(size: int = 63, **options: Any) -> cgcore.Result:
    """Minimise the area, starting with all the inner points at height zero."""
    start = np.zeros((size, size))
    return cgcore.minimize(area, start, args=(scherk(size),), jac=True, gtol=1e-7, **options)


def main() -> None:
    """Print the cost and the error of both solves."""
    for label, preconditioner in ("plain", None), ("preconditioned", solve_poisson):
        result = span(method="hz", preconditioner=preconditioner)
        error = np.max(np.abs(result.x - scherk(len(result.x))[1:-1, 1:-1]))
        print(f"{label}: {result.nit} iterations, area {result.fun:.6f}, height error {error:.1e}")


if __name__ == "__main__":
    main()
