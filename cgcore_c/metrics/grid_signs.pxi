# Signs, far cheaper than a transform, that x is a grid. Differences between neighbours make y
# rougher than s, and a blur makes it smoother. The *contrast* along an axis is the logarithm of
# y's roughness over that of s.

cdef enum Sign:
    NO_SIGN
    FAINT_SIGN  # The metric must still earn its place.
    PLAIN_SIGN

# Tuned on the grids and nongrids of the benchmarks, and on the andrei suite.
cdef const double ROUGH_CONTRAST = 0.55  # Along any axis of several,
cdef const double CHANCE_CONTRAST = 8.0  # with this over the root of the points added.
cdef const double BLURRED_CONTRAST = 0.7  # Along every axis.
cdef const double SMOOTH_CONTRAST = 2.0  # Along some. Weights of similar features reach 1.6.
cdef const double CHAIN_CONTRAST = 3.0
cdef const double NEARNESS = 1.0  # By which a chain is rougher at a distance than nearby.
cdef const double LEAST_ROUGHNESS = 1e-8

cdef enum:
    FAR = 12  # A multiple of the usual sizes of repeated blocks.


cdef inline bint is_chain(const Grid* grid) noexcept nogil:
    return grid.box.length[0] == 1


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


cdef Sign sign_of_chain(const Grid* grid, const double* s, const double* y) noexcept nogil:
    cdef double of_s = log_roughness(grid, s, 2, 1), of_y = log_roughness(grid, y, 2, 1)
    # Similar blocks in a row show a contrast too, but are just as alike at a distance. The metric
    # would fit their pairs well, and yet lose by making the blocks differ.
    if fabs(of_y - of_s) > CHAIN_CONTRAST and (
        log_roughness(grid, s if of_s < of_y else y, 2, FAR) > min(of_s, of_y) + NEARNESS
    ):
        return FAINT_SIGN
    return NO_SIGN


cdef Sign sign_of_grid(const Grid* grid, const double* s, const double* y) noexcept nogil:
    cdef double least = INFINITY, greatest = -INFINITY, contrast
    cdef double chance = CHANCE_CONTRAST / sqrt(points_in(&grid.box))
    cdef int axis
    if is_chain(grid):
        return sign_of_chain(grid, s, y)
    for axis in range(BOX_AXES):
        if grid.box.length[axis] > 1:
            contrast = log_roughness(grid, y, axis, 1) - log_roughness(grid, s, axis, 1)
            if contrast > ROUGH_CONTRAST + chance:
                return PLAIN_SIGN
            least, greatest = min(least, contrast), max(greatest, contrast)
    if -INFINITY < greatest < -BLURRED_CONTRAST - chance:
        return PLAIN_SIGN
    return FAINT_SIGN if least < -SMOOTH_CONTRAST - chance else NO_SIGN
