"""For each tuned number of auto, the value that turns its rule off, or else one far from it."""

from math import inf
from types import MappingProxyType
from typing import NamedTuple

GRIDS = ("minpack2", "grids", "minpack2-bounded", "bounded-grids")
OTHERS = ("andrei", "mgh", "cutest", "cutest-bounded", "fits", "bounded-fits", "curves", "atoms")
OPEN_SETS = (*OTHERS, "nongrids", "penalties", *GRIDS)


class Rule(NamedTuple):
    changes: dict
    sets: tuple = OPEN_SETS
    options: dict = MappingProxyType({})
    has_verdicts: bool = True  # It can act on the random problems, which are small.


def each(sets=OPEN_SETS, options=(), has_verdicts=True, **values):
    return {
        name: Rule({name: value}, sets, dict(options), has_verdicts)
        for name, value in values.items()
    }


RULES = {
    **each(("mgh", "fits", "bounded-fits"), {"memory": "full"}, False, steps_before_matrix=1),
    **each(max_asymmetry=0, max_error_growth=inf, min_overlap=0),
    **each(max_scaling=1, min_scaling_change=0, scaling_noise_ratio=0, scaling_f_fraction=0),
    **each(uses_longer_scale=0, ill_conditioned_ratio=inf, min_metric_fraction=-inf),
    **each(initial_bytes=0, max_pairs=30, min_pairs=4),
    **each(lbfgs_c2=0.5, first_step_fraction=1, step_limit=inf),
    **each(
        ("andrei", "mgh", "fits"), {"memory": 0}, False, cg_c2=0.9, cg_step_fraction=1, parabolic=0
    ),
    **each(valley_cosine=0, overshoot_ratio=inf, concavity_ratio=inf),
    **each(loss_decay=0, poor_fit_bias=0),
    **each(
        ("andrei", "nongrids", "penalties", "fits", *GRIDS),
        (),
        False,
        head_start=0,
        switching_margin=0,
        slight_margin=0,
        margin_per_loss=0,
        training_updates=0,
        weak_detections=1,
        max_defeats=inf,
        retry_factor=2,
        max_skipped_pairs=0,
        first_test_on_line=0,
        first_test_if_uncoupled=0,
        early_pairs=0,
        strong_contrast=0,
        chance_contrast=0,
        smooth_contrast=inf,
        line_contrast=inf,
        nearness=-inf,
        even=-inf,
        hardly_alike=inf,
        unalike=inf,
        far_lag=4,
    ),
    **each(
        GRIDS[2:],
        (),
        False,
        release_fraction=0,
        inner_tolerance=0,
        inner_shift=0,
        max_inner_steps=1,
    ),
}
