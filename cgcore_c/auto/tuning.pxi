# The tuned numbers of auto, in one struct that bench/ablation.py can override. Each has the
# effect of another value, as that measures it. docs/algorithm.md has the equations.

cdef Tuning tuning


cdef Tuning* tuning_in_use() noexcept nogil:
    return &tuning


cdef void define_tuning() noexcept nogil:
    # L-BFGS
    # Squared, of two pairs that are made conjugate. At -inf: calls +6%, on penalties +30%.
    tuning.max_asymmetry = 1e-3
    # The fraction of s.y that a conjugation must remove. At 0: calls +1%, on penalties +4%.
    tuning.min_overlap = 0.01
    # Biggs's t lies between this and its inverse. At 1: calls +4%, on curves +8%.
    tuning.max_scaling = 3.0
    # The change in f, over f, that t needs. At 0: calls +1%, on noisy +7%.
    tuning.scaling_f_fraction = 1e-5
    # Whether gamma is the long step until a pair is dropped. At 0: calls +1%, on fits +22%.
    tuning.uses_longer_scale = 1.0
    # The long step over the short, from which the history grows. At inf: calls +4%, on penalties
    # +129%.
    tuning.ill_conditioned_ratio = 25.0
    # Of g.H g, that H0 must make for it to grow. At -inf: calls -1%, time +4%.
    tuning.min_metric_fraction = 0.1

    # The number of pairs
    tuning.initial_bytes = 1e5  # Of the pairs at first. At 0: calls +3%, on fits +19%.
    tuning.max_bytes = 4194304.0  # Of the pairs at most. At 100000: calls +8%, on penalties +129%.
    tuning.max_pairs = 100.0  # Their greatest number. At 30: calls +1%, on fits +11%.
    tuning.min_pairs = 6.0  # Their least number. At 4: calls +1%, on penalties +5%.
    tuning.min_packed_pairs = 4.0  # That of packed ones, off a grid. At 2: calls +5%, time 0%.
    # The n above which they are packed. At inf: calls -2%, 1 fewer solved, time +7%.
    tuning.packing_size = 8e3
    # The n above which there are none, to spare 5 vectors. At 0: calls +78%, 1 fewer solved, time
    # -9%.
    tuning.pairless_size = 1e7
    # Of L-BFGS, with full memory. At 10, the fits need 23% more calls; at 100, the networks' loss
    # is 2.5 times higher.
    tuning.steps_before_matrix = 30.0

    # The line search
    # The curvature condition's constant. At 0.5: calls +6%, on nongrids +25%.
    tuning.lbfgs_c2 = 0.9
    tuning.cg_c2 = 0.3  # The same without pairs. At 0.9: calls +9%, on fits +14%.
    # Of its estimate, that a first trial without pairs takes. At 1: calls -3%, on fits +10%.
    tuning.cg_step_fraction = 0.7
    # Of the largest variable, by which any may change at first. At 0.01: calls +5%, on cutest +18%.
    tuning.first_step_fraction = 0.4
    # The trapezoid rule's error below which the next trial is a probe. At 0: calls +8%, on fits
    # +30%.
    tuning.parabolic = 1e-6

    # Restarts
    tuning.valley_cosine = 0.01  # Of the angle test. At 0: calls 0%, 4 fewer solved.
    # That fail it before the first restart. At 1: calls +1%, on curves +27%.
    tuning.valley_steps = 5.0
    # The next two serve starts near a maximum, which no set has. Without them, a sum of cosines or
    # of torsions jumps over many of its wells.
    # A line's mean slope over its first, from which the model restarts. At inf: calls 0%.
    tuning.concavity_ratio = 3.0
    # The growth of a step on a concave line, times the root of a parabola's error. At inf: calls
    # 0%.
    tuning.step_limit = 0.1

    # The choice of metric
    tuning.loss_decay = 0.8  # Of the running means. At 0: calls 0%, on bounded-fits +4%.
    # The mean loss above which the diagonal must beat the scalar by 1. At inf: calls 0%, on
    # penalties +4%.
    tuning.poor_fit = 5.0
    # A candidate's margin after a strong detection. At 0: calls +3%, on minpack2-bounded +25%, 1
    # fewer solved.
    tuning.head_start = 0.3
    tuning.candidate_penalty = 0.6  # The margin that it needs, over its own loss. At 0: calls -1%.
    tuning.weak_detections = 3.0  # In a row, that start a try. At 1: calls -1%, time +2%.
    tuning.max_defeats = 4.0  # In a row, that end it. At 1: calls +6%, on grids +13%.
    # After which it skips one more pair between updates. At inf: calls -1%, time +5%.
    tuning.updates_per_skip = 16.0
    tuning.max_skipped_pairs = 3.0  # The most that it skips. At 0: calls -1%, time +6%.

    # The test for a grid
    # The pair before which uncoupled variables on one axis get no try. At 0: calls 0%, time +12%.
    tuning.first_test_if_uncoupled = 150.0
    # Whose contrast needs no check at a distance. At 0: calls +5%, on minpack2 +64%.
    tuning.early_pairs = 2.0
    # Times the root of the axis's length, with several axes. At inf: calls +29%, on minpack2 +721%.
    tuning.min_contrast = 4.0
    tuning.line_contrast = 3.0  # The least on one axis. At inf: calls +6%, on grids +13%.
    # By which the roughness at a distance must exceed that nearby. At -inf: calls -1%, time +20%.
    # It is also the most that s may have on an elected shape. Without that limit, setulb's
    # deconvolution at n = 1e5 takes 3 times the solver's time.
    tuning.nearness = 1.0
    # The sum of |s y| over s.y, below which variables count as uncoupled. At 1: calls 0%, time
    # +18%.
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
    # The energy left to gain, over that gained, at which the inner CG stops. At 0: calls -2%, on
    # bounded-grids 0%, time +40%.
    tuning.inner_tolerance = 0.25
    # Of its preconditioner, over the curvature along the last step. At 0: calls +9%, on contact
    # +45%.
    tuning.inner_shift = 0.05
    tuning.max_inner_steps = 6.0  # Of that CG. At 1: calls +79%, on minpack2-bounded +129%.

    # What the grid metric learns. The named methods' bits depend on these, and on the skipping.
    # Trials that may move variables whose gradient has always been zero. At 0: calls +20%, on
    # bounded-grids +46%.
    tuning.max_fixed_reviews = 3.0
    # The first pairs, on all of which the boundary conditions are scored. At 0: calls +5%, on
    # minpack2-bounded +14%.
    tuning.boundary_pairs = 4.0
    # Later they are scored on one in so many. At 1: calls -1%, time +7%.
    tuning.boundary_period = 3.0
    # The loss below which the local scales are left alone. At 0: calls 0%, time +5%.
    tuning.close_fit = 0.01
    tuning.boundary_decay = 0.7  # Of those scores. At 0: calls +6%, on grids +8%.
    # Boundary conditions that explain all but this count as equal. At 1e-12: calls +3%, on
    # minpack2-bounded +24%.
    tuning.harmless_excess = 0.01
    # Of the evidence for the eigenvalues, when they change. At 1: calls +1%, on minpack2-bounded
    # +4%.
    tuning.kept_after_switch = 0.1
    # The eigenvalues' range, over the squared length, below which a boundary is local. At 0: calls
    # +1%, time +4%.
    tuning.local_range = 0.005
    # Of conditions with slower transforms, if it is. At 0: calls +1%, time +4%.
    tuning.boundary_handicap = 0.1
    # The energy, over the greatest, of a line that is not sampled. At 0: calls +6%, on minpack2
    # +28%.
    tuning.empty_line = 1e-3
    # The root mean square in log D that a level of the local scales must exceed. At 0: calls +17%,
    # on grids +27%.
    tuning.detail_threshold = 0.025
    # Of the eigenvalues' range, by which that threshold grows. At 0: calls +3%, on bounded-grids
    # +7%.
    tuning.threshold_power = 0.3
    # Of the evidence for the local scales. At 0: calls +12%, on grids +16%.
    tuning.local_decay = 0.85
    # Its floor, over a pair's mean energy. At 1e-09: calls +4%, on bounded-grids +27%.
    tuning.min_local_evidence = 0.15
    tuning.fine_detail_decay = 0.97  # Of their finest level. At 1: calls +1%.
    # The eigenvalues' range beyond which that level is skipped. At inf: calls +1%, on bounded-grids
    # +3%, time +1%.
    tuning.max_fine_range = 300.0
    tuning.band_decay = 0.5  # Of the evidence for the eigenvalues. At 0: calls +8%, on grids +18%.
    # Its floor, over a pair's energy. At 1e-12: calls +8%, on minpack2-bounded +52%.
    tuning.min_band_evidence = 1e-6
    # Of their table, for each unit of loss that it cannot remove. At 0: calls +7%, on grids +12%.
    tuning.smoothing = 5.0
    # A greater step in their logarithm is real, as under a blur. At inf: calls +1%, on grids +4%.
    tuning.max_smoothed_step = 1.0
    # The fraction of the energy at which a component half takes its own scale. At 0: calls +1%, on
    # minpack2 +4%.
    tuning.faint_component = 0.01

    # The sparse metric. A search for its pattern waits until the calls so far are this fraction of
    # its cost. At 1: 5% more calls on sparse. At 0.5: twice the calls on two-materials.
    tuning.search_delay = 0.75
    tuning.search_gain = 2.0  # The calls predicted, over that cost. At 3: 3% more on andrei.
    # f must be this nearly quadratic along its steps, for a metric cannot straighten a curved
    # valley. Without the limit: 1.8 to 2.1 times the calls on ext-wood, eg2 and sinquad.
    tuning.search_nonlinearity = 0.02
    # The same fraction for a given pattern. It acts only with metric="sparse" or a pattern; see
    # docs/sparse.md. At 1, with no pattern given: no change.
    tuning.first_measurement_delay = 0.125
    # A Hessian whose B s errs by less is not measured again. At inf: calls on sparse +7%.
    tuning.min_drift = 0.01

    # A first trial is at most this multiple of the longest step so far, unless the trapezoid rule
    # missed the last decrease by less than this fraction of it. With no bound: calls 0%, on
    # bounded-fits +8%, and wild trials. Without the exception: calls +1%, on minpack2-bounded +22%.
    tuning.max_step_growth = 2.0
    tuning.max_trapezoid_error = 0.01
    # Of Newton's step on a diagonal that differences have measured. At 0.05: calls 0% on the
    # random problems.
    tuning.measured_step = 0.5
    # The termination test is due if the model promises less than this fraction of what the last
    # test gained for a gradient, or after this many times its cost. With each off, the random
    # problems take 1% and 3% more calls.
    tuning.newton_rate = 0.1
    tuning.test_period = 10.0
