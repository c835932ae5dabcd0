# The tuned numbers of auto, in one struct that bench/ablation.py can override.

cdef Tuning tuning


cdef Tuning* tuning_in_use() noexcept nogil:
    return &tuning


cdef void define_tuning() noexcept nogil:
    # L-BFGS
    tuning.max_asymmetry = 1e-3
    tuning.min_overlap = 0.01
    tuning.max_scaling = 3.0
    tuning.scaling_f_fraction = 1e-5
    tuning.uses_longer_scale = 1.0
    tuning.ill_conditioned_ratio = 25.0
    tuning.min_metric_fraction = 0.1
    # The number of pairs
    tuning.initial_bytes = 1e5
    tuning.max_bytes = 4194304.0
    tuning.max_pairs = 100.0
    tuning.min_pairs = 6.0
    tuning.min_packed_pairs = 4.0
    tuning.packing_size = 8e3
    tuning.pairless_size = 1e7
    # Of L-BFGS, with full memory. At 10, the fits need 23% more calls; at 100, the networks' loss
    # is 2.5 times higher.
    tuning.steps_before_matrix = 30.0
    # The line search
    tuning.lbfgs_c2 = 0.9
    tuning.cg_c2 = 0.3
    tuning.cg_step_fraction = 0.7
    tuning.first_step_fraction = 0.4
    tuning.parabolic = 1e-6
    # Restarts
    tuning.valley_cosine = 0.01
    tuning.valley_steps = 5.0
    # The next two serve starts near a maximum, which no set has. Without them, a sum of cosines or
    # of torsions jumps over many of its wells.
    tuning.concavity_ratio = 3.0
    tuning.step_limit = 0.1
    # The choice of metric
    tuning.loss_decay = 0.8
    tuning.poor_fit = 5.0
    tuning.head_start = 0.3
    tuning.candidate_penalty = 0.6
    tuning.weak_detections = 3.0
    tuning.max_defeats = 4.0
    tuning.updates_per_skip = 16.0
    tuning.max_skipped_pairs = 3.0
    # The test for a grid
    tuning.first_test_if_uncoupled = 150.0
    tuning.early_pairs = 2.0
    tuning.min_contrast = 4.0
    tuning.line_contrast = 3.0
    tuning.nearness = 1.0
    tuning.uncoupled = 1.001
    # The search for the grid in a flat x. The effects are on the calls of flat-random-grids.
    tuning.min_searched_size = 200.0  # Variables. With no search, 4.8 times as many.
    # Below this n, a search waits for a contrast of so much over sqrt(n). That costs 3%, and cuts
    # the searches' part of the time on andrei from 21% to 4%.
    tuning.small_search_size = 3e4
    tuning.min_searched_contrast = 8.0
    tuning.early_searches = 10.0  # That may follow one another pair by pair. At 0, 11% more.
    tuning.min_searched_loss = 0.5  # Of the metric in use. With no minimum, 2% more.
    tuning.min_peak = 0.05  # Of the fraction of y that a stride explains. At 0.3, 15% more.
    tuning.chance_peak = 8.0  # Added to that, over the size of the sample. At 0, 2% more.
    tuning.min_fundamental = 0.25  # A stride's peak, over that of its multiple. At 1, 7% more.
    tuning.min_vote_fraction = 0.3  # Of the leader's votes. At 0, 6% more on flat-grids-fortran.
    tuning.interleaved_coupling = 2.0  # At lag c, over that at lag 1. At 0, 46% more.
    tuning.max_interleaved_roughness = 4.0  # Likewise. With no limit, 2% more, and blurs suffer.
    # Taken from that lead when all components are pooled. Without the pooled test, 1% more, and
    # fields that are multiples of one another pass for one.
    tuning.pooled_handicap = 0.2
    tuning.max_seam_residual = 0.4  # As a boundary, over as an inner layer. At 0, 23% more.
    # The grid metric under bounds
    tuning.inner_tolerance = 0.25
    tuning.inner_shift = 0.05
    tuning.max_inner_steps = 6.0
    # What the grid metric learns
    tuning.max_fixed_reviews = 3.0
    tuning.boundary_pairs = 4.0
    tuning.boundary_period = 3.0
    tuning.close_fit = 0.01
    tuning.boundary_decay = 0.7
    tuning.harmless_excess = 0.01
    tuning.kept_after_switch = 0.1
    tuning.local_range = 0.005
    tuning.boundary_handicap = 0.1
    tuning.empty_line = 1e-3
    tuning.detail_threshold = 0.025
    tuning.threshold_power = 0.3
    tuning.local_decay = 0.85
    tuning.min_local_evidence = 0.15
    tuning.fine_detail_decay = 0.97
    tuning.max_fine_range = 300.0
    tuning.band_decay = 0.5
    tuning.min_band_evidence = 1e-6
    tuning.smoothing = 5.0
    tuning.max_smoothed_step = 1.0
    tuning.faint_component = 0.01
    # The sparse metric. A search for its pattern waits until the calls so far are this fraction of
    # its cost. At 1: 5% more calls on sparse. At 0.5: twice the calls on two-materials.
    tuning.search_delay = 0.75
    tuning.search_gain = 2.0  # The calls predicted, over that cost. At 3: 3% more on andrei.
    # f must be this nearly quadratic along its steps, for a metric cannot straighten a curved
    # valley. Without the limit: 1.8 to 2.1 times the calls on ext-wood, eg2 and sinquad.
    tuning.search_nonlinearity = 0.02
    tuning.first_measurement_delay = 0.125  # The same fraction for a given pattern.
    tuning.min_drift = 0.01  # A Hessian whose B s errs by less is not measured again.
    # A search is put off while more rows than this have differences that are mere noise. f is flat
    # there, and its Hessian a poor metric. Without it: 2.5 times the calls on a shuffled composite.
    tuning.max_flat_rows = 0.002
    # A first trial is at most this multiple of the longest step so far, unless the trapezoid rule
    # missed the last decrease by less than this fraction of it.
    tuning.max_step_growth = 2.0
    tuning.max_trapezoid_error = 0.01
    tuning.measured_step = 0.5  # Of Newton's step on a diagonal that differences have measured.
    # The termination test measures the whole Hessian if the curvatures along the steps differ by
    # this factor, if the model promises less than this fraction of what the last test gained for a
    # gradient, or after this many times its cost.
    tuning.max_curvature_ratio = 1e6
    tuning.newton_rate = 0.1
    tuning.test_period = 10.0
