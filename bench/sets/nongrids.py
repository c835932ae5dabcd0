"""Problems whose x has a shape and is no grid: weights, positions and repeated blocks."""

import numpy as np

import cgcore

from . import atoms, fits


def lennard_jones():
    """A cluster of 64 atoms that starts near a cubic lattice."""

    def fg(x):
        apart = x[:, None] - x
        squares = np.einsum("ijk,ijk->ij", apart, apart)
        np.fill_diagonal(squares, np.inf)
        sixth = 1 / (squares * squares * squares)
        pull = 24 * sixth * (1 - 2 * sixth) / squares
        return 2 * np.sum(sixth * (sixth - 1)), np.einsum("ij,ijk->ik", pull, apart)

    lattice = 1.1 * np.indices((4, 4, 4)).reshape(3, -1).T
    return fg, lattice + 0.05 * np.random.default_rng(0).standard_normal(lattice.shape)


def autoencoder():
    """Tied weights from 64 pixels to 16 units and back."""
    images = fits.data("digits", rows=300)[0] / 16
    images = images - images.mean(0)

    def fg(w):
        units = np.tanh(images @ w)
        misfit = units @ w.T - images
        g = misfit.T @ units + images.T @ (misfit @ w * (1 - units * units))
        return (np.vdot(misfit, misfit) + np.vdot(w, w)) / 2, g + w

    return fg, 0.1 * np.random.default_rng(0).standard_normal((64, 16))


def completion():
    """The stacked factors of a matrix of rank 12, of which a third of the entries are known."""
    rng = np.random.default_rng(0)
    known = rng.random((200, 120)) < 1 / 3
    matrix = rng.standard_normal((200, 12)) / np.arange(1, 13) @ rng.standard_normal((12, 120))

    def fg(factors):
        left, right = factors[:200], factors[200:]
        misfit = known * (left @ right.T - matrix)
        g = np.concatenate([misfit @ right, misfit.T @ left]) + 0.5 * factors
        return (np.vdot(misfit, misfit) + 0.5 * np.vdot(factors, factors)) / 2, g

    return fg, 0.1 * rng.standard_normal((320, 12))


def many_regressions():
    """A weight matrix of 100 correlated features by 80 outputs."""
    rng = np.random.default_rng(0)
    table = rng.standard_normal((200, 100)) / np.arange(1, 101) @ rng.standard_normal((100, 100))
    targets = rng.standard_normal((200, 80))

    def fg(w):
        misfit = table @ w - targets
        length = np.sqrt(1 + misfit * misfit)
        return length.sum() + np.vdot(w, w) / 2, table.T @ (misfit / length) + w

    return fg, np.zeros((100, 80))


def _blocks(id, shape):
    problem = cgcore.problems.get(id, int(np.prod(shape)))

    def fg(x):
        f, g = problem(x.reshape(-1))
        return f, g.reshape(shape)

    return fg, problem.x0.reshape(shape)


def rosenbrock_blocks():
    return _blocks("ext-rosenbrock", (2000, 2))


def powell_blocks():
    return _blocks("ext-powell", (1000, 4))


def wood_blocks():
    return _blocks("ext-wood", (30, 40, 4))


ALL = [
    fits.raw_softmax,
    fits.digits_softmax,
    autoencoder,
    completion,
    many_regressions,
    atoms.cluster,
    lennard_jones,
    rosenbrock_blocks,
    powell_blocks,
    wood_blocks,
]
