# A test, far cheaper than a transform, of whether x is a grid. Differences between neighbours make
# y rougher than s, and a blur makes it smoother. The *contrast* along an axis is the logarithm of
# y's roughness over that of s.

cdef const double MIN_ROUGHNESS = 1e-8  # Keeps the logarithm finite.


cdef double spread_of_terms(Py_ssize_t n, const double* s, const double* y) noexcept nogil:
    """Return the sum of |s y| over s.y. It is 1 for a convex f whose variables are uncoupled."""
    cdef double total = 0.0, size = 0.0
    cdef Py_ssize_t i
    for i in range(n):
        total += s[i] * y[i]
        size += fabs(s[i] * y[i])
    return size / total


cdef bint has_negative_term(Py_ssize_t n, const double* s, const double* y) noexcept nogil:
    """Tell whether some s y is negative, which for a convex f means that variables are coupled."""
    cdef unsigned long long signs = 0, bits
    cdef double term
    cdef Py_ssize_t i
    for i in range(n):  # Unlike a comparison, this vectorises.
        term = s[i] * y[i] + 0.0  # Never -0.
        memcpy(&bits, &term, sizeof(bits))
        signs |= bits
    return signs >> 63


cdef double log_roughness_of(Lines lines) noexcept nogil:
    """Compare the squares of the neighbours' differences with their sums'. Noise gives 0."""
    cdef double sums[2]
    cdef GridJob job
    job.lines, job.a_sums = lines, &sums[0]
    run_on_grid(&job, grids.ROUGHNESS)
    cdef double minimum = MIN_ROUGHNESS * (sums[0] + sums[1])
    return plain_log((sums[0] + minimum) / (sums[1] + minimum))


cdef double log_roughness(const Grid* grid, const double* v, int axis, int lag) noexcept nogil:
    cdef Py_ssize_t span = grid.box.length[axis] * grid.stride[axis]
    cdef Py_ssize_t spans = grid.components * points_in(&grid.box) // span
    return log_roughness_of(Lines(<double*>v, spans, lag * grid.stride[axis], span))


cdef bint may_be_any_grid(Py_ssize_t n, const Pair* pair) noexcept nogil:
    """Tell whether the variables are coupled, and show a contrast along a possible first axis."""
    cdef Py_ssize_t lag
    if not has_negative_term(n, pair.s, pair.y):
        return False
    for lag in range(1, SHORTEST_AXIS):
        if n % lag == 0 and tuning.min_searched_contrast / sqrt(n) < fabs(
            log_roughness_of(Lines(<double*>pair.y, 1, lag, n))
            - log_roughness_of(Lines(<double*>pair.s, 1, lag, n))
        ):
            return True
    return False


cdef bint has_neighbours(const Grid* grid, const Pair* pair) noexcept nogil:
    """Tell whether the variables are coupled, and those next to each other do not move oppositely.

    Data that nearly repeats also wins votes, though no variable touches the one a stride away.
    """
    cdef int axis
    for axis in range(BOX_AXES):
        if grid.box.length[axis] > 1 and log_roughness(grid, pair.s, axis, 1) > tuning.nearness:
            return False
    return has_negative_term(grid.components * points_in(&grid.box), pair.s, pair.y)


cdef double contrast_along(const Grid* grid, const Pair* pair, int axis, double minimum,
                           bint early) noexcept nogil:
    """Return the contrast, or 0 unless it is above the minimum and comes from neighbours."""
    cdef double of_s = log_roughness(grid, pair.s, axis, 1)
    cdef double of_y = log_roughness(grid, pair.y, axis, 1)
    if not fabs(of_y - of_s) > minimum:
        return 0.0
    if early:  # The first steps are as even or as noisy as the load.
        return of_y - of_s
    # Similar blocks show a contrast too, but are just as alike at a distance. The metric would fit
    # their pairs well, and yet lose by making the blocks differ.
    cdef double distant = log_roughness(grid, pair.s if of_s < of_y else pair.y, axis,
                                        SHORTEST_AXIS - 1)
    return of_y - of_s if distant > min(of_s, of_y) + tuning.nearness else 0.0


cdef Evidence evidence_of_grid(const Grid* grid, const Pair* pair, bint early) noexcept nogil:
    cdef Py_ssize_t n = grid.components * points_in(&grid.box)
    cdef double contrast
    cdef bint blurred = True
    cdef int axis
    if has_one_axis(grid):
        # Only the local scales can help uncoupled variables, which repays a try only in the end.
        if not contrast_along(grid, pair, 2, tuning.line_contrast, early) or (
            pair.number < tuning.first_test_if_uncoupled
            and spread_of_terms(n, pair.s, pair.y) < tuning.uncoupled
        ):
            return NO_EVIDENCE
        return WEAK_EVIDENCE
    # y must be rougher on some axis, or smoother on all. A short axis shows more by chance.
    for axis in range(BOX_AXES):
        if grid.box.length[axis] > 1:
            contrast = contrast_along(grid, pair, axis,
                                      tuning.min_contrast / sqrt(grid.box.length[axis]), early)
            if contrast > 0.0:
                return STRONG_EVIDENCE
            blurred &= contrast < 0.0
    return STRONG_EVIDENCE if blurred else NO_EVIDENCE
