# Signs, far cheaper than a transform, that x is a grid. Differences between neighbours make y
# rougher than s, and a blur makes it smoother. The *contrast* along an axis is the logarithm of
# y's roughness over that of s.

cdef enum Sign:
    NO_SIGN
    FAINT_SIGN  # The metric must still earn its place.
    PLAIN_SIGN

# Tuned on the grids and nongrids of the benchmarks, and on the andrei suite.
cdef const double PLAIN_CONTRAST = 0.3  # Rougher along any of several axes, or smoother along all,
cdef const double CHANCE_CONTRAST = 2.2  # with this over the root of the axis's length added.
cdef const double SMOOTH_CONTRAST = 1.8  # Smoother along some. Weights of like features get near.
cdef const double CHAIN_CONTRAST = 3.0
cdef const double NEARNESS = 1.0  # By which a smooth vector is rougher at a distance than nearby.
cdef const double UNCOUPLED = 1.001  # The sum of |s y| over s.y.
# Logarithms of roughness. That of noise is 0.
cdef const double EVEN = -15.0
cdef const double HARDLY_ALIKE = -1.3
cdef const double UNALIKE = -0.5
cdef const double OPPOSED = 0.3
cdef const double LEAST_ROUGHNESS = 1e-8

cdef enum:
    FAR = 12  # A multiple of the usual sizes of repeated blocks.


cdef inline bint is_chain(const Grid* grid) noexcept nogil:
    return grid.box.length[0] == 1


cdef bint seems_uncoupled(Py_ssize_t n, const double* s, const double* y) noexcept nogil:
    """Tell whether nearly every variable's own term of s.y is positive."""
    cdef double total = 0.0, size = 0.0
    cdef Py_ssize_t i
    for i in range(n):
        total += s[i] * y[i]
        size += fabs(s[i] * y[i])
    return size < UNCOUPLED * total


cdef double log_roughness(const Grid* grid, const double* v, int axis, int lag) noexcept nogil:
    """Compare the squares of the differences along an axis with those of the sums."""
    cdef Py_ssize_t span = grid.box.length[axis] * grid.stride[axis]
    cdef Py_ssize_t spans = grid.components * points_in(&grid.box) // span
    cdef double sums[2]
    cdef GridJob job
    job.lines, job.a_sums = Lines(<double*>v, spans, lag * grid.stride[axis], span), &sums[0]
    run_on_grid(&job, grids.ROUGHNESS)
    cdef double least = LEAST_ROUGHNESS * (sums[0] + sums[1])
    return plain_log((sums[0] + least) / (sums[1] + least))


cdef double contrast_along(const Grid* grid, const double* s, const double* y, int axis,
                           double least, bint early) noexcept nogil:
    """Return the contrast, or 0 unless it is above the least and comes from neighbours."""
    # Similar blocks show a contrast too, but are just as alike at a distance. The metric would fit
    # their pairs well, and yet lose by making the blocks differ.
    cdef double of_s = log_roughness(grid, s, axis, 1), of_y = log_roughness(grid, y, axis, 1)
    cdef int far = FAR if grid.box.length[axis] > FAR else SHORTEST_AXIS - 1
    if not fabs(of_y - of_s) > least:
        return 0.0
    cdef double distant = log_roughness(grid, s if of_s < of_y else y, axis, far)
    if distant > min(of_s, of_y) + NEARNESS:
        return of_y - of_s
    # An early step is still as even, as spiky or as noisy as the load.
    if early and (of_s < EVEN or distant > UNALIKE or (
        of_y > OPPOSED and log_roughness(grid, y, axis, far) > HARDLY_ALIKE
    )):
        return of_y - of_s
    return 0.0


cdef Sign sign_of_grid(const Grid* grid, const double* s, const double* y,
                       bint early) noexcept nogil:
    cdef double least = 0.0, chance, contrast
    cdef bint blurred = True
    cdef int axis
    if is_chain(grid):
        return FAINT_SIGN if contrast_along(grid, s, y, 2, CHAIN_CONTRAST, False) else NO_SIGN
    for axis in range(BOX_AXES):
        if grid.box.length[axis] > 1:
            chance = CHANCE_CONTRAST / sqrt(grid.box.length[axis])
            contrast = contrast_along(grid, s, y, axis, PLAIN_CONTRAST + chance, early)
            if contrast > 0.0:
                return PLAIN_SIGN
            least, blurred = min(least, contrast + chance), blurred and contrast < 0.0
    return PLAIN_SIGN if blurred else FAINT_SIGN if least < -SMOOTH_CONTRAST else NO_SIGN
