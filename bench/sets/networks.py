"""Small tanh networks that fit a function or solve an equation, written once for PyTorch and JAX.

A problem takes a framework from `learning` and a random generator for its points, and returns the
loss of a list of weights and biases. NETWORKS gives each its widths.
"""

import itertools

import numpy as np

from .learning import Jax, _network, _starts


def _derivatives(on, params, points):
    """Return the network's value, and its first and second derivatives along each axis."""
    value, first, second = points @ params[0] + params[1], params[0][:, None, :], 0.0
    for weights, biases in zip(params[2::2], params[3::2], strict=True):
        value = on.xp.tanh(value)
        slope = 1 - value**2
        first, second = slope * first, slope * (second - 2 * value * first**2)
        value, first, second = value @ weights + biases, first @ weights, second @ weights
    return value[:, 0], first[:, :, 0], second[:, :, 0]


def _fit(on, points, values):
    points, values = on.array(points), on.array(values[:, None])
    return lambda params: ((_network(on, params, points) - values) ** 2).mean()


def curve(on, rng):
    x = rng.uniform(-1, 1, (400, 1))
    return _fit(on, x, np.sin(6 * x[:, 0]) + 1 / (1 + 25 * x[:, 0] ** 2))


def surface(on, rng):
    x = rng.uniform(-1, 1, (600, 2))
    return _fit(on, x, np.sin(3 * x[:, 0]) * np.cos(2 * x[:, 1]))


def volume(on, rng):
    x = rng.uniform(-1, 1, (500, 3))
    return _fit(on, x, np.exp(-(x**2).sum(1)) * np.sin(3 * x[:, 0] + 2 * x[:, 1] * x[:, 2]))


def poisson(on, rng):
    inside, edge = rng.uniform(-1, 1, (200, 2)), rng.uniform(-1, 1, (80, 2))
    edge[np.arange(80), np.arange(80) % 2] = np.repeat([-1, 1], 40)
    source = on.array(2 * np.pi**2 * np.sin(np.pi * inside).prod(1))
    inside, on_edge = on.array(inside), _fit(on, edge, np.zeros(80))

    def loss(params):
        second = _derivatives(on, params, inside)[2]
        return ((second.sum(0) + source) ** 2).mean() + 10 * on_edge(params)

    return loss


def burgers(on, rng):
    inside, edge = rng.uniform([-1, 0], 1, (300, 2)), rng.uniform([-1, 0], 1, (100, 2))
    edge[:50, 1], edge[50:, 0] = 0, np.repeat([-1, 1], 25)
    inside, on_edge = on.array(inside), _fit(on, edge, -np.sin(np.pi * edge[:, 0]))

    def loss(params):
        u, (u_x, u_t), (u_xx, _) = _derivatives(on, params, inside)
        return ((u_t + u * u_x - 0.05 * u_xx) ** 2).mean() + on_edge(params)

    return loss


def pendulum(on, rng):
    times = on.array(np.append(-1, rng.uniform(-1, 1, 150))[:, None])

    def loss(params):
        angle, (speed,), (acceleration,) = _derivatives(on, params, times)
        residual = acceleration / 25 + speed / 25 + on.xp.sin(angle)
        return (residual**2).mean() + (angle[0] - 2) ** 2 + speed[0] ** 2 / 25

    return loss


NETWORKS = {
    curve: (1, 16, 16, 1),
    surface: (2, 20, 20, 1),
    poisson: (2, 20, 20, 20, 1),
    burgers: (2, 20, 20, 20, 20, 1),
    pendulum: (1, 32, 32, 32, 1),
    volume: (3, 48, 48, 48, 1),
}


def build(problem, on, widths=None, seed=0):
    """Return the loss, and the weights and biases to start from."""
    rng = np.random.default_rng(seed)
    return problem(on, rng), _starts(rng, *(widths or NETWORKS[problem]))[0]


def flat(problem, widths=None, seed=0):
    """Return fg and x0 for any solver, by way of JAX in double precision."""
    import jax

    jax.config.update("jax_enable_x64", True)
    loss, start = build(problem, Jax("float64"), widths, seed)
    ends = list(itertools.pairwise(np.cumsum([0, *(leaf.size for leaf in start)])))

    @jax.jit
    @jax.value_and_grad
    def both(x):
        return loss([x[a:b].reshape(leaf.shape) for (a, b), leaf in zip(ends, start, strict=True)])

    def fg(x):
        f, g = both(x)
        return float(f), np.array(g)

    return fg, np.concatenate([leaf.ravel() for leaf in start])
