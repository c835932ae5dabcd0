"""Energies on grids, in NumPy. Each function returns fg, x0 in the grid's shape, and any bounds."""

import numpy as np
from counting import Box
from scipy import ndimage

from .fields import (
    difference,
    difference_adjoint,
    dirichlet,
    nodes,
    photograph,
    smooth_noise,
    total_variation,
    with_noise,
)

FIXED, FREE, PERIODIC = ("fixed",) * 2, ("free",) * 2, ("periodic",) * 2


def elastica():
    """One axis: the angle along a heavy rod that is clamped at one end and free at the other."""
    n = 1000
    weight = 10 * np.linspace(1, 0, n) / n

    def fg(angle):
        bend = np.diff(angle, prepend=0.0)
        f = n * (bend @ bend) / 2 + weight @ np.sin(angle)
        return f, weight * np.cos(angle) - n * np.diff(bend, append=0.0)

    return fg, np.zeros(n)


def trend():
    """One axis, fourth order, free ends: a smooth log-rate through Poisson counts."""
    t = np.linspace(0, 1, 3000)
    counts = np.random.default_rng(0).poisson(np.exp(1.5 + np.sin(9 * t) + 0.5 * np.cos(40 * t**2)))

    def fg(u):
        bend, rate = np.diff(u, 2), np.exp(u)
        f = 1e4 * (bend @ bend) / 2 + rate.sum() - counts @ u
        return f, 1e4 * np.convolve(bend, [1, -2, 1]) + rate - counts

    return fg, np.full(t.size, np.log(counts.mean()))


def plate():
    """Fourth order: a clamped plate on a stiffening foundation, under an uneven load."""
    x, y = nodes(48, 60)
    load = 1e-3 * (0.2 + np.exp(-30 * ((x - 0.35) ** 2 + (y - 0.6) ** 2)))

    def fg(u):
        curvature = ndimage.laplace(np.pad(u, 1), mode="constant")
        spring = 1e-5 * u * u * u
        f = np.vdot(curvature, curvature) / 2 + np.vdot(u, spring / 4 - load)
        return f, ndimage.laplace(curvature, mode="constant")[1:-1, 1:-1] + spring - load

    return fg, np.zeros(load.shape)


def aquifer():
    """Fixed edges, and a conductivity that varies a hundredfold."""
    k = 100 ** smooth_noise((102, 102), 8)
    weights = np.sqrt(k[1:, 1:-1] * k[:-1, 1:-1]), np.sqrt(k[1:-1, 1:] * k[1:-1, :-1])
    recharge = np.full((100, 100), 0.01)
    recharge[30, 60] = recharge[70, 25] = -1.0

    def fg(u):
        f, g = dirichlet(u, FIXED, weights)
        return f - np.vdot(recharge, u), g - recharge

    return fg, np.zeros(recharge.shape)


def laminate():
    """Heat conducts a hundred times better along one axis; two edges cooled, two insulated."""
    source = 0.01 * smooth_noise((127, 90), 5)

    def fg(u):
        f, g = dirichlet(u, ("fixed", "free"), (1.0, 100.0))
        loss = 1e-4 * u * u * u
        return f + np.vdot(u, loss / 4 - source), g + loss - source

    return fg, np.zeros(source.shape)


def annulus():
    """An irregular domain: reaction and diffusion between two circles, by a mask."""
    x, y = nodes(110, 110)
    inside = (np.hypot(x - 0.5, y - 0.5) < 0.49) & (np.hypot(x - 0.45, y - 0.5) > 0.15)
    source = 0.01 * (1 + x + np.sin(6 * y))

    def fg(u):
        u = u * inside
        f, g = dirichlet(u, FIXED)
        reaction = 1e-3 * np.exp(u)
        return f + reaction.sum() - np.vdot(source, u), (g + reaction - source) * inside

    return fg, np.zeros(inside.shape)


def channel():
    """Periodic along one axis and fixed across it: a film under pressure, by its area."""
    x, y = np.arange(128)[:, None] / 128, nodes(75)[0]
    pressure = 0.015 * (1 + np.sin(2 * np.pi * x + 3 * y) + 0.5 * np.cos(6 * np.pi * x))

    def fg(u):
        along, across = np.zeros((128, 76)), difference(u, 1, "fixed")
        along[:, 1:] = difference(u, 0, "periodic")
        area = np.sqrt(1 + along * along + across * across)
        g = difference_adjoint((along / area)[:, 1:], 0, "periodic")
        g += difference_adjoint(across / area, 1, "fixed")
        return area.sum() - np.vdot(pressure, u), g - pressure

    return fg, np.zeros(pressure.shape)


def phase_field():
    """Periodic and not convex: two phases settle in a field that favours one here and there."""
    field = ndimage.gaussian_filter(with_noise(np.zeros((128, 128)), 1), 10, mode="wrap")
    field *= 0.3 / field.std()

    def fg(u):
        f, g = dirichlet(u, PERIODIC, (25.0, 25.0))
        well = u * u - 1
        return f + np.vdot(well, well) / 4 - np.vdot(field, u), g + well * u - field

    return fg, np.zeros(field.shape)


def electrolyte():
    """Three axes: the Poisson-Boltzmann potential of twenty charges in an earthed box."""
    rng, charge = np.random.default_rng(0), np.zeros((30, 32, 36))
    charge[tuple(rng.integers(6, 24, (3, 20)))] = rng.choice([-10.0, 20.0], 20)

    def fg(u):
        f, g = dirichlet(u, ("fixed",) * 3)
        return f + 0.005 * np.cosh(u).sum() - np.vdot(charge, u), g + 0.005 * np.sinh(u) - charge

    return fg, np.zeros(charge.shape)


def superconductor():
    """A complex field: the Ginzburg-Landau energy of a square in a weak magnetic field."""
    side, h, field = 80, 0.125, 0.1
    t = h * (np.arange(side) - (side - 1) / 2)
    down, across = np.exp(0.5j * field * h * t), np.exp(-0.5j * field * h * t)[:, None]

    def fg(psi):
        a, b = down * psi[1:] - psi[:-1], across * psi[:, 1:] - psi[:, :-1]
        well = psi.real**2 + psi.imag**2 - 1
        f = np.vdot(a, a).real + np.vdot(b, b).real + h * h * np.vdot(well, well) / 2
        g = h * h * well * psi
        g[1:] += down.conj() * a
        g[:-1] -= a
        g[:, 1:] += across.conj() * b
        g[:, :-1] -= b
        return f, 2 * g

    return fg, with_noise(np.full((side, side), 0.7), 0.01) + 0.1j


def cantilever():
    """A vector field: plane elasticity on triangles, clamped on one side, under its own weight."""
    rows, columns, shear, lame = 72, 36, 1.0, 1.5
    weight = np.array([0.0, -1e-4])
    low, high = slice(None, -1), slice(1, None)

    def fg(displacement):
        u = np.concatenate([np.zeros((1, columns, 2)), displacement])
        f, g = -(displacement @ weight).sum(), np.zeros_like(u)
        for a, b in ((low, high), (high, low)):
            dx, dy = u[b, a] - u[a, a], u[a, b] - u[a, a]
            pressure, slip = lame * (dx[..., 0] + dy[..., 1]), shear * (dx[..., 1] + dy[..., 0])
            on_x = np.stack([pressure + 2 * shear * dx[..., 0], slip], axis=-1) / 2
            on_y = np.stack([slip, pressure + 2 * shear * dy[..., 1]], axis=-1) / 2
            f += (np.vdot(on_x, dx) + np.vdot(on_y, dy)) / 2
            g[b, a] += on_x
            g[a, b] += on_y
            g[a, a] -= on_x + on_y
        return f, g[1:] - weight

    return fg, np.zeros((rows, columns, 2))


def _restoration(data, strength, smoothing, degrade=lambda u: u):
    """Fit degrade(u), a symmetric linear map, to the data under a penalty on total variation."""

    def fg(u):
        misfit = degrade(u) - data
        f, g = total_variation(u, smoothing)
        return np.vdot(misfit, misfit) / 2 + strength * f, degrade(misfit) + strength * g

    return fg


def denoising():
    """A photograph with colour channels, under total variation."""
    data = with_noise(photograph("flower", 96, 128, colour=True), 0.1)
    return _restoration(data, 0.1, 0.01), data


def _blur(u):
    return ndimage.gaussian_filter(u, 2.0)


def deblurring():
    data = with_noise(_blur(photograph("china", 128, 128)), 0.003)
    return _restoration(data, 1e-4, 0.05, _blur), data


def inpainting():
    """A photograph of which a tenth of the pixels are known, and none in two holes."""
    known = np.random.default_rng(1).random((100, 150)) < 0.1
    known[20:45, 30:60] = known[60:70, 70:140] = False
    data = known * photograph("china", 100, 150)
    return _restoration(data, 0.01, 0.1, lambda u: known * u), np.where(known, data, 0.5)


def obstacle():
    """A membrane over two bumps."""
    x, y = nodes(100, 100)
    first, second = (x - 0.35) ** 2 + (y - 0.4) ** 2, (x - 0.7) ** 2 + (y - 0.7) ** 2
    floor = np.maximum(0.5 - 8 * first, 0.35 - 15 * second)
    return lambda u: dirichlet(u, FIXED), np.zeros(floor.shape), Box(floor)


def plate_between_walls():
    """The plate's deflection is stopped by a wall."""
    return *plate(), Box(0.0, 2.0)


def heater():
    """Three axes: a body is heated evenly, and melts where it reaches a temperature."""
    source = 0.02 + 0.04 * smooth_noise((24, 28, 31), 3)

    def fg(u):
        f, g = dirichlet(u, ("fixed", "fixed", "free"))
        return f - np.vdot(source, u), g - source

    return fg, np.zeros(source.shape), Box(ub=1.0)


def nonnegative_deblurring():
    """A bright flower on a background of zero, under a quadratic penalty on slopes."""
    data = with_noise(_blur(np.maximum(photograph("flower", 127, 127) - 0.3, 0)), 0.003)

    def fg(u):
        misfit = _blur(u) - data
        f, g = dirichlet(u, FREE, (1e-3, 1e-3))
        return f + np.vdot(misfit, misfit) / 2, g + _blur(misfit)

    return fg, data, Box(0.0)


def boxed_denoising():
    """An overexposed photograph, whose pixels must lie between 0 and 1."""
    data = with_noise(1.6 * photograph("china", 96, 120) - 0.3, 0.1)
    return _restoration(data, 0.1, 0.01), data, Box(0.0, 1.0)


UNBOUNDED = [
    elastica,
    trend,
    plate,
    aquifer,
    laminate,
    annulus,
    channel,
    phase_field,
    electrolyte,
    superconductor,
    cantilever,
    denoising,
    deblurring,
    inpainting,
]
BOUNDED = [obstacle, plate_between_walls, heater, nonnegative_deblurring, boxed_denoising]
