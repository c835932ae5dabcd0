# The choice of each axis's boundary conditions.
#
# Under the right ones, the modes of y are those of s times smoothly varying eigenvalues. So a few
# lines along the axis, those of the smoothest modes across it, are transformed for every kind of
# boundary, and each kind is scored by what no eigenvalue for each band could explain.


cdef enum:
    SMOOTHEST_LINES = 16


cdef void add_line(const Grid* grid, int axis, const Py_ssize_t* mode, double weight,
                   double* s_line, double* y_line) noexcept nogil:
    cdef const double* first = grid.modes
    cdef Py_ssize_t stride = stride_in(&grid.box, axis), j
    cdef int other
    for other in range(BOX_AXES):
        first += mode[other] * stride_in(&grid.box, other)
    for j in range(grid.box.length[axis]):
        s_line[j] += weight * first[j * stride]
        y_line[j] += weight * first[grid.box.size + j * stride]


cdef void add_eigenvalues_along(const Grid* grid, const Component* component, int axis,
                                const Py_ssize_t* mode, double* table) noexcept nogil:
    """Interpolate the eigenvalues across the axis, for the knots of the line through a mode."""
    cdef Py_ssize_t at, knot, j
    cdef double position, weight
    cdef int corner, side, other
    for corner in range(4):
        weight, at = 1.0, 0
        for side in range(2):
            other, position = (axis + 1 + side) % BOX_AXES, 0.0
            if component.basis[other] != NULL:
                position = component.bands.position[other][mode[other]]
            knot = <Py_ssize_t>position + (corner >> side & 1)
            weight *= 1.0 - fabs(position - knot)
            at += min(knot, grid.bands.length[other] - 1) * stride_in(&grid.bands, other)
        for j in range(grid.bands.length[axis]):
            table[j] += weight * component.eigenvalues[at + j * stride_in(&grid.bands, axis)]


cdef bint mode_across(const Box* box, int axis, int index, Py_ssize_t* mode) noexcept nogil:
    """Give the mode at which one of the smoothest lines starts, or return False if it has none."""
    cdef int near = 2 if axis < 2 else 0, far = 3 - axis - near
    mode[axis], mode[near], mode[far] = 0, index, 0
    if box.length[far] > 1:  # Its bits in turn, so that both modes stay low.
        mode[near], mode[far] = index & 1 | index >> 1 & 2, index >> 1 & 1 | index >> 2 & 2
    return mode[near] < box.length[near]


cdef void sample_smoothest(const Grid* grid, const Component* component, int axis, const Mesh* mesh,
                           Py_ssize_t count, double* lines, double* table) noexcept nogil:
    """Take the smoothest lines that s has not left empty, and their eigenvalues."""
    cdef Py_ssize_t mode[BOX_AXES]
    cdef double energy[SMOOTHEST_LINES]
    cdef double greatest = 0.0
    cdef double* y_lines = lines + mesh.points.size
    cdef Py_ssize_t taken = 0, pitch = mesh.points.pitch, j
    cdef int index
    for index in range(SMOOTHEST_LINES):
        energy[index] = -1.0
        if mode_across(&grid.box, axis, index, mode):
            add_line(grid, axis, mode, 1.0, lines, y_lines)
            energy[index] = 0.0
            for j in range(pitch):
                energy[index] += lines[j] * lines[j]
                lines[j] = y_lines[j] = 0.0
            greatest = max(greatest, energy[index])
    for index in range(SMOOTHEST_LINES):
        if taken < count and energy[index] >= tuning.empty_line * greatest:
            mode_across(&grid.box, axis, index, mode)
            add_line(grid, axis, mode, 1.0, lines + taken * pitch, y_lines + taken * pitch)
            add_eigenvalues_along(grid, component, axis, mode, table + taken * mesh.knots.pitch)
            taken += 1
    for j in range(taken * mesh.knots.pitch, count * mesh.knots.pitch):
        table[j] = 1.0


cdef double window_term(const Basis* basis, int term, Py_ssize_t* mode) noexcept nogil:
    """Give one of three modes, and return its weight in a hump that vanishes at both ends."""
    mode[0] = 0
    if term == 0 or basis == NULL or basis.boundary == grids.BOTH_FIXED:
        return term == 0
    if basis.boundary == grids.PERIODIC_BOUNDARY:
        mode[0] = 1 if term == 1 else basis.length - 1
        return -0.5
    mode[0] = 2 if basis.boundary == grids.BOTH_FREE else 1
    return 0.0 if term == 2 else -M_SQRT1_2 if basis.boundary == grids.BOTH_FREE else 1.0


cdef void sample_middle(const Grid* grid, const Component* component, int axis, double* s_line,
                        double* y_line, double* table) noexcept nogil:
    """Average all lines under a hump, which the boundaries across the axis hardly reach."""
    cdef Py_ssize_t mode[BOX_AXES]
    cdef int first = (axis + 1) % BOX_AXES, second = (axis + 2) % BOX_AXES, term
    cdef double weight
    mode[axis] = 0
    for term in range(9):
        weight = window_term(component.basis[first], term % 3, &mode[first])
        weight *= window_term(component.basis[second], term // 3, &mode[second])
        if weight:
            add_line(grid, axis, mode, weight, s_line, y_line)
    window_term(component.basis[first], 1, &mode[first])
    window_term(component.basis[second], 1, &mode[second])
    add_eigenvalues_along(grid, component, axis, mode, table)


cdef double excess_energy(const GridJob* job, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """Return the fraction by which these lines' mean of s.Bs and y.y/B must exceed their s.y."""
    cdef const Mesh* mesh = job.mesh
    cdef double energy = 0.0, s_y = 0.0, of_s, of_y
    cdef Py_ssize_t line, j
    for j in range(mesh.knots.length[2]):
        of_s = of_y = 0.0
        for line in range(first, stop):
            of_s += job.a_sums[line * mesh.knots.pitch + j]
            of_y += job.b_sums[line * mesh.knots.pitch + j]
        energy += sqrt(of_s * of_y)
    for j in range(first * mesh.points.pitch, stop * mesh.points.pitch):
        s_y += job.a[j] * job.b[j]
    return max(energy / s_y - 1.0, 0.0) if s_y > 0.0 else INFINITY


cdef inline int extra_cost(int boundary) noexcept nogil:
    return 3 if boundary >= grids.FIRST_FIXED else 1 if boundary == grids.BOTH_FIXED else 0


cdef int score_boundaries(const Grid* grid, const Component* component, int axis) noexcept nogil:
    """Score every kind of boundary on the pair in grid.modes, and return the best so far."""
    cdef const AxisPlan* plan = plan_of(grid, axis)
    cdef double* score = component.record.score[axis]
    cdef int boundary, best = component.basis[axis].boundary
    cdef Mesh mesh
    mesh.points = sample_lines(grid, axis)
    mesh.knots = box_of(mesh.points.length[0], 1, grid.bands.length[axis])
    mesh.position[0] = mesh.position[1] = NULL
    cdef Py_ssize_t size = mesh.points.size, count = mesh.points.length[0]
    cdef Py_ssize_t smooth = max(count - 1, 1)
    cdef double* sample = grid.spare
    cdef double* table = sample + 4 * size
    cdef double* middle = sample + smooth * mesh.points.pitch
    cdef double excess
    cdef GridJob job
    job.mesh, job.table, job.a, job.b = &mesh, table, sample + 2 * size, sample + 3 * size
    job.a_sums, job.b_sums = table + mesh.knots.size, table + 2 * mesh.knots.size
    job.spare = table + 3 * mesh.knots.size
    memset(sample, 0, (4 * size + mesh.knots.size) * sizeof(double))
    sample_smoothest(grid, component, axis, &mesh, smooth, sample, table)
    if count > smooth:
        sample_middle(grid, component, axis, middle, middle + size,
                      table + smooth * mesh.knots.pitch)
    cdef double n = grid.box.length[axis], increase = table[grid.bands.length[axis] - 1] / table[1]
    # Where the eigenvalues vary little, a boundary reaches only its neighbourhood. Kinds with
    # slower transforms must then win clearly.
    cdef double handicap = tuning.boundary_handicap * (increase < tuning.local_range * n * n)
    cdef Lines lines = Lines(sample, 2 * count, 1, mesh.points.pitch)
    transform_axis(grid.sweeper, component.basis[axis], False, lines, plan.batch, grid.buffers)
    lines.first = job.a
    for boundary in range(plan.kinds):
        memcpy(job.a, sample, 2 * size * sizeof(double))
        transform_axis(grid.sweeper, &plan.basis[boundary], True, lines, plan.batch, grid.buffers)
        mesh.position[2] = plan.position[boundary]
        run_on_grid(&job, grids.BAND_ENERGIES)
        excess = min(excess_energy(&job, 0, smooth), excess_energy(&job, smooth, count))
        if excess < INFINITY:
            score[boundary] *= tuning.boundary_decay
            score[boundary] += plain_log(excess + tuning.harmless_excess)
            score[boundary] += handicap * extra_cost(boundary)
    for boundary in range(plan.kinds):
        if score[boundary] < score[best]:
            best = boundary
    return best


cdef bint choose_boundaries(const Grid* grid, Component* component) noexcept nogil:
    """Move to the best boundaries, with the pair in grid.modes. Return whether they are new."""
    cdef bint switched = False
    cdef Py_ssize_t j
    cdef int axis, best
    for axis in range(BOX_AXES):
        if component.basis[axis] == NULL:
            continue
        best = score_boundaries(grid, component, axis)
        if best != <int>component.basis[axis].boundary:
            transform_along(grid, axis, component.basis[axis], False, 2)
            component.record.boundary[axis], switched = best, True
            load_boundaries(grid, component)
            transform_along(grid, axis, component.basis[axis], True, 2)
    for j in range(grid.bands.size * switched):
        component.evidence[j] *= tuning.kept_after_switch
    return switched
