"""Seeded objectives, and a record of the vectors of each iteration of a solve."""

from types import SimpleNamespace

import numpy as np

import cgcore


def positive_definite(rng, n, condition):
    basis = np.linalg.qr(rng.standard_normal((n, n)))[0]
    matrix = basis * np.geomspace(1, condition, n) @ basis.T
    return (matrix + matrix.T) / 2


def landscape(seed, n=12, ripple=0.0):
    """Return (fg, x0) for a quartic bowl, which is convex unless it has a ripple."""
    rng = np.random.default_rng(seed)
    matrix, b = positive_definite(rng, n, 100) / 10, rng.standard_normal(n)

    def fg(x):
        f = x @ matrix @ x / 2 - b @ x + np.sum(x**4 / 8 + ripple * np.cos(3 * x))
        return f, matrix @ x - b + x**3 / 2 - 3 * ripple * np.sin(3 * x)

    return fg, 2 * rng.standard_normal(n)


def random_move(seed, n=9):
    """Return the arguments of a beta rule after an arbitrary step along a descent direction."""
    rng = np.random.default_rng(seed)
    g0, d, noise = rng.standard_normal((3, n)) * 10 ** rng.uniform(-1, 1, (3, 1))
    d *= -np.sign(g0 @ d)
    g = rng.uniform(-1, 1.5) * g0 + noise
    f0 = rng.standard_normal()
    return {"g": g, "g0": g0, "d": d, "step": rng.uniform(0.1, 3), "f": f0 - rng.random(), "f0": f0}


def trace(fg, x0, iterations, **options):
    """Return a record of each iteration, until the gradient nears the rounding error in f.

    A record has the point before (x0, f0, g0) and after (x, f, g), the direction d that was
    searched, the one planned next, the points that were evaluated, and the columns of `history`.
    """
    evaluated = []

    def recording(x):
        evaluated.append(x.copy())
        return fg(x)

    solver = cgcore.Solver(x0, **{"gtol": 1e-4, "history": True, **options})
    x, (f, g) = x0, fg(x0)
    records = []
    while len(records) < iterations and not solver.done:
        solver.step(recording, jac=True)
        if solver.result.nit == len(records):
            break
        record = SimpleNamespace(x0=x, f0=f, g0=g, evaluated=evaluated.copy())
        evaluated.clear()
        x, f, g = record.x, record.f, record.g = solver.x.copy(), solver.f, solver.g.copy()
        record.next_d = None if solver.done else solver.d.copy()
        for column in "step", "beta", "slope", "restarted":
            setattr(record, column, solver.result.history[column][-1])
        record.d = -record.g0 if record.restarted or not records else records[-1].next_d
        records.append(record)
    assert records, solver.result.message
    return records
