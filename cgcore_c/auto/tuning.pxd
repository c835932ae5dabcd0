# The tuned numbers of auto. tuning.pxi gives each its value, its meaning and its effect.

ctypedef struct Tuning:
    # L-BFGS
    double max_asymmetry, min_overlap, max_scaling
    double scaling_f_fraction, uses_longer_scale, ill_conditioned_ratio
    double min_metric_fraction
    # The number of pairs
    double initial_bytes, max_bytes, max_pairs, min_pairs, min_packed_pairs, packing_size
    double pairless_size, steps_before_matrix
    # The line search
    double lbfgs_c2, cg_c2, cg_step_fraction, first_step_fraction, parabolic
    # Restarts
    double valley_cosine, valley_steps, concavity_ratio, step_limit
    # The choice of metric
    double loss_decay, poor_fit, head_start, candidate_penalty
    double weak_detections, max_defeats
    double updates_per_skip, max_skipped_pairs
    # The test for a grid
    double first_test_if_uncoupled, early_pairs
    double min_contrast, line_contrast, nearness, uncoupled
    # The search for the grid in a flat x
    double min_searched_size, early_searches, min_peak, chance_peak
    double min_fundamental, interleaved_coupling, max_interleaved_roughness
    double pooled_handicap, max_seam_residual, min_vote_fraction, min_searched_loss
    double small_search_size, min_searched_contrast
    # The grid metric under bounds
    double inner_tolerance, inner_shift, max_inner_steps
    # What the grid metric learns
    double max_fixed_reviews, boundary_pairs, boundary_period, close_fit, boundary_decay
    double harmless_excess, kept_after_switch, local_range, boundary_handicap, empty_line
    double detail_threshold, threshold_power, local_decay, min_local_evidence, fine_detail_decay
    double max_fine_range, band_decay, min_band_evidence, smoothing, max_smoothed_step
    double faint_component
    # The sparse metric
    double search_delay, search_gain, search_nonlinearity, first_measurement_delay, min_drift
    # The growth of steps, and the termination test
    double max_step_growth, max_trapezoid_error, measured_step
    double newton_rate, test_period
