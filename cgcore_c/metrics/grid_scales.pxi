# The local scales D, which follow varying coefficients, masks and held variables.
#
# In the units of the metric, sqrt(B) T s / D and T D y / sqrt(B) should be the same vector. Where
# the first has more energy in space, D is too small. That ratio is taken on a pyramid of meshes,
# and each level keeps the detail that it adds to the coarser ones. Noise in D turns soft modes into
# stiff ones, so a level counts only as far as its detail stands above a threshold, which grows
# with the range of the stiffness that it would mix.

# Tuned on the grids of bench and on MINPACK-2.
cdef const double THRESHOLD = 0.025  # Of a level's root mean square in log D,
cdef const double THRESHOLD_POWER = 0.3  # times the range to this power.
cdef const double KEPT_LOCAL_EVIDENCE = 0.85
cdef const double LEAST_LOCAL_EVIDENCE = 0.15  # As a share of a pair's mean energy.
cdef const double KEPT_FINE_DETAIL = 0.97
cdef const double WIDEST_FINE_RANGE = 300.0  # Beyond it, the finest level is not worth its time.


cdef double stiffness_range(const Grid* grid, const Sheet* sheet, int level) noexcept nogil:
    """Return the range of the stiffness among the modes that are smoother than a level's detail."""
    cdef double reach = ldexp(2.0, -2 * level), least = INFINITY, greatest = 0.0, value
    cdef Py_ssize_t count[BOX_AXES]
    cdef Py_ssize_t i, j, k
    cdef int axis
    for axis in range(BOX_AXES):
        count[axis] = min(2, grid.bands.length[axis])
        while (count[axis] < grid.bands.length[axis]
               and plan_of(grid, axis).knot[count[axis] - 1] < reach):
            count[axis] += 1
    for i in range(count[0]):
        for j in range(count[1]):
            for k in range(i + j == 0, count[2]):
                value = sheet.stiffness[(i * grid.bands.length[1] + j) * grid.bands.pitch + k]
                least, greatest = min(least, value), max(greatest, value)
    return greatest / least


cdef void learn_scales(const Grid* grid, const Sheet* sheet) noexcept nogil:
    """Learn from the pair in grid.modes, and spoil it."""
    cdef Mesh levels[MOST_LEVELS]
    cdef double* of_s[MOST_LEVELS + 1]
    cdef double* of_y[MOST_LEVELS + 1]
    cdef int count = list_levels(&grid.box, levels), level
    cdef GridJob job = job_on(grid, sheet)
    run_on_grid(&job, grids.WHITEN)
    transform_boxes(grid, sheet, False, 2)

    of_s[0], of_y[0], job.learned = job.a, job.b, sheet.detail
    for level in range(count):
        of_s[level + 1], of_y[level + 1] = job.spare, job.spare + levels[level].knots.size
        job.spare += 2 * levels[level].knots.size
    for level in range(count):
        job.mesh, job.a, job.a_sums = &levels[level], of_s[level], of_s[level + 1]
        run_on_grid(&job, grids.COARSEN if level else grids.COARSEN_SQUARES)
        job.a, job.a_sums = of_y[level], of_y[level + 1]
        run_on_grid(&job, grids.COARSEN if level else grids.COARSEN_SQUARES)
        job.learned += levels[level].points.size
    cdef double s_factor = 1.0 / of_s[count][0], y_factor = 1.0 / of_y[count][0]
    if not 0.0 < s_factor * y_factor < INFINITY:
        return

    # On the way back, of_s takes each level's change, and of_y its log D.
    cdef double points, variance, threshold, mixed
    of_s[count][0] = of_y[count][0] = 0.0
    for level in range(count - 1, -1, -1):
        job.mesh, points = &levels[level], points_in(&levels[level].points)
        job.learned -= levels[level].points.size
        job.a, job.b, job.table = of_s[level], of_y[level], of_s[level + 1]
        job.a_factor, job.b_factor = s_factor, y_factor
        job.kept_evidence, job.least_evidence = KEPT_LOCAL_EVIDENCE, LEAST_LOCAL_EVIDENCE / points
        job.kept_detail = 1.0 if level else KEPT_FINE_DETAIL
        mixed = stiffness_range(grid, sheet, level)
        variance = 0.0
        if level or mixed < WIDEST_FINE_RANGE:
            variance = run_on_grid(&job, grids.LEARN_DETAIL) / points
        threshold = THRESHOLD * THRESHOLD * plain_exp(2.0 * THRESHOLD_POWER * plain_log(mixed))
        job.a_factor = 1.0 - threshold / variance if variance > threshold else 0.0
        job.a, job.table = of_y[level] if level else sheet.scales, of_y[level + 1]
        run_on_grid(&job, grids.ADD_DETAIL if level else grids.SET_SCALES)
