"""Asking a quadratic model of f whether any decrease above the noise is left.

The curvature along each axis says nothing of a narrow valley. So the whole Hessian is measured,
and then f along its eigenvectors, until these confirm it (after Brent's principal axes, 1973).
"""

import numpy as np

from cgcore._differences.lines import Lines, Site
from cgcore._differences.repairs import FARTHEST
from cgcore._differences.stencil import Indices, Stencil, Vector

MOST_VARIABLES = 300  # The Hessian costs n^2 / 2 calls.
CLEAR_GAIN = 3.0  # Multiples of the noise by which the lowest of many values is lower by no chance.

# The next three were tuned on noisy bowls, fits, and straight, curved and kinked valleys.
_BEND = 80.0  # Multiples of the noise by which f should bend over a line of the model.
_SPREAD = 2.5  # The factor by which it may miss that.
_BLUNT = 0.37  # Half a step has 0.25 of the bend of a parabola, and 0.5 of that of a kink.
_PASSES = 5
_ROUNDS = 10


def is_minimum(axes: Lines, stencil: Stencil, chosen: Indices, noise: float) -> bool:
    """Tell whether f is shown to be within its noise of a minimum over the chosen variables.

    If it is not, the site has probably seen a lower point by the end.
    """
    site = axes.site
    bend = noise * max(_BEND, 25 * np.sqrt(chosen.size))  # Errors in n^2 entries add up.
    stencil = stencil.part(chosen)
    stretched = stencil.bend < bend / _SPREAD
    _stretch(axes, chosen, stencil, bend, FARTHEST * site.size[chosen], np.inf)
    if chosen.size > MOST_VARIABLES or not np.all(stencil.rise >= bend / _SPREAD):
        shift = np.zeros(site.x.size)
        shift[chosen] = _newton(stencil, noise)
        _search(site, shift, noise)
        return False
    # A kink along an axis could hide beside the parabola of another, once they are mixed.
    smooth = _are_parabolic(axes, chosen[stretched], stencil.part(stretched))
    directions = np.zeros((chosen.size, site.x.size))
    directions[np.arange(chosen.size), chosen] = 1.0
    lines, units = Lines(site, directions), np.full(site.x.size, np.inf)
    units[chosen] = stencil.steps / np.sqrt(stencil.rise)
    for _ in range(_PASSES):
        directions = _principal_axes(lines, stencil, bend, noise)
        if not np.all(np.isfinite(directions)):
            return False
        lines = Lines(site, directions)
        longest = np.maximum(FARTHEST / np.abs(directions / site.size).max(axis=1), 1.0)
        stencil = lines.measure(lines.all, np.ones(chosen.size))
        predicted = (stencil.steps == 1) & (np.abs(np.log(stencil.rise / bend)) < np.log(_SPREAD))
        _stretch(lines, lines.all, stencil, bend, longest, _SPREAD * bend)
        steps = _newton(stencil, noise)
        gain = -0.5 * stencil.slope @ steps
        if not gain <= noise:
            _search(site, np.nan_to_num(steps) @ directions, noise)
        if not np.all(stencil.rise >= bend / _SPREAD):  # A plateau may hide a well.
            return False
        if predicted.all():
            # A gain that the search could not tell from noise does not count.
            if not gain <= (CLEAR_GAIN + 1) * noise:
                return False
            if not (smooth and _are_parabolic(lines, lines.all, stencil)):
                return False
            flattest_first = np.argsort(-np.linalg.norm(directions / units, axis=1))
            _follow_valley(site, directions[flattest_first], bend)
            return site.lowest >= site.f - CLEAR_GAIN * noise
    return False


def _are_parabolic(lines: Lines, indices: Indices, stencil: Stencil) -> bool:
    half = lines.measure(indices, stencil.steps / 2)
    return bool(np.all(half.rise <= _BLUNT * stencil.rise))


def _stretch(
    lines: Lines, indices: Indices, stencil: Stencil, bend: float, longest: Vector, most: float
) -> None:
    """Change the steps until f bends by about `bend` over each, or by no more than `most`."""
    longest = np.minimum(longest, 0.99 * lines.widest[indices])
    short, long = np.zeros(indices.size), np.full(indices.size, np.inf)
    for _ in range(_ROUNDS):
        steps = stencil.steps
        too_short, too_long = stencil.bend < bend / _SPREAD, ~(stencil.bend <= most)
        short, long = np.where(too_short, steps, short), np.where(too_long, steps, long)
        wrong = np.flatnonzero((too_short & (steps < longest) | too_long) & (longest > 0))
        if not wrong.size:
            return
        proposed = steps * np.clip(np.nan_to_num(np.sqrt(bend / stencil.bend)), 0.01, 10.0)
        inside = (1.2 * short < proposed) & (proposed < long / 1.2)
        proposed = np.minimum(np.where(inside, proposed, np.sqrt(short) * np.sqrt(long)), longest)
        stencil.put(wrong, lines.measure(indices[wrong], proposed[wrong]), wrong >= 0)


def _principal_axes(lines: Lines, stencil: Stencil, bend: float, noise: float) -> Vector:
    """Return conjugate directions, each long enough to have this bend."""
    assert lines.directions is not None
    # Each corner is halfway between two points of the box, and so is in it.
    up = lines.above >= lines.below
    scale = np.where(2 * stencil.steps <= np.maximum(lines.above, lines.below), 1.0, 0.5)
    edges = (np.where(up, scale, -scale) * stencil.steps)[:, None] * lines.directions
    rises = scale**2 * stencil.rise
    changes = np.where(up, scale, -scale) * stencil.steps * stencil.slope + rises / 2
    hessian = np.diag(rises)
    for i in range(1, len(edges)):
        cross = lines.site.shifted(edges[i] + edges[:i]) - changes[i] - changes[:i]
        hessian[i, :i] = hessian[:i, i] = cross
    if not np.all(np.isfinite(hessian)):
        return np.full_like(edges, np.nan)
    lengths = np.sqrt(rises)
    values, vectors = np.linalg.eigh(hessian / np.outer(lengths, lengths))
    values = np.maximum(np.abs(values), noise / rises.max())
    return np.asarray((vectors * np.sqrt(bend / values)).T @ (edges / lengths[:, None]))


def _follow_valley(site: Site, directions: Vector, bend: float) -> None:
    """Go along the first direction and back to the floor along the others, in case it curves."""
    across = directions[1:]
    for shift in (2 * directions[0], -2 * directions[0]) if across.size else ():
        for _ in range(_PASSES):
            change = site.shifted(shift[None])[0]
            for _ in range(3):
                ahead, behind = site.shifted(shift + across), site.shifted(shift - across)
                rises = np.maximum(ahead + behind - 2 * change, bend / _SPREAD)
                shift = shift + np.nan_to_num((behind - ahead) / (2 * rises)) @ across
                last, change = change, site.shifted(shift[None])[0]
                if not last - change > 0.1 * abs(last):
                    break
            if not change < bend:
                break
            shift = 2 * shift


def _newton(stencil: Stencil, noise: float) -> Vector:
    fall = np.where(stencil.change > 3 * noise, -stencil.slope * stencil.steps, 0.0)
    return fall * (stencil.steps / np.maximum(stencil.bend, noise))


def _search(site: Site, shift: Vector, noise: float) -> None:
    """Try multiples of a shift that should lower f. The site remembers the best."""
    shift = np.nan_to_num(shift)
    if np.array_equal(site.clip(site.x + 0.25 * shift), site.x):
        return
    change = site.shifted(shift[None])[0]
    factor = 2.0 if change < 0 else 0.25
    for _ in range(_ROUNDS):
        shift = factor * shift
        last, change = change, site.shifted(shift[None])[0]
        if (last < 0 and not change < last) or (factor < 1 and abs(change) <= noise):
            return
