"""For each tuned number of auto, the value that turns its rule off, or else one far from it."""

from math import inf
from typing import NamedTuple

BOUNDED_GRIDS = ("minpack2-bounded", "bounded-grids")
GRIDS = ("minpack2", "grids", *BOUNDED_GRIDS)
SMALL = ("mgh", "cutest", "cutest-bounded", "fits", "bounded-fits", "curves", "atoms", "noisy")
OPEN_SETS = ("andrei", *SMALL, "nongrids", "penalties", *GRIDS)
SHAPED = ("andrei", "fits", "nongrids", *GRIDS)  # The sets on which a grid is ever detected.
FLAT = ("flat-grids", "flat-grids-fortran", "flat-random-grids")
SPARSE = ("sparse", "andrei")
LARGE = ("andrei-12000", "nongrids", "penalties", *GRIDS)


class Rule(NamedTuple):
    changes: dict
    sets: tuple = OPEN_SETS
    options: tuple = ()
    verdicts: bool = False  # Whether it can act on the random problems, which are small.
    timed: tuple = ()  # The sets on which it is meant to save time.


def each(values, *arguments, **keywords):
    return {name: Rule({name: value}, *arguments, **keywords) for name, value in values.items()}


RULES = {
    # L-BFGS, its search and its restarts
    **each({"max_asymmetry": -inf, "min_overlap": 0, "max_scaling": 1}, verdicts=True),
    **each({"scaling_f_fraction": 0, "uses_longer_scale": 0, "loss_decay": 0}, verdicts=True),
    **each({"lbfgs_c2": 0.5, "first_step_fraction": 0.01}, verdicts=True),
    **each({"valley_cosine": 0, "valley_steps": 1}, verdicts=True),
    **each({"max_step_growth": inf, "max_trapezoid_error": 0}, verdicts=True),
    # The termination test and differences, which the sets turn off by their tolerances
    **each({"measured_step": 0.05}, ("mgh",), verdicts=True),
    **each({"newton_rate": 0, "test_period": inf}, ("mgh",), verdicts=True),
    **each({"poor_fit": inf}),
    **each({"concavity_ratio": inf, "step_limit": inf}, verdicts=True),
    # The number of pairs
    **each({"ill_conditioned_ratio": inf, "initial_bytes": 0, "max_pairs": 30}),
    **each({"min_metric_fraction": -inf}, SHAPED, timed=("andrei",)),
    **each({"max_bytes": 1e5, "min_pairs": 4}, ("andrei", *LARGE[1:])),
    **each(
        {"min_packed_pairs": 2, "packing_size": inf, "pairless_size": 0}, LARGE[:1], timed=LARGE[:1]
    ),
    **each({"steps_before_matrix": 1}, ("mgh", "fits", "bounded-fits"), (("memory", "full"),)),
    # Without pairs
    **each(
        {"cg_c2": 0.9, "cg_step_fraction": 1, "parabolic": 0}, ("mgh", "fits"), (("memory", 0),)
    ),
    # The choice of metric, and the test for a grid
    **each({"head_start": 0, "candidate_penalty": 0, "max_defeats": 1}, SHAPED),
    **each(
        {"early_pairs": 0, "line_contrast": inf, "min_contrast": inf},
        SHAPED,
    ),
    **each({"weak_detections": 1, "first_test_if_uncoupled": 0}, SHAPED, timed=("andrei",)),
    **each({"uncoupled": 1, "nearness": -inf}, SHAPED, timed=("andrei",)),
    # The search for the grid in a flat x
    **each({"min_searched_size": inf, "early_searches": 0, "min_searched_loss": -inf}, FLAT),
    **each({"small_search_size": 0, "min_searched_contrast": 0}, FLAT, timed=("andrei",)),
    **each({"min_peak": 0.3, "chance_peak": 0, "min_fundamental": 1, "min_vote_fraction": 0}, FLAT),
    **each({"interleaved_coupling": 0, "max_interleaved_roughness": inf}, FLAT),
    **each({"pooled_handicap": inf, "max_seam_residual": 0}, FLAT),
    # The sparse metric
    **each({"search_delay": inf, "search_gain": 0, "search_nonlinearity": inf}, SPARSE),
    **each({"min_drift": inf}, SPARSE),
    **each({"first_measurement_delay": 1}, SPARSE[:1], (("metric", "sparse"),)),
    # The grid metric
    **each({"inner_shift": 0, "max_inner_steps": 1}, (*BOUNDED_GRIDS, "contact")),
    **each({"inner_tolerance": 0}, (*BOUNDED_GRIDS, "contact"), timed=BOUNDED_GRIDS),
    **each(
        {"updates_per_skip": inf, "max_skipped_pairs": 0, "close_fit": 0}, GRIDS, timed=GRIDS[:2]
    ),
    **each(
        {"boundary_period": 1, "local_range": 0, "boundary_handicap": 0}, GRIDS, timed=GRIDS[:2]
    ),
    **each({"max_fine_range": inf}, GRIDS, timed=GRIDS[:2]),
    **each({"max_fixed_reviews": 0, "boundary_pairs": 0, "boundary_decay": 0}, GRIDS),
    **each({"harmless_excess": 1e-12, "kept_after_switch": 1, "empty_line": 0}, GRIDS),
    **each({"detail_threshold": 0, "threshold_power": 0, "local_decay": 0}, GRIDS),
    **each({"min_local_evidence": 1e-9, "fine_detail_decay": 1, "band_decay": 0}, GRIDS),
    **each({"min_band_evidence": 1e-12, "smoothing": 0, "max_smoothed_step": inf}, GRIDS),
    **each({"faint_component": 0}, GRIDS),
}
