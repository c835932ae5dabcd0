"""What the problems on grids share: differences, energies of slopes, and photographs."""

import functools

import numpy as np
from scipy import ndimage


def nodes(*shape):
    """Return the coordinates of the inner nodes of the unit box, an open array for each axis."""
    return np.ix_(*[np.arange(1, side + 1) / (side + 1) for side in shape])


def smooth_noise(shape, width, seed=0):
    """Return a random field between 0 and 1 whose features are about `width` cells wide."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(shape), width)
    return (field - field.min()) / np.ptp(field)


def _cut(axis, *ends):
    return (slice(None),) * axis + (slice(*ends),)


def difference(u, axis, edge):
    """Return the differences along an axis whose edges are "fixed" at 0, "free" or "periodic"."""
    if edge == "periodic":
        return np.roll(u, -1, axis) - u
    return np.diff(u, axis=axis) if edge == "free" else _difference_with_zeros(u, axis)


def difference_adjoint(p, axis, edge):
    if edge == "periodic":
        return np.roll(p, 1, axis) - p
    return -(_difference_with_zeros(p, axis) if edge == "free" else np.diff(p, axis=axis))


def _difference_with_zeros(u, axis):
    d = np.zeros((*u.shape[:axis], u.shape[axis] + 1, *u.shape[axis + 1 :]), u.dtype)
    d[_cut(axis, -1)] = u
    d[_cut(axis, 1, None)] -= u
    return d


def dirichlet(u, edges, weights=(1.0, 1.0, 1.0)):
    """Return half the weighted sum of squared differences, and its gradient."""
    f, g = 0.0, np.zeros_like(u)
    for axis, edge in enumerate(edges):
        d = difference(u, axis, edge)
        flux = weights[axis] * d
        f += np.vdot(d, flux) / 2
        g += difference_adjoint(flux, axis, edge)
    return f, g


def total_variation(u, smoothing):
    """Return the smoothed isotropic total variation of each channel's sum, and its gradient."""
    down, across = np.zeros_like(u), np.zeros_like(u)
    down[:-1], across[:, :-1] = np.diff(u, axis=0), np.diff(u, axis=1)
    length = np.sqrt(down * down + across * across + smoothing**2)
    down /= length
    across /= length
    g = -down - across
    g[1:] += down[:-1]
    g[:, 1:] += across[:, :-1]
    return length.sum(), g


@functools.cache
def photograph(name, rows, columns, colour=False):
    """Return the middle of one of scikit-learn's photographs, reduced threefold, from 0 to 1."""
    from sklearn.datasets import load_sample_image

    image = load_sample_image(f"{name}.jpg") / 255
    top, left = (image.shape[0] - 3 * rows) // 2, (image.shape[1] - 3 * columns) // 2
    image = image[top : top + 3 * rows, left : left + 3 * columns]
    image = image.reshape(rows, 3, columns, 3, 3).mean(axis=(1, 3))
    return image if colour else image.mean(axis=2)


def with_noise(image, level):
    return image + level * np.random.default_rng(0).standard_normal(image.shape)
