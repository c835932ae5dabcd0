# The local scales D, which follow varying coefficients, masks and active variables.
#
# In the units of the metric, sqrt(B) T s / D and T D y / sqrt(B) should be the same vector. Where
# the first has more energy in space, D is too small. That ratio is taken on a pyramid of meshes,
# and each level keeps the detail that it adds to the coarser ones. Noise in D turns low modes into
# high ones, so a level counts only as far as its detail stands above a threshold, which grows
# with the range of the eigenvalues that it would mix.


cdef double eigenvalue_range(const Grid* grid, const Component* component,
                             int level) noexcept nogil:
    """Return the range of the eigenvalues among the modes smoother than a level's detail."""
    cdef double reach = ldexp(2.0, -2 * level), minimum = INFINITY, greatest = 0.0, value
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
                value = component.eigenvalues[(i * grid.bands.length[1] + j) * grid.bands.pitch + k]
                minimum, greatest = min(minimum, value), max(greatest, value)
    return greatest / minimum


cdef void learn_scales(const Grid* grid, const Component* component) noexcept nogil:
    """Learn from the pair in grid.modes, and spoil it."""
    cdef Mesh levels[MAX_LEVELS]
    cdef double* of_s[MAX_LEVELS + 1]
    cdef double* of_y[MAX_LEVELS + 1]
    cdef int count = list_levels(&grid.box, levels), level
    cdef GridJob job = job_on(grid, component)
    run_on_grid(&job, grids.WHITEN)
    transform_boxes(grid, component, False, 2)

    of_s[0], of_y[0], job.learned = job.a, job.b, component.detail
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
        job.kept_evidence, job.min_evidence = tuning.local_decay, tuning.min_local_evidence / points
        job.kept_detail = 1.0 if level else tuning.fine_detail_decay
        mixed = eigenvalue_range(grid, component, level)
        variance = 0.0
        if level or mixed < tuning.max_fine_range:
            variance = run_on_grid(&job, grids.LEARN_DETAIL) / points
        threshold = tuning.detail_threshold * tuning.detail_threshold
        threshold *= plain_exp(2.0 * tuning.threshold_power * plain_log(mixed))
        job.a_factor = 1.0 - threshold / variance if variance > threshold else 0.0
        job.a, job.table = of_y[level] if level else component.scales, of_y[level + 1]
        run_on_grid(&job, grids.ADD_DETAIL if level else grids.SET_SCALES)
