# The choice of each axis's edges.
#
# Between the right edges, the modes of y are those of s times a smooth stiffness. So a few lines
# along the axis, those of the smoothest modes across it, are transformed for every kind of edges,
# and each kind is scored by what no stiffness for each band could explain.

# Tuned on the grids of bench and on MINPACK-2.
cdef const double KEPT_SCORE = 0.8
cdef const double HARMLESS_EXCESS = 0.01  # Kinds that explain all but this are about equal.
cdef const double KEPT_AFTER_SWITCH = 0.1  # Of the evidence for the stiffness.


cdef void sample_modes(const Grid* grid, const Sheet* sheet, int axis, const Mesh* mesh,
                       double* lines, double* table) noexcept nogil:
    """Copy the sample lines of both boxes, and the stiffness at each one's knots."""
    cdef const Box* box = &grid.box
    cdef int near = 2 if axis < 2 else 0, far = 3 - axis - near, corner, side, i
    cdef Py_ssize_t stride[BOX_AXES]
    cdef Py_ssize_t knot_stride[BOX_AXES]
    cdef Py_ssize_t across = box.length[near] if box.length[far] == 1 else 3
    cdef Py_ssize_t line, j, mode, at, knot
    cdef double position, weight
    stride[0], stride[1], stride[2] = box.length[1] * box.pitch, box.pitch, 1
    knot_stride[0], knot_stride[1] = grid.bands.length[1] * grid.bands.pitch, grid.bands.pitch
    knot_stride[2] = 1
    memset(lines, 0, 2 * mesh.points.size * sizeof(double))
    memset(table, 0, mesh.knots.size * sizeof(double))
    for line in range(mesh.points.length[0]):
        at = line % across * stride[near] + line // across * stride[far]
        for j in range(box.length[axis]):
            lines[j] = grid.modes[at + j * stride[axis]]
            lines[mesh.points.size + j] = grid.modes[box.size + at + j * stride[axis]]
        for corner in range(4):
            weight, at = 1.0, 0
            for side in range(2):
                i, mode = (far, line // across) if side else (near, line % across)
                position = sheet.bands.position[i][mode] if box.length[i] > 1 else 0.0
                knot = <Py_ssize_t>position + (corner >> side & 1)
                weight *= 1.0 - fabs(position - knot)
                at += min(knot, grid.bands.length[i] - 1) * knot_stride[i]
            for j in range(mesh.knots.length[2]):
                table[j] += weight * sheet.stiffness[at + j * knot_stride[axis]]
        lines += mesh.points.pitch
        table += mesh.knots.pitch


cdef double energy_if_balanced(GridJob* job) noexcept nogil:
    """Return the least mean of s.Bs and y.y/B over factors for each band. It is at least s.y."""
    cdef const Box* knots = &job.mesh.knots
    cdef double total = 0.0, of_s, of_y
    cdef Py_ssize_t line, j
    run_on_grid(job, grids.BAND_ENERGIES)
    for j in range(knots.length[2]):
        of_s = of_y = 0.0
        for line in range(knots.length[0]):
            of_s += job.a_sums[line * knots.pitch + j]
            of_y += job.b_sums[line * knots.pitch + j]
        total += sqrt(of_s * of_y)
    return total


cdef int judge_edges(const Grid* grid, const Sheet* sheet, int axis) noexcept nogil:
    """Score every kind of edges on the pair in grid.modes, and return the best so far."""
    cdef const AxisPlan* plan = plan_of(grid, axis)
    cdef double* score = sheet.record.score[axis]
    cdef double energy[<int>KINDS_OF_EDGES]
    cdef int edges, best = sheet.basis[axis].edges
    cdef Mesh mesh
    mesh.points = sample_lines(grid, axis)
    mesh.knots = box_of(mesh.points.length[0], 1, grid.bands.length[axis])
    mesh.position[0] = mesh.position[1] = NULL
    cdef Py_ssize_t size = mesh.points.size, j
    cdef double* sample = grid.spare
    cdef double* table = sample + 4 * size
    cdef double s_y = 0.0, least = INFINITY
    cdef GridJob job
    job.mesh, job.table, job.a, job.b = &mesh, table, sample + 2 * size, sample + 3 * size
    job.a_sums, job.b_sums = table + mesh.knots.size, table + 2 * mesh.knots.size
    job.spare = table + 3 * mesh.knots.size
    cdef Lines lines = Lines(sample, 2 * mesh.points.length[0], 1, mesh.points.pitch)
    sample_modes(grid, sheet, axis, &mesh, sample, table)
    for j in range(size):
        s_y += sample[j] * sample[size + j]
    transform_axis(sheet.basis[axis], False, lines, plan.batch, grid.buffers)
    lines.first = job.a
    for edges in range(plan.kinds):
        memcpy(job.a, sample, 2 * size * sizeof(double))
        transform_axis(&plan.basis[edges], True, lines, plan.batch, grid.buffers)
        mesh.position[2] = plan.position[edges]
        energy[edges] = energy_if_balanced(&job)
        least = min(least, energy[edges])
    if not 0.0 < least < INFINITY:
        return best
    for edges in range(plan.kinds):
        score[edges] *= KEPT_SCORE
        score[edges] += plain_log(max(energy[edges] - s_y, 0.0) / least + HARMLESS_EXCESS)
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
