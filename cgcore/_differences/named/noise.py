"""Measuring the noise of f, meaning the change in it that no smooth function accounts for."""

import math

import numpy as np

from cgcore._differences.lines import SINGLE, BasePoint, irregular
from cgcore._differences.repairs import FARTHEST
from cgcore._differences.stencil import Vector

_POINTS = 8  # Of a table of differences, besides x.
_BETWEEN = 4.382  # A place in that table, and the weights of Lagrange's formula for it.
_WEIGHTS = np.array(
    [
        math.prod((_BETWEEN - j) / (i - j) for j in range(_POINTS + 1) if j != i)
        for i in range(_POINTS + 1)
    ]
)
_DEVIATIONS = 3.0  # The noise is this many standard deviations.
_FINEST = 1e-9  # What persists over this fraction of a variable is taken for a jump.


def scatter(base: BasePoint) -> float:
    """Return the noise that every value has, from a table of differences along a short line.

    Moré and Wild, SIAM J. Sci. Comput. 33 (2011) 1292-1314: the k-th differences of noise have
    binomial(2k, k) times its variance, while those of a smooth function die away.
    """
    spacing = 10 * math.sqrt(base.rounding) * base.size
    # A small variable may be one in small units.
    spacing = np.minimum(spacing, np.where(base.x == 0, np.inf, 1e-2 * np.abs(base.x)))
    least = 1e-14 * np.abs(base.x)
    for attempt in range(4):
        shift = _inward(base, _POINTS * spacing) / _POINTS
        shift = (base.x + shift) - base.x  # Equal spacing, to the last bit.
        changes = np.append(0.0, base.shifted_by_each(np.arange(1, _POINTS + 1)[:, None] * shift))
        if np.count_nonzero(np.diff(changes)) <= _POINTS // 2:
            return quantum(base, _POINTS * np.maximum(spacing, 1e-7 * base.size))
        deviation = _deviation(changes)
        # The noise of values far above f says nothing of that of f.
        if not (deviation >= 0 and np.abs(changes).max() <= max(abs(base.f), 1e3 * deviation)):
            spacing = np.maximum(spacing / 1000, least)
        elif base.rounding == SINGLE and not attempt and deviation > 3 * SINGLE * abs(base.f):
            spacing = spacing / 30  # So long a line may have crossed a kink.
        else:
            break
    if not deviation >= 0:
        return 0.0
    # Rounded values can lie on a parabola by chance, but then one between them does not.
    between = base.shifted(_BETWEEN * shift)
    return float(np.fmax(_DEVIATIONS * deviation, 2 * abs(between - _WEIGHTS @ changes)))


def _deviation(values: Vector) -> float:
    """Return the level at which three orders of differences agree, or NaN if none do."""
    scale = np.abs(values).max()
    tables = [np.diff(values / scale, order) for order in range(1, _POINTS - 1)]
    levels = [
        math.sqrt(np.mean(table**2) / math.comb(2 * order, order))
        for order, table in enumerate(tables, 1)
    ]
    for first in range(len(levels) - 2):
        three = levels[first : first + 3]
        if max(three) <= 4 * min(three) and tables[first].min() <= 0 <= tables[first].max():
            return float(scale * three[1])
    return 0.0 if levels[-1] <= 1e-15 else math.nan


def quantum(base: BasePoint, widths: Vector) -> float:
    """Return the least change of an f that is constant near x, as one rounded to decimals is.

    The edge of the constant part is sought at these distances and beyond. On a true plateau the
    change there dies away, and the result is 0.
    """
    while not (change := base.shifted(shift := _inward(base, widths))):
        if np.max(widths / base.size) >= FARTHEST:
            return 0.0
        widths = 10 * widths
    inner, outer, repeats = 0.0, 1.0, 0
    while repeats < 4 and outer - inner > 1e-12:
        middle = (inner + outer) / 2
        if not (nearer := base.shifted(middle * shift)):
            inner = middle
            continue
        repeats = repeats + 1 if nearer == change else 0
        outer, change = middle, nearer
    return float(abs(change)) if repeats else 0.0


def jump(base: BasePoint, widths: Vector, noise: float) -> float:
    """Return the size of a jump in f within these distances of x, or 0 if none exceeds the noise.

    An adaptive integrator is smooth in pieces, and a solve comes to rest at the edge of one. A
    segment is halved again and again about its roughest part: the second difference across a jump
    keeps its size, while that across a kink halves each time.
    """
    shift = irregular(widths.size) * widths
    start, end = (base.clip(base.x + side * shift) - base.x for side in (-0.9, 1.1))
    span = end - start
    places = np.linspace(0.0, 1.0, 5)
    changes = base.shifted_by_each(start + places[:, None] * span)
    finest = _FINEST * np.where(base.x == 0, 1.0, np.abs(base.x))
    sizes: list[float] = []
    while len(sizes) < 40:
        seconds = np.diff(changes, 2)
        floor = 4 * (noise + base.rounding * (abs(base.f) + np.abs(changes).max()))
        if not np.ptp(seconds) > floor:
            return 0.0
        roughest = np.argmax(np.abs(seconds - np.median(seconds)))
        sizes.append(float(abs(seconds[roughest])))
        if len(sizes) > 6 and np.all(np.abs(span) * (places[4] - places[0]) <= 100 * finest):
            break
        kept = changes[roughest : roughest + 3]
        places = np.linspace(places[roughest], places[roughest + 2], 5)
        changes = np.insert(kept, [1, 2], base.shifted_by_each(start + places[1::2, None] * span))
    return sizes[-1] if min(sizes[-2:]) > max(sizes[-7:-4]) / 3 else 0.0


def _inward(base: BasePoint, lengths: Vector) -> Vector:
    """Return a shift of about these lengths, in an irregular direction that stays in the box."""
    above, below = base.upper - base.x, base.x - base.lower
    shift = irregular(lengths.size) * lengths
    roomier = np.where(above >= below, 1.0, -1.0) * np.minimum(
        np.abs(shift), 0.9 * np.maximum(above, below)
    )
    return np.where((-below <= shift) & (shift <= above), shift, roomier)
