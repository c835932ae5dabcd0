"""Losses for PyTorch and JAX, each written once for both.

A problem takes a framework and a random generator for its data. It returns a loss of a list of
arrays, several starts as NumPy arrays, and the calls in which the best peer sets the loss to reach.
"""

import itertools

import numpy as np
from sklearn.datasets import load_digits, load_sample_image


class Torch:
    def __init__(self, dtype):
        import torch

        self.xp, self.dtype = torch, getattr(torch, dtype)
        self.log_softmax = lambda scores: torch.log_softmax(scores, 1)

    def array(self, values):
        return self.xp.tensor(values, dtype=self.dtype)

    def laplacian(self, field, rows):
        def slopes(values):
            return self.xp.autograd.grad(values.sum(), rows, create_graph=True)[0]

        rows = rows.detach().requires_grad_()
        first = slopes(field(rows))
        return sum(slopes(first[:, axis])[:, axis] for axis in range(2))


class Jax:
    def __init__(self, dtype):
        import jax

        self.xp, self.dtype, self.log_softmax = jax.numpy, dtype, jax.nn.log_softmax
        self.laplacian = lambda field, rows: jax.vmap(
            lambda row: jax.hessian(field)(row)[0].trace()
        )(rows)

    def array(self, values):
        return self.xp.asarray(values, self.dtype)


def _starts(rng, *widths):
    """Return three sets of weights and biases, as torch.nn.Linear draws them."""
    layers = list(itertools.pairwise(widths))
    shapes = [
        (inputs, shape) for inputs, outputs in layers for shape in ((inputs, outputs), outputs)
    ]
    return [[rng.uniform(-1, 1, shape) / np.sqrt(n) for n, shape in shapes] for _ in range(3)]


def _network(on, params, rows):
    for weights, biases in zip(params[:-2:2], params[1:-2:2], strict=True):
        rows = on.xp.tanh(rows @ weights + biases)
    return rows @ params[-2] + params[-1]


def regression(on, rng):
    points = rng.uniform(-1, 1, (256, 2))
    values = np.sin(3 * points[:, :1]) * np.cos(2 * points[:, 1:])
    points, values = on.array(points), on.array(values)

    def loss(params):
        return ((_network(on, params, points) - values) ** 2).mean()

    return loss, _starts(rng, 2, 32, 32, 1), 300


def classifier(on, rng):
    pixels, labels = load_digits(return_X_y=True)
    pixels, chosen = on.array(pixels[:600] / 16), on.array(np.eye(10)[labels[:600]])

    def loss(params):
        misfit = -(chosen * on.log_softmax(_network(on, params, pixels))).sum() / 600
        return misfit + 1e-4 * sum((weights**2).sum() for weights in params[::2])

    return loss, _starts(rng, 64, 32, 10), 100


def physics_informed(on, rng):
    """Poisson's equation on a square, with a penalty on the edge."""
    inside, edge = rng.uniform(-1, 1, (200, 2)), rng.uniform(-1, 1, (80, 2))
    edge[np.arange(80), np.arange(80) % 2] = np.repeat([-1, 1], 40)
    source = on.array(np.pi**2 / 2 * np.cos(np.pi / 2 * inside).prod(1))
    inside, edge = on.array(inside), on.array(edge)

    def loss(params):
        def field(rows):
            return _network(on, params, rows)

        return ((on.laplacian(field, inside) + source) ** 2).mean() + 10 * (field(edge) ** 2).mean()

    return loss, _starts(rng, 2, 20, 20, 1), 300


def _blurred(image):
    rows = sum(image[i : len(image) - 4 + i] for i in range(5))
    return sum(rows[:, i : len(image) - 4 + i] for i in range(5)) / 25


def deblurring(on, rng):
    """A photograph under a 5 by 5 blur and noise, with a smoothed total variation."""
    photograph = load_sample_image("china.jpg")[100:228, 150:278].mean(2) / 255
    seen = _blurred(photograph) + 0.01 * rng.standard_normal((124, 124))
    start, seen = np.pad(seen, 2, "edge"), on.array(seen)

    def loss(params):
        [image] = params
        down, across = image[1:, 1:] - image[:-1, 1:], image[1:, 1:] - image[1:, :-1]
        variation = on.xp.sqrt(down**2 + across**2 + 1e-4).sum()
        return ((_blurred(image) - seen) ** 2).sum() + 1e-3 * variation

    return loss, [[start]], 60


ALL = {
    problem.__name__: problem for problem in (regression, classifier, physics_informed, deblurring)
}
