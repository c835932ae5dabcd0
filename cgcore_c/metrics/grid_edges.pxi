# The choice of each axis's edges.
#
# Between the right edges, the modes of y are those of s times a smooth stiffness. So a few lines
# along the axis, those of the smoothest modes across it, are transformed for every kind of edges,
# and each kind is scored by what no stiffness for each band could explain.

# Tuned on the grids of bench and on MINPACK-2.
cdef const double KEPT_SCORE = 0.7
cdef const double HARMLESS_EXCESS = 0.01  # Kinds that explain all but this are about equal.
cdef const double KEPT_AFTER_SWITCH = 0.1  # Of the evidence for the stiffness.
# Where the stiffness rises by less than this times the square of the length, an edge reaches only
# its neighbourhood. Kinds with slower transforms must then win clearly.
cdef const double LOCAL_RISE = 0.005
cdef const double HANDICAP = 0.1
cdef const double EMPTY_LINE = 1e-3  # As a share of the energy of the fullest.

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


cdef void add_stiffness_along(const Grid* grid, const Sheet* sheet, int axis,
                              const Py_ssize_t* mode, double* table) noexcept nogil:
    """Interpolate the stiffness across the axis, for the knots of the line through a mode."""
    cdef Py_ssize_t at, knot, j
    cdef double position, weight
    cdef int corner, side, other
    for corner in range(4):
        weight, at = 1.0, 0
        for side in range(2):
            other, position = (axis + 1 + side) % BOX_AXES, 0.0
            if sheet.basis[other] != NULL:
                position = sheet.bands.position[other][mode[other]]
            knot = <Py_ssize_t>position + (corner >> side & 1)
            weight *= 1.0 - fabs(position - knot)
            at += min(knot, grid.bands.length[other] - 1) * stride_in(&grid.bands, other)
        for j in range(grid.bands.length[axis]):
            table[j] += weight * sheet.stiffness[at + j * stride_in(&grid.bands, axis)]


cdef bint mode_across(const Box* box, int axis, int index, Py_ssize_t* mode) noexcept nogil:
    """Give the mode at which one of the smoothest lines starts, or return False if it has none."""
    cdef int near = 2 if axis < 2 else 0, far = 3 - axis - near
    mode[axis], mode[near], mode[far] = 0, index, 0
    if box.length[far] > 1:  # Its bits in turn, so that both modes stay low.
        mode[near], mode[far] = index & 1 | index >> 1 & 2, index >> 1 & 1 | index >> 2 & 2
    return mode[near] < box.length[near]


cdef void sample_smoothest(const Grid* grid, const Sheet* sheet, int axis, const Mesh* mesh,
                           Py_ssize_t count, double* lines, double* table) noexcept nogil:
    """Take the smoothest lines that s has not left empty, and their stiffness."""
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
        if taken < count and energy[index] >= EMPTY_LINE * greatest:
            mode_across(&grid.box, axis, index, mode)
            add_line(grid, axis, mode, 1.0, lines + taken * pitch, y_lines + taken * pitch)
            add_stiffness_along(grid, sheet, axis, mode, table + taken * mesh.knots.pitch)
            taken += 1
    for j in range(taken * mesh.knots.pitch, count * mesh.knots.pitch):
        table[j] = 1.0


cdef double window_term(const Basis* basis, int term, Py_ssize_t* mode) noexcept nogil:
    """Give one of three modes, and return its weight in a hump that vanishes at both edges."""
    mode[0] = 0
    if term == 0 or basis == NULL or basis.edges == grids.BOTH_FIXED:
        return term == 0
    if basis.edges == grids.PERIODIC_EDGES:
        mode[0] = 1 if term == 1 else basis.length - 1
        return -0.5
    mode[0] = 2 if basis.edges == grids.BOTH_FREE else 1
    return 0.0 if term == 2 else -M_SQRT1_2 if basis.edges == grids.BOTH_FREE else 1.0


cdef void sample_middle(const Grid* grid, const Sheet* sheet, int axis, double* s_line,
                        double* y_line, double* table) noexcept nogil:
    """Take the mean of all lines under a hump, which wrong edges across the axis hardly reach."""
    cdef Py_ssize_t mode[BOX_AXES]
    cdef int first = (axis + 1) % BOX_AXES, second = (axis + 2) % BOX_AXES, term
    cdef double weight
    mode[axis] = 0
    for term in range(9):
        weight = window_term(sheet.basis[first], term % 3, &mode[first])
        weight *= window_term(sheet.basis[second], term // 3, &mode[second])
        if weight:
            add_line(grid, axis, mode, weight, s_line, y_line)
    window_term(sheet.basis[first], 1, &mode[first])
    window_term(sheet.basis[second], 1, &mode[second])
    add_stiffness_along(grid, sheet, axis, mode, table)


cdef double excess_energy(const GridJob* job, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """Return the share by which these lines' mean of s.Bs and y.y/B must exceed their s.y."""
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


cdef inline int extra_cost(int edges) noexcept nogil:
    return 3 if edges >= grids.FIRST_FIXED else 1 if edges == grids.BOTH_FIXED else 0


cdef int judge_edges(const Grid* grid, const Sheet* sheet, int axis) noexcept nogil:
    """Score every kind of edges on the pair in grid.modes, and return the best so far."""
    cdef const AxisPlan* plan = plan_of(grid, axis)
    cdef double* score = sheet.record.score[axis]
    cdef int edges, best = sheet.basis[axis].edges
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
    sample_smoothest(grid, sheet, axis, &mesh, smooth, sample, table)
    if count > smooth:
        sample_middle(grid, sheet, axis, middle, middle + size, table + smooth * mesh.knots.pitch)
    cdef double n = grid.box.length[axis], rise = table[grid.bands.length[axis] - 1] / table[1]
    cdef double handicap = HANDICAP if rise < LOCAL_RISE * n * n else 0.0
    cdef Lines lines = Lines(sample, 2 * count, 1, mesh.points.pitch)
    transform_axis(grid.sweeper, sheet.basis[axis], False, lines, plan.batch, grid.buffers)
    lines.first = job.a
    for edges in range(plan.kinds):
        memcpy(job.a, sample, 2 * size * sizeof(double))
        transform_axis(grid.sweeper, &plan.basis[edges], True, lines, plan.batch, grid.buffers)
        mesh.position[2] = plan.position[edges]
        run_on_grid(&job, grids.BAND_ENERGIES)
        excess = min(excess_energy(&job, 0, smooth), excess_energy(&job, smooth, count))
        if excess < INFINITY:
            score[edges] = KEPT_SCORE * score[edges] + plain_log(excess + HARMLESS_EXCESS)
            score[edges] += handicap * extra_cost(edges)
    for edges in range(plan.kinds):
        if score[edges] < score[best]:
            best = edges
    return best


cdef bint choose_edges(const Grid* grid, Sheet* sheet) noexcept nogil:
    """Move to the best edges, with the pair in grid.modes. Return whether they are new."""
    cdef bint switched = False
    cdef Py_ssize_t j
    cdef int axis, best
    for axis in range(BOX_AXES):
        if sheet.basis[axis] == NULL:
            continue
        best = judge_edges(grid, sheet, axis)
        if best != <int>sheet.basis[axis].edges:
            transform_along(grid, axis, sheet.basis[axis], False, 2)
            sheet.record.edges[axis], switched = best, True
            take_edges(grid, sheet)
            transform_along(grid, axis, sheet.basis[axis], True, 2)
    for j in range(grid.bands.size * switched):
        sheet.evidence[j] *= KEPT_AFTER_SWITCH
    return switched
