"""The modified Dai-Liao study, which publishes performance profiles and no counts."""

from collections.abc import Iterator, Sequence

import numpy as np

from cgcore._papers.layout import solved_by_all, table, totals, verdict
from cgcore.batch import Profile, Row, performance_profile
from cgcore.batch._reports.profile import METRICS

_NEW = "mdl+"
# The ratio from which the published curve of mdl+ is the highest.
_AHEAD_FROM = {"nit": 1.3, "nfev": 1.0, "seconds": 1.0}


def report(rows: Sequence[Row]) -> Iterator[str]:
    yield "Modified Dai-Liao: our profiles against the published claims"
    yield "As in the paper, the profiles leave out the cases that all three methods fail."
    yield ""
    profiles = {
        metric: performance_profile(rows, metric, drop_unsolved=True) for metric in _AHEAD_FROM
    }
    for profile in profiles.values():
        yield f"{profile}\n"
    shared = solved_by_all(rows)
    yield f"Totals over the {len(shared[_NEW])} cases that all solved"
    lines = [[method, *map(str, totals(solved))] for method, solved in shared.items()]
    yield from table([["method", "iterations", "evaluations"], *lines])
    wins = profiles["nit"].within(1)
    yield verdict(
        "hs most often has the fewest iterations",
        wins["hs"] == max(wins.values()),
        ", ".join(f"{method} {share:.1%}" for method, share in wins.items()),
    )
    for metric, ratio in _AHEAD_FROM.items():
        yield _lead(profiles[metric], ratio)
    yield ""


def _lead(profile: Profile, start: float) -> str:
    """Judge the claim at every step of the curves, and quote the worst."""
    steps = np.unique([start, *profile.ratios[profile.ratios > start]])
    margins = []
    for ratio in steps.tolist():
        shares = profile.within(ratio)
        own = shares.pop(_NEW)
        margins += [(own - share, ratio, rival) for rival, share in shares.items()]
    margin, ratio, rival = min(margins)
    extent = "everywhere" if start == 1 else f"from a ratio of {start:g}"
    return verdict(
        f"{_NEW} is ahead in {METRICS[profile.metric]} {extent}",
        margin >= 0,
        f"at worst it {'leads' if margin >= 0 else 'trails'} {rival} by {abs(margin):.1%} "
        f"of the cases, at a ratio of {ratio:.3g}",
    )
