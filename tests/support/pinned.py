"""What tests/compatibility asks of the release and of today's code alike.

The objectives use + - * / and sums in order, so their bits depend on neither libm nor BLAS.
"""

import functools
import hashlib
import inspect
import io
import itertools
import json
import lzma
import zipfile
from pathlib import Path

import numpy as np

import cgcore
from cgcore import batch, kernels, legacy, problems

DATA = Path(__file__).parents[1] / "compatibility/data"
SEARCHES = (
    *("armijo", "goldstein", "wolfe", "strong-wolfe"),
    *("wolfe-type", "hager-zhang", "approximate-wolfe", "exact"),
)
COUNTERS = "nit", "nfev", "njev", "nrestart", "nsearch", "naccelerated", "nnonfinite"
COLUMNS = "f", "gnorm", "nfev", "step", "beta", "restarted", "slope"


def stored_json(name):
    return json.loads((DATA / f"{name}.json").read_text())


@functools.cache
def stored_archive(name):
    return zipfile.ZipFile(io.BytesIO(lzma.decompress((DATA / f"{name}.zip.xz").read_bytes())))


def total(terms):
    return np.cumsum(terms)[-1]


def valley(x):
    """Rosenbrock's function of pairs, whose only minimiser is all ones."""
    a, b = x[::2], x[1::2]
    wall, g = b - a * a, np.empty_like(x)
    g[::2], g[1::2] = -400 * a * wall - 2 * (1 - a), 200 * wall
    return total(100 * wall * wall + (1 - a) * (1 - a)), g


def bowl(x):
    r, weights = x - 1, 1.0 + np.arange(x.size) % 7 * 3
    return total(weights * r * r + r * r * r * r), 2 * weights * r + 4 * r * r * r


def walled(x):
    return valley(x) if np.max(np.abs(x)) < 1.25 else (np.nan, np.full(x.size, np.nan))


def barrier(x):
    shifted = x + 1.5
    return (total(9 * x + 1 / shifted), 9 - 1 / shifted / shifted) if min(x) > -1.5 else (np.inf, x)


def rounded(x):
    f, g = bowl(x)
    return (f + 1e9) - 1e9, (g + 1e9) - 1e9 + 3e-8


OBJECTIVES = {
    "valley": valley,
    "bowl": bowl,
    "walled": walled,
    "barrier": barrier,
    "rounded": rounded,
    "raised": lambda x: (bowl(x)[0] + 1e12, bowl(x)[1]),
    "uphill": lambda x: (bowl(x)[0], -bowl(x)[1]),
    "biased": lambda x: (bowl(x)[0], bowl(x)[1] + 0.5),
    "slope": lambda x: (-total(x), -np.ones(x.size)),
    "dome": lambda x: (-total(x * x), -2 * x),
    "kink": lambda x: (total(np.abs(x - 0.3)), np.where(x > 0.3, 1.0, -1.0)),
    "undefined": lambda x: (np.nan, x),
}


def start(n):
    return np.resize([-1.2, 1.0, -0.5, 0.8, 0.3, -0.7], n)


def diagonal(n):
    return 1 / (2.0 + np.arange(n) % 5)


def smoothing(g):
    return (4 * g + np.roll(g, 1) + np.roll(g, -1)) / 16


def matrix(n):
    return np.array([smoothing(row) for row in np.eye(n)])


def with_objects(options, n):
    """Replace the name of a preconditioner by the thing itself."""
    makers = {"diagonal": diagonal, "matrix": matrix, "callable": lambda n: smoothing}
    if "preconditioner" in options:
        return options | {"preconditioner": makers[options["preconditioner"]](n)}
    return options


def named_solves():
    """Yield (objective, n, options). Only the writer calls this; the tests read its list."""
    methods = [name for name in cgcore.METHODS if name != "auto"]
    for method in methods:
        yield "valley", 6, {"method": method, "maxiter": 150}
        yield "bowl", 37, {"method": method, "preconditioner": "diagonal", "maxiter": 40}
        for search in SEARCHES:
            yield "valley", 6, {"method": method, "line_search": search, "maxiter": 12}
    variations = (
        {"accelerate": True},
        {"accelerate": True, "preconditioner": "callable", "restart": "powell"},
        {"restart": "powell", "psi": 0.1},
        {"restart": "periodic", "restart_period": 3},
        {"direction": "projected"},
        {"direction": "projected", "preconditioner": "diagonal"},
        {"preconditioner": "callable"},
        {"max_step": 0.2},
        {"initial_step": 30.0, "norm": 2},
        {"maxfev": 17},
        {"gtol": 0, "grtol": 1e-3},
        {"ftol": 1e-3},
        {"xtol": 1e-2},
        {"f_target": 3.0},
    )
    in_turn = itertools.cycle(["fr", "prp+", "hz", "dy", "mdl+", "hs", "dk", "yt+", "scaled-ba1"])
    for search in SEARCHES:
        common = {"line_search": search, "maxiter": 40}
        for options in variations:
            yield "valley", 6, {"method": next(in_turn), **common, **options}
        for objective in list(OBJECTIVES)[1:]:
            for options in {"gtol": 0, "maxiter": 200}, {"accelerate": True}:
                yield objective, 6, {"method": next(in_turn), **common, **options}
        yield "bowl", 2051, {"method": next(in_turn), **common, "maxiter": 15}
    for search in "armijo", "wolfe", "strong-wolfe":
        yield (
            "valley",
            6,
            {"method": "prp+", "line_search": search, "nonmonotone": 5, "maxiter": 60},
        )
    for scheme in "2-point", "3-point":
        yield "valley", 6, {"method": "prp+", "jac": scheme, "maxiter": 8}
    for options in {}, {"accelerate": True, "preconditioner": "diagonal"}:
        yield "bowl", 200_003, {"method": "hz", "threads": 2, "maxiter": 6, **options}


def solve(objective, n, options):
    fg, options = OBJECTIVES[objective], {"jac": True, "history": True, **with_objects(options, n)}
    fun = fg if options["jac"] is True else lambda x: fg(x)[0]
    with np.errstate(all="ignore"):
        return cgcore.minimize(fun, start(n), **options)


def fingerprint(result):
    """The reason, the counters, and a digest of the bits of the answer and of every iteration."""
    history = [] if result.history is None else [result.history[name] for name in COLUMNS]
    numbers = np.concatenate([[result.fun, result.gnorm], result.x, result.jac, *history])
    numbers[np.isnan(numbers)] = np.nan  # Its sign depends on the processor.
    digest = hashlib.sha256(numbers.astype("<f8").tobytes()).hexdigest()[:16]
    return [result.reason, *(result.stats[name] for name in COUNTERS), digest]


def public_interface():
    """Map each public name to its parameters as [name, kind, default], or to None."""
    found = {}
    for module in cgcore, batch, kernels, legacy, problems:
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = _parameters(thing)
            for owner in thing.__mro__ if inspect.isclass(thing) else ():
                if owner.__module__.startswith("cgcore"):
                    for member in vars(owner):
                        if member == "__call__" or not member.startswith("_"):
                            found[f"{path}.{member}"] = _parameters(getattr(thing, member))
    return found


def _parameters(thing):
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, dict)):
        return None
    parameters = inspect.signature(thing).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]
