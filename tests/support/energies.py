"""Energies on grids."""

import numpy as np

EDGES = ["free", "fixed", "periodic", "fixed-free", "free-fixed"]


def laplacian(u, edges, weights=(1.0,) * 5):
    """Return minus the second differences, summed over the axes that have edges."""
    total = np.zeros_like(u)
    for axis, (edge, weight) in enumerate(zip(edges, weights, strict=False)):
        v = np.moveaxis(u, axis, 0)
        before, after = (v[-1:], v[:1]) if edge == "periodic" else (v[:1], v[-1:])
        before, after = (
            before * (not edge.startswith("fixed")),
            after * (not edge.endswith("fixed")),
        )
        second = np.diff(v, 2, axis=0, prepend=before, append=after)
        total -= weight * np.moveaxis(second, 0, axis)
    return total


def load(shape):
    """Return a smooth source without symmetries."""
    points = np.meshgrid(*[np.linspace(0, 1, side) for side in shape], indexing="ij")
    return 0.3 + np.sin(sum((3 + 2 * axis) * t * t for axis, t in enumerate(points)))


def reaction(shape, edges):
    """Return f and g of a nonlinear diffusion on the unit box, whose grid has this shape."""
    source, area = 20 * load(shape), 1 / max(shape) ** 2

    def fg(x):
        u = x.reshape(shape)
        flux, cube = laplacian(u, edges), u * u * u
        f = np.vdot(u, flux / 2 + area * (u / 2 + cube / 4 - source))
        return f, (flux + area * (u + cube - source)).reshape(x.shape)

    return fg
