"""Seeded convex problems whose minimum is known, so that a solver's verdict can be judged.

The seed chooses the family, a quadratic or a log-sum-exp, a box or none, and a gradient or none.
Two problems in three have a gradient.
"""

import numpy as np

FAMILIES = ("plain", "ill-conditioned", "units", "offset f", "offset x", "collinear", "all")
VERDICTS = ("success", "false success", "false failure", "failure")
SIZES = [1, 2, 3, 4, 5, 8, 12, 20, 40, 80]


class Problem:
    """Call it for f, or for f and g if it `has_gradient`."""

    def __init__(self, seed):
        self._rng = rng = np.random.default_rng(seed)
        self.family, self.quadratic = FAMILIES[seed % 7], seed // 7 % 2 == 0
        boxed, self.has_gradient = seed // 14 % 2 == 1, seed // 28 % 3 != 2
        n = rng.choice(SIZES[: 10 if self.has_gradient else 7])

        if self.family == "ill-conditioned":
            decades = rng.uniform(4, 12)
        else:
            decades = rng.uniform(0, 8 if self.family == "all" else 3)
        exponents = np.linspace(0, 1, n) - rng.choice([0, 0.5, 1]) * (decades > 3)
        rotation = np.linalg.qr(rng.normal(size=(n, n)))[0]
        self.root = np.sqrt(10 ** (decades * exponents))[:, None] * rotation  # Of the Hessian.
        if self.family == "collinear":  # As in a regression on dates.
            self.root += 10 ** rng.uniform(2, 5) * self.root[:, :1] * (np.arange(n) > 0)
        exponents = rng.uniform(-1, 1, n)
        self.unit = 10 ** (
            exponents * (rng.uniform(2, 8) if self.family in ("units", "all") else 0)
        )
        self.constant = 0.0
        if self._has("offset f"):
            self.constant = rng.choice([-1, 1]) * 10 ** rng.uniform(2, 12)
        self.best = self.unit * rng.normal(size=n)
        if self._has("offset x"):
            self.best *= 10 ** rng.uniform(2, 8)
        away = rng.normal(size=n)
        if self.family == "collinear" or (decades > 3 and rng.random() < 0.5):
            away = np.linalg.solve(self.root, away)

        self.weights = rng.uniform(0.5, 1.5, 3 * n + 2)
        self.weights /= self.weights.sum()
        rows = rng.normal(size=(self.weights.size, n))
        self.rows = (rows - self.weights @ rows) @ self.root / np.sqrt(n)

        lower, upper = self._draw_box(rng.integers(9, size=n) if boxed else np.full(n, 8))
        self.bounds = np.c_[lower, upper] if boxed else None
        self.x0 = np.clip(self.best + self.unit * away, lower, upper)

    def _has(self, feature):
        return self.family == feature or (self.family == "all" and self._rng.random() < 0.4)

    def _draw_box(self, kind):
        """A bound is active (0, 1), degenerate (2), fixing (3), inactive (4 to 6) or absent."""
        below, above = self.unit * 10 ** self._rng.uniform(-1, 1, (2, kind.size))
        sign = np.isin(kind, (0, 3)) * 1.0 - (kind == 1)
        self.multipliers = 10 ** self._rng.uniform(-2, 1, kind.size) * sign
        below = np.select([np.isin(kind, (0, 2, 3)), np.isin(kind, (1, 4, 5))], [0, below], np.inf)
        above = np.select([np.isin(kind, (1, 3)), np.isin(kind, (4, 5, 6))], [0, above], np.inf)
        return self.best - below, self.best + above

    def gap(self, x):
        """Return f less its minimum, without the constant's rounding, and the gradient."""
        z = (x - self.best) / self.unit
        if self.quadratic:
            y = self.root @ z
            value, gradient = y @ y / 2, y @ self.root
        else:
            y = self.rows @ z + np.log(self.weights)
            terms = np.exp(y - y.max())
            value, gradient = y.max() + np.log(terms.sum()), terms / terms.sum() @ self.rows
        return value + self.multipliers @ z, (gradient + self.multipliers) / self.unit

    def __call__(self, x):
        value, gradient = self.gap(x)
        return (value + self.constant, gradient) if self.has_gradient else value + self.constant

    def verdict(self, result):
        """Return one of VERDICTS."""
        spacing = np.spacing(np.abs(self.best)) / self.unit
        rounding = np.finfo(float).eps * (abs(self.constant) + 4)
        rounding += np.sum((self.root * spacing) ** 2) / 2
        gap, first = self.gap(result.x)[0], self.gap(self.x0)[0]
        if result.success:
            return "false success" if gap > max(1e-3, 1000 * rounding, 1e-6 * first) else "success"
        return "false failure" if gap <= max(1e-9 * min(1, first), 10 * rounding) else "failure"

    def solve(self, minimize, **options):
        jac = self.has_gradient or None
        return minimize(self, self.x0, jac=jac, bounds=self.bounds, **options)
