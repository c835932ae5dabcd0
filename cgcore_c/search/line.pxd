cdef enum Action:
    EVALUATE  # Evaluate at line.step, and ask again.
    ACCEPT  # The trial just judged meets the conditions.
    SETTLE  # It does not, but it decreases f and is as far as the search may go.
    GIVE_UP

ctypedef struct Point:
    double step
    double f  # Infinite if f or its gradient is not finite.
    double slope  # NaN if it is not known.

ctypedef struct Conditions:
    double c1, c2, shrink
    bint values_only  # The search must take the same trials with or without slopes.
    double first_c2  # What approximate-wolfe asks of its first trial.

ctypedef struct Diagnostics:
    # What the trials have shown about the objective, for the diagnosis of a failure.
    int disagreements  # Trials in a row on which f changed by the same wrong multiple of the slope.
    int streak
    double ratio, ratio_step  # That multiple, and where it was last seen.
    double rough_span  # Of the first trial that looked like noise, or 0.
    double roughness  # A value of f that no smooth function could have reached, or -inf.
    bint ran_away
    bint hit_nonfinite  # A trial was not finite.

ctypedef struct LineSearch:
    # The engine sets these before a search.
    Point origin
    double d_d
    double longest  # Step that max_step allows.
    double ceiling  # What the decrease is measured from: origin.f unless nonmonotone.
    double lowest  # The least f of any iterate.
    double allowance  # The rise in f that hager-zhang tolerates.
    double noise  # A change in f that means nothing. A search may raise it,
    double noise_cap  # but not beyond this.
    bint lenient  # Whether to settle for a step that stops short of non-finite values.
    bint probing  # Whether the first trial is for its value alone; see approximate_wolfe.pxi.
    bint estimated  # Whether the slopes come from differences of the same noisy values.
    double runaway_step  # Of a trial that may have crossed a barrier, or 0; see barriers.pxi.
    # The search's own state.
    double step
    int trials
    Point earlier, low  # The last two points from which f fell onward.
    Point high  # The far end of a bracket around an acceptable step.
    bint bracketed
    Point probe
    double spread, earlier_spread  # Of the bracket, after the last two trials.
    int stage  # For the search to use as it likes.
    Diagnostics diagnostics

ctypedef Action (*SearchStep)(LineSearch* line, const Conditions* c, Point trial) noexcept nogil
