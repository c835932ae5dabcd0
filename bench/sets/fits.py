"""Small fits on scikit-learn's bundled data. Each function returns fg, x0 and any bounds."""

import numpy as np
from counting import Box
from scipy import linalg, special


def data(name, standardised=False, intercept=False, rows=None):
    from sklearn import datasets

    table, y = getattr(datasets, f"load_{name}")(
        return_X_y=True, **({"scaled": False} if name == "diabetes" else {})
    )
    table, y = table[:rows], y[:rows]
    if standardised:
        table = (table - table.mean(0)) / np.where(table.std(0) > 0, table.std(0), 1)
    return np.column_stack([table, np.ones(len(y))]) if intercept else table, y


def _linear_model(table, loss, ridge=0.0, outputs=()):
    """`loss` maps the predictions to their summed loss and its slopes."""

    def fg(w):
        f, slopes = loss(table @ w)
        return f + ridge * np.vdot(w, w) / 2, table.T @ slopes + ridge * w

    return fg, np.zeros((table.shape[1], *outputs))


def _squares(y):
    return lambda z: (np.vdot(z - y, z - y) / 2, z - y)


def _logistic(y):
    return lambda z: (np.sum(np.logaddexp(0, z) - y * z), special.expit(z) - y)


def _poisson(y):
    return lambda z: (np.sum(np.exp(z) - y * z), np.exp(z) - y)


def _softmax(labels):
    chosen = np.eye(labels.max() + 1)[labels]

    def loss(z):
        z = z - z.max(1, keepdims=True)
        z -= np.log(np.exp(z).sum(1, keepdims=True))
        return -np.vdot(chosen, z), np.exp(z) - chosen

    return loss


def raw_least_squares():
    table, y = data("diabetes", intercept=True)
    return _linear_model(table, _squares(y))


def raw_huber():
    table, y = data("diabetes", intercept=True)
    return _linear_model(table, lambda z: (special.huber(30, z - y).sum(), np.clip(z - y, -30, 30)))


def raw_poisson():
    table, y = data("diabetes", intercept=True)
    return _linear_model(table, _poisson(y))


def raw_logistic():
    table, y = data("breast_cancer", intercept=True)
    return _linear_model(table, _logistic(y), 1.0)


def logistic():
    table, y = data("breast_cancer", standardised=True, intercept=True)
    return _linear_model(table, _logistic(y), 0.1)


def raw_softmax():
    table, y = data("wine", intercept=True)
    return _linear_model(table, _softmax(y), 1.0, (3,))


def digits_softmax():
    table, y = data("digits", intercept=True, rows=800)
    return _linear_model(table, _softmax(y), 1.0, (10,))


def _network(table, loss, hidden, outputs, ridge):
    """One hidden layer of tanh units, with all weights in one flat vector."""
    cut = table.shape[1] * hidden

    def fg(w):
        first, second = w[:cut].reshape(-1, hidden), w[cut:-outputs].reshape(hidden, outputs)
        units = np.tanh(table @ first)
        f, slopes = loss(units @ second + w[-outputs:])
        inner = table.T @ (slopes @ second.T * (1 - units * units))
        g = np.concatenate([inner.ravel(), (units.T @ slopes).ravel(), slopes.sum(0)])
        return f + ridge * (w @ w) / 2, g + ridge * w

    return fg, 0.3 * np.random.default_rng(0).standard_normal(cut + (hidden + 1) * outputs)


def classifying_network():
    table, y = data("iris", standardised=True, intercept=True)
    return _network(table, _softmax(y), 8, 3, 0.1)


def regressing_network():
    table, y = data("diabetes", standardised=True, intercept=True)
    return _network(table, _squares(((y - y.mean()) / y.std())[:, None]), 6, 1, 1.0)


def _gaussian_process(table, y):
    """The logarithms of a squared length for each column, the variance and the noise."""
    y, distances = (y - y.mean()) / y.std(), (table[:, None] - table) ** 2 / 2

    def fg(logs):
        rates, (variance, noise) = np.exp(-logs[:-2]), np.exp(logs[-2:])
        kernel = variance * np.exp(-distances @ rates)
        try:
            factor = linalg.cho_factor(kernel + noise * np.eye(y.size))
        except (linalg.LinAlgError, ValueError):
            return np.inf, np.zeros_like(logs)
        inverse = linalg.cho_solve(factor, np.eye(y.size))
        alpha = inverse @ y
        slopes = (inverse - np.outer(alpha, alpha)) / 2
        lengths = rates * np.tensordot(slopes * kernel, distances)
        g = np.append(lengths, [np.vdot(slopes, kernel), noise * np.trace(slopes)])
        return y @ alpha / 2 + np.log(np.diag(factor[0])).sum(), g

    return fg, np.zeros(table.shape[1] + 2)


def gaussian_process():
    return _gaussian_process(*data("diabetes", standardised=True, rows=100))


def _curve(model, truth, start, noise):
    """Least squares on noisy samples. `model` returns the curve and its Jacobian."""
    clean = model(np.array(truth, float))[0]
    samples = clean + noise * np.random.default_rng(0).standard_normal(clean.size)

    def fg(p):
        curve, jacobian = model(p)
        return np.sum((curve - samples) ** 2) / 2, np.array(jacobian) @ (curve - samples)

    return fg, np.array(start, float)


def decay_curve():
    t = np.linspace(0, 20, 200)

    def model(p):
        fast, slow = np.exp(-p[1] * t), np.exp(-p[3] * t)
        jacobian = [fast, -p[0] * t * fast, slow, -p[2] * t * slow, np.ones_like(t)]
        return p[0] * fast + p[2] * slow + p[4], jacobian

    return _curve(model, [80, 1.3, 30, 0.2, 5], [50, 1, 50, 0.1, 0], 1.0)


def spectral_peaks():
    t = np.linspace(400, 700, 300)

    def model(p):
        height, centre, width = p.reshape(3, -1, 1)
        z = (t - centre) / width
        bell = np.exp(-z * z / 2)
        slope = height * bell * z / width
        return (height * bell).sum(0), np.concatenate([bell, slope, slope * z])

    truth = [3, 5, 2, 4, 470, 520, 555, 630, 12, 18, 10, 25]
    return _curve(model, truth, [3, 3, 3, 3, 460, 510, 570, 620, 20, 20, 20, 20], 0.1)


def nonnegative_regression():
    table, y = data("diabetes", standardised=True, intercept=True)
    return *_linear_model(table, _squares(y)), Box(0.0)


def nonnegative_coding():
    """One digit as a non-negative mixture of 300 others."""
    images = data("digits", rows=301)[0]
    return *_linear_model(images[1:].T, _squares(images[0])), Box(0.0)


def factorisation():
    """Non-negative factors of rank 6, stacked in one matrix."""
    images = data("digits", rows=150)[0]

    def fg(factors):
        left, right = factors[:150], factors[150:]
        misfit = left @ right.T - images
        return np.vdot(misfit, misfit) / 2, np.concatenate([misfit @ right, misfit.T @ left])

    return fg, 1.8 * np.random.default_rng(0).random((150 + 64, 6)), Box(0.0)


def _dual_svm(kernel, y, cost):
    products = (kernel + 1) * np.outer(2 * y - 1, 2 * y - 1)

    def fg(alpha):
        margins = products @ alpha
        return alpha @ margins / 2 - alpha.sum(), margins - 1

    return fg, np.zeros(y.size), Box(0.0, cost)


def linear_svm():
    table, y = data("breast_cancer", standardised=True, rows=400)
    return _dual_svm(table @ table.T, y, 1.0)


def kernel_svm():
    table, y = data("digits", rows=400)
    squares = (table * table).sum(1)
    return _dual_svm(
        np.exp(-5e-4 * (squares[:, None] + squares - 2 * table @ table.T)), y % 2, 10.0
    )


def sparse_logistic():
    """An L1 penalty, by splitting each weight into two non-negative parts."""
    table, y = data("breast_cancer", standardised=True, intercept=True)
    smooth, start = _linear_model(np.hstack([table, -table]), _logistic(y))

    def fg(w):
        f, g = smooth(w)
        return f + w.sum(), g + 1

    return fg, start, Box(0.0)


def bounded_gaussian_process():
    table = data("wine", standardised=True, rows=120)[0]
    return *_gaussian_process(table[:, 1:], table[:, 0]), Box(np.log(1e-2), np.log(1e2))


def bounded_peaks():
    fg, start = spectral_peaks()
    lower, upper = np.repeat([0.0, 400, 11], 4), np.repeat([np.inf, 700, 22], 4)
    return fg, start, Box(lower, upper)


UNBOUNDED = [
    raw_least_squares,
    raw_huber,
    raw_poisson,
    raw_logistic,
    logistic,
    raw_softmax,
    digits_softmax,
    classifying_network,
    regressing_network,
    gaussian_process,
    decay_curve,
    spectral_peaks,
]
BOUNDED = [
    nonnegative_regression,
    nonnegative_coding,
    factorisation,
    linear_svm,
    kernel_svm,
    sparse_logistic,
    bounded_gaussian_process,
    bounded_peaks,
]
