"""Fit an L2-regularised logistic regression, and compare it with scikit-learn's.

The data is the Breast Cancer Wisconsin (Diagnostic) set of Wolberg, Street and Mangasarian, which
ships with scikit-learn.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import LogisticRegression

import cgcore

Array = NDArray[np.float64]


def load() -> tuple[Array, Array]:
    """Return the standardised features and the labels, which are -1 or 1."""
    features, classes = load_breast_cancer(return_X_y=True)
    return (features - features.mean(axis=0)) / features.std(axis=0), 2.0 * classes - 1


def loss(parameters: Array, features: Array, labels: Array) -> tuple[float, Array]:
    """Return the penalised log loss and its gradient. The last parameter is the intercept."""
    weights, intercept = parameters[:-1], parameters[-1]
    margins = labels * (features @ weights + intercept)
    by_score = -labels * expit(-margins)
    value = np.logaddexp(0, -margins).sum() + weights @ weights / 2
    return value, np.append(features.T @ by_score + weights, by_score.sum())


def fit(features: Array, labels: Array, **options: Any) -> cgcore.Result:
    """Minimise the loss from zero."""
    start = np.zeros(features.shape[1] + 1)
    return cgcore.minimize(loss, start, args=(features, labels), jac=True, tol=1e-6, **options)


def fit_with_scikit_learn(features: Array, labels: Array) -> Array:
    """Return the same model's weights and intercept, found by Newton's method."""
    model = LogisticRegression(solver="newton-cholesky", tol=1e-12).fit(features, labels)
    return np.append(model.coef_, model.intercept_)


def main() -> None:
    """Print the fit and its distance from scikit-learn's."""
    features, labels = load()
    result = fit(features, labels)
    difference = np.max(np.abs(result.x - fit_with_scikit_learn(features, labels)))
    print(f"loss {result.fun:.6f} after {result.nit} iterations and {result.nfev} evaluations")
    print(f"largest difference from scikit-learn's coefficients: {difference:.1e}")


if __name__ == "__main__":
    main()
