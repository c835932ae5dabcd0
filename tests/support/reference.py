"""The methods' definitions in plain NumPy. Nothing here imports cgcore."""

import numpy as np
from numpy.linalg import norm

_CHEN_DU = {"line_search": "wolfe-type", "direction": "projected"}
_SCALED = {"restart": "powell", "accelerate": True}

# Each rule, with the defaults in which it departs from standard directions and strong Wolfe.
RULES = {
    **{
        name: {}
        for name in ["sd", "fr", "prp", "prp+", "hs", "hs+", "dy", "cd", "ls", "fr-prp", "hs-dy"]
    },
    "hz": {"eta": 0.01, "line_search": "hager-zhang"},
    "dk": {"eta": 0.5, "line_search": "hager-zhang"},
    "dl": {"t": 0.1},
    "dl+": {"t": 0.1},
    "mdl": {"t": 0.05},
    "mdl+": {"t": 0.05},
    "yt+": {"t": 0.1, "rho": 1.0},
    "ltw+": {"t": 0.1},
    "chen-du-cd": _CHEN_DU,
    "chen-du-fr-prp": _CHEN_DU,
    "chen-du-ls-cd": _CHEN_DU,
    "chen-du-dy-fr": {"line_search": "wolfe-type"},
    "chen-du-prp": {"mu": 0.5, **_CHEN_DU},
    "chen-du-prp+": {"mu": 0.5, **_CHEN_DU},
    "sun-liu": {"t": 2.0, "line_search": "goldstein"},
    "ba1": {"restart": "powell"},
    "ba2": {"restart": "powell"},
    "ba3": {"restart": "powell"},
    "scaled-ba1": {"u": 0.4, "v": 0.6, "w": 0.8, **_SCALED},
    "scaled-ba2": {"u": 0.3, "v": 0.4, "w": 0.5, **_SCALED},
    "scaled-ba3": {"u": 0.4, "v": 0.6, "w": 0.8, **_SCALED},
}
ALIASES = {
    "pr": "prp",
    "pr+": "prp+",
    "new1": "scaled-ba1",
    "new2": "scaled-ba2",
    "new3": "scaled-ba3",
}
DIRECTIONS = ("standard", "projected")
RESTARTS = ("none", "powell", "periodic")
SEARCHES = {
    "armijo": {"c1": 1e-4, "shrink": 0.5},
    "goldstein": {"c1": 0.38, "c2": 0.75},
    "wolfe": {"c1": 1e-4, "c2": 0.1},
    "strong-wolfe": {"c1": 1e-4, "c2": 0.1},
    "wolfe-type": {"c1": 1e-4, "c2": 0.1},
    "hager-zhang": {"c1": 0.1, "c2": 0.9},
    "exact": {},
}


def settings(method, **overrides):
    """Return every choice that the method's name makes."""
    common = {"direction": "standard", "line_search": "strong-wolfe", "restart": "none"}
    return {**common, "accelerate": False, **RULES[method], **overrides}


def beta(method, g, g0, d, step, f, f0, **overrides):
    """Return the rule's beta after the move from (f0, g0) to (f, g) by step * d."""
    p = settings(method, **overrides)
    y, s = g - g0, step * d
    fr, prp = g @ g / (g0 @ g0), g @ y / (g0 @ g0)
    dy, hs = g @ g / (d @ y), g @ y / (d @ y)
    cd, ls = g @ g / -(g0 @ d), g @ y / -(g0 @ d)

    def modified_secant(theta):
        z = y + theta * s / (s @ s)
        return max(g @ z / (d @ z), 0) - p["t"] * (g @ s) / (d @ z)

    def q():
        return p["mu"] * (y @ y) * (g @ d) / (g0 @ g0) ** 2

    def scaled(denominator):
        return (p["u"] * (g @ g + g0 @ g0) - 2 * p["v"] * (g @ g0)) / (p["w"] * denominator)

    return {
        "sd": lambda: 0.0,
        "fr": lambda: fr,
        "prp": lambda: prp,
        "prp+": lambda: max(prp, 0),
        "hs": lambda: hs,
        "hs+": lambda: max(hs, 0),
        "dy": lambda: dy,
        "cd": lambda: cd,
        "ls": lambda: ls,
        "fr-prp": lambda: np.clip(prp, -fr, fr),
        "hs-dy": lambda: max(0, min(hs, dy)),
        "hz": lambda: max(
            hs - 2 * (y @ y) * (g @ d) / (d @ y) ** 2, -1 / (norm(d) * min(p["eta"], norm(g0)))
        ),
        "dk": lambda: max(hs - (y @ y) * (g @ d) / (d @ y) ** 2, p["eta"] * (g @ d) / (d @ d)),
        "dl": lambda: g @ (y - p["t"] * s) / (d @ y),
        "dl+": lambda: max(hs, 0) - p["t"] * (g @ s) / (d @ y),
        "mdl": lambda: (g @ y - p["t"] * (g0 @ s)) / (d @ y),
        "mdl+": lambda: max(hs, 0) - p["t"] * (g0 @ s) / (d @ y),
        "yt+": lambda: modified_secant(p["rho"] * (6 * (f0 - f) + 3 * (g0 + g) @ s)),
        "ltw+": lambda: modified_secant(max(2 * (f0 - f) + (g0 + g) @ s, 0)),
        "chen-du-cd": lambda: cd,
        "chen-du-fr-prp": lambda: max(min(fr, prp), 0),
        "chen-du-ls-cd": lambda: max(min(ls, cd), 0),
        "chen-du-dy-fr": lambda: dy if g0 @ g0 <= g @ d else fr,
        "chen-du-prp": lambda: prp - q(),
        "chen-du-prp+": lambda: prp - min(prp, q()),
        "sun-liu": lambda: norm(g) / (p["t"] * norm(d)),
        "ba1": lambda: y @ y / -(g0 @ d),
        "ba2": lambda: y @ y / (g0 @ g0),
        "ba3": lambda: y @ y / (d @ y),
        "scaled-ba1": lambda: scaled(-(g0 @ d)),
        "scaled-ba2": lambda: scaled(g0 @ g0),
        "scaled-ba3": lambda: scaled(d @ y),
    }[method]()


def direction(form, g, d, beta):
    """Return the new direction."""
    gradient_weight = {"standard": 1.0, "projected": 1 + beta * (g @ d) / (g @ g)}[form]
    return beta * d - gradient_weight * g


def acceptable(search, step, d, start, end, earlier=(), nonmonotone=1, **overrides):
    """Tell whether a step satisfies the search's conditions.

    `start` and `end` are (f, g) before and after the step, `earlier` the values of f before
    `start`. The slack allows for slopes summed in another order, and for nothing more.
    """
    constants = {**SEARCHES[search], **overrides}
    c1, c2 = constants.get("c1"), constants.get("c2")
    (p0, g0), (p, g) = start, end
    slope0, slope = g0 @ d, g @ d
    values = [*earlier, p0]
    ceiling = max(values[-nonmonotone:])
    slope_slack = 1e-14 * (abs(g0) + abs(g)) @ abs(d)
    value_slack = 4e-16 * abs(ceiling) + step * slope_slack

    if search == "exact":
        return p <= p0 + value_slack and abs(slope) <= 1e-7 * abs(slope0)
    if search == "wolfe-type":
        decreases = p <= ceiling - c1 * step**2 * (d @ d) + value_slack
        return decreases and slope >= -2 * c2 * step * (d @ d) - slope_slack
    decreases = p <= ceiling + c1 * step * slope0 + value_slack
    if search == "armijo":
        return decreases
    if search == "goldstein":
        return decreases and p >= p0 + c2 * step * slope0 - value_slack
    flattens = slope >= c2 * slope0 - slope_slack
    if search == "wolfe":
        return decreases and flattens
    if search == "strong-wolfe":
        return decreases and abs(slope) <= -c2 * slope0 + slope_slack
    assert search == "hager-zhang"
    eps = 1e-6 * np.average(np.abs(values), weights=0.7 ** np.arange(len(values))[::-1])
    nearly_decreases = slope <= (2 * c1 - 1) * slope0 + slope_slack and p <= p0 + eps + value_slack
    return flattens and (decreases or nearly_decreases)


def linear_cg(matrix, b, x, iterations):
    """Return the iterates of Hestenes and Stiefel's method for matrix @ x = b."""
    iterates = []
    residual = d = b - matrix @ x
    for _ in range(iterations):
        step = residual @ residual / (d @ matrix @ d)
        x, previous = x + step * d, residual
        residual = residual - step * matrix @ d
        d = residual + residual @ residual / (previous @ previous) * d
        iterates.append(x)
    return iterates
