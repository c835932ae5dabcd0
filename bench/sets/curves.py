"""Curves fitted to noisy data, with their parameters in the units of the laboratory."""

import functools

import numpy as np
from counting import Case
from scipy.optimize import least_squares

NOISE = 0.01  # Of the largest value.
EXCESS = 1e-6  # The share of the least sum of squares by which a solution may exceed it.
TINY_STEP = 1e-30  # Of the complex-step derivative, relative to the parameter.

_exp, _span = np.exp, functools.partial(np.linspace, num=120)
# The model, its abscissae, its true parameters, and the factor within which each is guessed.
MODELS = {
    "decay": (lambda t, a, tau, b: a * _exp(-t / tau) + b,
              _span(0, 2e-5), [1e4, 4e-6, 300], 2),
    "charging": (lambda t, v, tau: v * (1 - _exp(-t / tau)),
                 _span(0, 5e-3), [12, 8e-4], 3),
    "michaelis-menten": (lambda s, v, k: v * s / (k + s),
                         _span(1e-6, 4e-4), [250, 5e-5], 3),
    "arrhenius": (lambda t, a, e: a * _exp(-e / (8.314 * t)),
                  _span(300, 400), [2e7, 4e4], [3, 1.1]),
    "peak": (lambda w, a, c, s, b: a * _exp(-(((w - c) / s) ** 2) / 2) + b,
             _span(5e-7, 6e-7), [4e3, 5.5e-7, 8e-9, 200], [2, 1.015, 2, 2]),
    "logistic": (lambda t, k, r, m: k / (1 + _exp(-r * (t - m))),
                 _span(0, 200), [3e6, 0.07, 90], 1.7),
    "ring-down": (lambda t, a, tau, w, p: a * _exp(-t / tau) * np.cos(w * t + p),
                  _span(0, 1e-3), [0.3, 4e-4, 2.5e4, 0.6], [2, 2, 1.08, 2]),
    "resonance": (lambda v, a, c, w: a / (1 + ((v - c) / w) ** 2),
                  _span(0.9e9, 1.1e9), [0.02, 1e9, 1.5e7], [2, 1.015, 2]),
    "power-law": (lambda r, a, p: a * r**p,
                  _span(1e3, 1e5), [3e-5, 1.4], [3, 1.1]),
    "two-decays": (lambda t, a, s, b, u: a * _exp(-t / s) + b * _exp(-t / u),
                   _span(0, 3e-8), [8e3, 1.2e-9, 2e3, 9e-9], 1.8),
    "hill": (lambda c, top, k, h: top / (1 + (k / c) ** h),
             np.logspace(-9, -5, 120), [100, 2e-7, 1.5], 2),
    "van-der-waals": (lambda v, a, b: 2600 / (v - b) - a / v**2,
                      _span(1.2e-4, 1e-3), [0.36, 4.3e-5], 1.5),
    "gompertz": (lambda t, a, b, c: a * _exp(-b * _exp(-c * t)),
                 _span(0, 2e3), [5e4, 6, 3e-3], 2),
    "variogram": (lambda h, nugget, sill, r: nugget + sill * (1 - _exp(-h / r)),
                  _span(50, 3e4), [2e-3, 1.5e-2, 6e3], 2),
    "planck": (lambda w, a, t: a / w**5 / (_exp(0.014388 / (w * t)) - 1),
               _span(3e-7, 3e-6), [2e-28, 5e3], [2, 1.3]),
    "rational": (lambda t, a, b, c: (a + b * t) / (1 + c * t**2),
                 _span(10, 900), [1.1, 0.12, 2e-5], 2),
    "cubic": (lambda t, a, b, c, d: a + t * (b + t * (c + t * d)),
              _span(0, 1e3), [100, 0.4, -6e-4, 4e-7], 2),
    "diode": (lambda v, i, n: i * (_exp(v / (0.02585 * n)) - 1),
              _span(0.3, 0.7), [2e-6, 1.8], [3, 1.1]),
}  # fmt: skip


def case(name, seed=0):
    model, t, truth, factors = MODELS[name]
    truth, rng = np.array(truth, float), np.random.default_rng(seed)
    exact = model(t, *truth)
    error = NOISE * np.max(np.abs(exact))
    data = exact + error * rng.standard_normal(t.size)

    def residuals(p):
        return (model(t, *p) - data) / error

    def fg(p):
        r, steps = residuals(p), TINY_STEP * truth
        columns = [residuals(p + 1j * step).imag for step in np.diag(steps)]
        return r @ r / 2, np.array(columns) @ r / steps

    least = least_squares(lambda u: residuals(u * truth), np.ones(truth.size), ftol=1e-14).cost
    x0 = truth * np.power(factors, rng.uniform(-1, 1, truth.size))
    return Case(name, fg, x0, gtol=0.0, f_target=(1 + EXCESS) * least)
