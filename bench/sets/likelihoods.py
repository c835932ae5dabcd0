"""Negative log-likelihoods of 2 to 10 parameters in raw units, on synthetic data, with no gradient.

Each builder takes a random generator, and returns the function, a start that a user might guess,
and bounds or None.
"""

import numpy as np
from scipy import integrate, signal, special


def chi_square(model, data, sigma):
    return lambda p: 0.5 * np.sum(((model(p) - data) / sigma) ** 2)


def curve(rng, model, truth, sigma, start, bounds=None):
    clean = model(truth)
    return chi_square(model, clean + sigma * rng.normal(size=clean.size), sigma), start, bounds


def histogram(rng, model, truth, start, bounds=None):
    counts = rng.poisson(model(truth))
    return lambda p: np.sum(model(p) - special.xlogy(counts, model(p))), start, bounds


def bell(x, centre, width):
    return np.exp(-0.5 * ((x - centre) / width) ** 2) / (width * np.sqrt(2 * np.pi))


def normal(rng):
    masses = rng.normal(91188, 2500, 2000)
    return lambda p: np.sum(0.5 * ((masses - p[0]) / p[1]) ** 2 + np.log(p[1])), [9e4, 2e3], None


def weibull(rng):
    hours = 4e4 * rng.weibull(1.7, 400)
    failed, hours = hours < 5e4, np.minimum(hours, 5e4)

    def f(p):
        z = hours / p[1]
        return np.sum(z ** p[0] - failed * (np.log(p[0] / p[1]) + (p[0] - 1) * np.log(z)))

    return f, [1.0, 3e4], None


def gamma(rng):
    seconds = rng.gamma(3.2, 4e-7, 800)

    def f(p):
        z = seconds / p[1]
        return np.sum(z - (p[0] - 1) * np.log(z) + np.log(p[1]) + special.gammaln(p[0]))

    return f, [2.0, 1e-6], None


def student(rng):
    returns = 4e-4 + 8e-3 * rng.standard_t(4, 1500)

    def f(p):
        z, nu = (returns - p[0]) / p[1], p[2]
        constant = special.betaln(nu / 2, 0.5) + np.log(p[1]) + 0.5 * np.log(nu)
        return np.sum(constant + (nu + 1) / 2 * np.log1p(z * z / nu))

    return f, [0.0, 0.01, 8.0], None


def floods(rng):
    flows = 1200 + 350 * ((-np.log(rng.random(150))) ** -0.15 - 1) / 0.15

    def f(p):
        t = 1 + p[2] * (flows - p[0]) / p[1]
        return np.sum(np.log(p[1]) + (1 + 1 / p[2]) * np.log(t) + t ** (-1 / p[2]))

    return f, [1300.0, 450.0, 0.1], None


def lifetime(rng):
    t = np.linspace(1e-7, 2e-5, 100)
    return histogram(
        rng, lambda p: p[0] * np.exp(-t / p[1]) + p[2], [5e3, 2.2e-6, 30], [3e3, 3e-6, 20]
    )


def dose_response(rng):
    molar = np.repeat(np.geomspace(1e-9, 1e-5, 12), 3)

    def model(p):
        return p[0] + (p[1] - p[0]) / (1 + (molar / p[2]) ** p[3])

    return curve(rng, model, [900, 2.4e4, 8e-8, 1.3], 500, [500, 2e4, 2e-7, 1])


def garch(rng):
    returns, variance = np.empty(600), 1e-4
    for i, shock in enumerate(rng.normal(size=returns.size)):
        returns[i] = 3e-4 + np.sqrt(variance) * shock
        variance = 8e-6 + 0.14 * (returns[i] - 3e-4) ** 2 + 0.78 * variance

    def f(p):
        squares = (returns - p[0]) ** 2
        v = signal.lfilter([1], [1, -p[3]], np.append(returns.var(), p[1] + p[2] * squares[:-1]))
        return 0.5 * np.sum(np.log(v) + squares / v)

    return f, [0.0, 1e-5, 0.1, 0.8], [(None, None), (1e-9, None), (0, 1), (0, 1)]


def transit(rng):
    days = 2459000.5 + np.linspace(-0.1, 0.1, 300)

    def model(p):
        return p[0] * (1 - p[1] * np.exp(-(((days - p[2]) / p[3]) ** 4)))

    return curve(rng, model, [5.2e4, 0.011, 2459000.503, 0.04], 80, [5.19e4, 0.01, 2459000.5, 0.05])


def mass_peak(rng):
    mev = np.linspace(5000, 5600, 120)

    def model(p):
        return 5 * p[0] * bell(mev, p[1], p[2]) + p[3] * np.exp(-p[4] * (mev - 5000))

    return histogram(rng, model, [4e3, 5279, 18, 300, 2e-3], [3e3, 5270, 25, 250, 1e-3])


def mixture(rng):
    minutes = np.where(rng.random(600) < 0.36, rng.normal(54, 6, 600), rng.normal(80, 6, 600))

    def f(p):
        mixed = p[0] * bell(minutes, p[1], p[2]) + (1 - p[0]) * bell(minutes, p[3], p[4])
        return -np.sum(np.log(mixed))

    free, positive = (None, None), (0.1, None)
    return f, [0.5, 50, 10, 85, 10], [(0, 1), free, positive, free, positive]


def two_decays(rng):
    ns = np.linspace(0.1, 60, 200)

    def model(p):
        return p[0] * np.exp(-ns / p[1]) + p[2] * np.exp(-ns / p[3]) + p[4]

    return histogram(rng, model, [2e4, 1.8, 4e3, 9, 25], [1.5e4, 1, 5e3, 12, 10])


def logistic(rng):
    columns = np.c_[
        np.ones(1500), rng.normal([45, 5e4, 27, 2010, 0.4], [12, 2e4, 4, 6, 0.2], (1500, 5))
    ]
    outcomes = rng.random(1500) < special.expit(columns @ [-83, 0.04, -2e-5, 0.08, 0.04, -1])

    def f(p):
        z = columns @ p
        return np.sum(np.logaddexp(0, z) - outcomes * z)

    return f, np.zeros(6), None


def claims(rng):
    columns = np.c_[np.ones(1000), rng.uniform(0, [80, 3e4, 200, 1, 15], (1000, 5))]
    means = np.exp(columns @ [0.3, -0.01, 3e-5, 4e-3, 0.5, -0.03])
    counts = rng.negative_binomial(3, 3 / (3 + means))

    def f(p):
        mean, r = np.exp(columns @ p[:6]), p[6]
        ways = special.gammaln(counts + r) - special.gammaln(r)
        return -np.sum(ways + r * np.log(r / (r + mean)) + counts * np.log(mean / (r + mean)))

    return f, [0, 0, 0, 0, 0, 0, 1.0], None


def doublet(rng):
    nm = np.linspace(587.5, 591, 250)

    def model(p):
        lines = p[0] * bell(nm, p[1], p[2]) + p[3] * bell(nm, p[4], p[5])
        return lines + p[6] + p[7] * (nm - 589)

    truth = [900, 588.995, 0.11, 480, 589.592, 0.12, 200, -15]
    return histogram(rng, model, truth, [700, 589.05, 0.15, 600, 589.55, 0.15, 180, 0])


def three_lines(rng):
    kev = np.linspace(1100, 1500, 400)

    def model(p):
        return p[9] + sum(p[i] * bell(kev, p[i + 1], p[i + 2]) for i in (0, 3, 6))

    truth = [2e4, 1173.2, 6, 1.7e4, 1332.5, 7, 3e3, 1460.8, 7.5, 40]
    return histogram(rng, model, truth, [1.5e4, 1170, 8, 1.5e4, 1335, 8, 4e3, 1458, 8, 50])


def through_solver(rng, slopes, initial, times, truth, sigma, start, rtol):
    def model(p, rtol=rtol):
        states = integrate.odeint(slopes, initial, times, (p,), rtol=rtol, atol=1e-3 * rtol)
        return states[1:, -1]

    data = model(truth, 1e-12) + sigma * rng.normal(size=times.size - 1)
    f = chi_square(model, data, sigma)
    f.exact = chi_square(lambda p: model(p, 1e-12), data, sigma)
    return f, start, None


def epidemic(rng, rtol=1e-6):
    def slopes(y, _, p):
        return -p[0] * y[0] * y[1], p[0] * y[0] * y[1] - p[1] * y[1]

    days = np.arange(0.0, 30)
    return through_solver(rng, slopes, [1e4, 5], days, [8e-5, 0.25], 60, [7e-5, 0.2], rtol)


def absorption(rng, rtol=1e-6):
    def slopes(y, _, p):
        return -p[0] * y[0], p[0] * y[0] - p[1] * y[1] / (p[2] + y[1])

    hours = np.linspace(0, 24, 40)
    return through_solver(rng, slopes, [300, 0], hours, [0.9, 35, 90], 3, [0.6, 30, 60], rtol)


FITS = [
    *(normal, weibull, gamma, student, floods, lifetime, dose_response, garch, transit),
    *(mass_peak, mixture, two_decays, logistic, claims, doublet, three_lines),
]
THROUGH_SOLVERS = [epidemic, absorption]
