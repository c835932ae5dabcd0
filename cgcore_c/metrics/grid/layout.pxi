# Which axes of x make the grid, and the memory of the grid metric.

cdef enum:
    SHORTEST_AXIS = 5  # A shorter one is more likely to count coordinates or colours.
    FEWEST_POINTS = 16
    LONGEST_AXIS = 2_000_000_000  # Products of two indices must fit in 64 bits.
    # One fixed end doubles an axis's tables. Beyond this length, and a fraction of the box, the
    # pairs make up for it.
    LONGEST_MIXED_AXIS = 4096
    SMALL_BUFFER = 16_384  # Elements of a batch of lines that any grid can afford.
    POINTS_PER_THREAD = 20_000
    TOP_LEVEL = 3  # Knots along an axis of the coarsest level of the local scales.
    MAX_LEVELS = 34

cdef const double KNOT_RATIO = 3.0  # Between the eigenvalues of neighbouring knots.

ctypedef struct Record:
    # What a component has learned. The table of eigenvalues, its evidence, the local scales and the
    # levels of their detail follow.
    double begun, pairs
    double unit  # Of the table.
    double boundary[BOX_AXES]
    double score[BOX_AXES][<int>BOUNDARY_KINDS]


cdef inline Box box_of(Py_ssize_t first, Py_ssize_t middle, Py_ssize_t last) noexcept nogil:
    cdef Box box
    box.length[0], box.length[1], box.length[2], box.pitch = first, middle, last, padded(last)
    box.size = first * middle * box.pitch
    return box


cdef inline Py_ssize_t points_in(const Box* box) noexcept nogil:
    return box.length[0] * box.length[1] * box.length[2]


cdef inline bint has_one_axis(const Grid* grid) noexcept nogil:
    return grid.box.length[0] == 1


cdef inline Py_ssize_t stride_in(const Box* box, int axis) noexcept nogil:
    return 1 if axis == 2 else box.pitch * (box.length[1] if axis == 0 else 1)


cdef inline Py_ssize_t longest_axis(const Box* box) noexcept nogil:
    return max(box.length[0], box.length[1], box.length[2])


cdef int list_levels(const Box* box, Mesh* levels) noexcept nogil:
    """List the meshes from the box down to a single knot, each about half as fine as the last."""
    cdef int count = 0
    cdef const Py_ssize_t* n
    while count == 0 or box.size > GROUP or box.length[2] > 1:
        n = &box.length[0]
        levels[count].points = box[0]
        levels[count].knots = box_of(1, 1, 1)
        if longest_axis(box) > TOP_LEVEL:
            levels[count].knots = box_of(n[0] // 2 + 1, n[1] // 2 + 1, n[2] // 2 + 1)
        memset(levels[count].position, 0, sizeof(levels.position))
        box, count = &levels[count].knots, count + 1
    return count


cdef inline Py_ssize_t layers_workspace(const Box* points, const Box* knots,
                                        int copies) noexcept nogil:
    """Return the spare workspace of a pass that holds so many copies of a mesh's layers."""
    cdef Py_ssize_t rows = knots.length[1] * (points.length[1] > 1)
    return knots.length[0] * points.pitch * (copies * points.length[1] + rows)


cdef int list_knots(Py_ssize_t n, double* knot) noexcept nogil:
    """List 0 and then eigenvalues in equal ratios, from about the least to the greatest."""
    if knot != NULL:
        knot[0] = 0.0
    if n == 1:
        return 1
    cdef double minimum = 9.0 / (<double>n * n), span = plain_log(4.0 / minimum)
    cdef int steps = min(1 + <int>(span / plain_log(KNOT_RATIO)), MAX_KNOTS - 2), k
    for k in range(steps + 1 if knot != NULL else 0):
        knot[k + 1] = minimum * plain_exp(span * k / steps)
    return steps + 2


cdef bint choose_box(Grid* grid, const Shape* shape) noexcept nogil:
    """Take the three longest axes that are long enough, and tell whether they make a grid."""
    cdef Py_ssize_t length[BOX_AXES]
    cdef Py_ssize_t total = 1, n
    cdef int axis, other, longer, count = 0
    for axis in range(BOX_AXES):
        length[axis] = grid.stride[axis] = 1
    for axis in range(shape.axes - 1, -1, -1):
        n, longer = shape.length[axis], 0
        for other in range(shape.axes):
            longer += shape.length[other] > n or shape.length[other] == n and other > axis
        if SHORTEST_AXIS <= n <= LONGEST_AXIS and longer < BOX_AXES:
            # The middle axis costs the most, so only a third one takes it.
            length[1], grid.stride[1] = length[0], grid.stride[0]
            length[0 if count else 2], grid.stride[0 if count else 2] = n, total
            count += 1
        total *= n
    grid.box = box_of(length[0], length[1], length[2])
    grid.components = total // points_in(&grid.box)
    return total > 0 and points_in(&grid.box) >= FEWEST_POINTS


cdef inline int boundary_kinds(const Box* box, int axis) noexcept nogil:
    cdef Py_ssize_t n = box.length[axis]
    if n <= LONGEST_MIXED_AXIS or n <= points_in(box) // 256:
        return grids.BOUNDARY_KINDS
    return grids.FIRST_FIXED


cdef inline Py_ssize_t batch_along(const Box* box, int axis) noexcept nogil:
    cdef Py_ssize_t n = box.length[axis], lines = points_in(box) // n
    return max(1, min(<Py_ssize_t>GROUP, lines, max(SMALL_BUFFER // n, lines // 32)))


cdef void plan_axis(Planner* planner, const Box* box, int axis, AxisPlan* plan) noexcept nogil:
    cdef Py_ssize_t n = box.length[axis], mode
    cdef int boundary, knots = list_knots(n, plan.knot if planner.first != NULL else NULL), k
    cdef double* position = NULL
    cdef double value
    plan.batch, plan.kinds = batch_along(box, axis), boundary_kinds(box, axis) * (n > 1)
    plan_bases(planner, n, plan.kinds, plan.basis)
    for boundary in range(plan.kinds):
        if boundary != grids.LAST_FIXED:
            position = <double*>claim(planner, n, sizeof(double))
        plan.position[boundary], k = position, 0
        for mode in range(n if position != NULL and boundary != grids.LAST_FIXED else 0):
            value = eigenvalue(&plan.basis[boundary], mode)
            while value < plan.knot[k]:
                k -= 1
            while k < knots - 2 and value > plan.knot[k + 1]:
                k += 1
            value = (value - plan.knot[k]) / (plan.knot[k + 1] - plan.knot[k])
            position[mode] = k + min(value, 1.0)


cdef Py_ssize_t plan_axes(const Grid* grid, double* first) noexcept nogil:
    """Make the plans of the axes, or only count their workspace if `first` is NULL."""
    cdef Planner planner = Planner(first, 0, grid.buffers)
    cdef AxisPlan* plans = <AxisPlan*>claim(&planner, BOX_AXES, sizeof(AxisPlan))
    cdef AxisPlan unused
    cdef int axis
    for axis in range(BOX_AXES):
        plan_axis(&planner, &grid.box, axis, plans + axis if first != NULL else &unused)
    return planner.used


cdef inline const AxisPlan* plan_of(const Grid* grid, int axis) noexcept nogil:
    return <const AxisPlan*>grid.plans + axis


cdef void plan_grid(Grid* grid, const Sweeper* sweeper) noexcept nogil:
    grid.sweeper = sweeper
    if not grid.planned:
        # What spills from a row is never used, but a subnormal number there would be slow.
        memset(grid.buffers.first, 0, 4 * grid.buffers.sets * grid.buffers.plane * sizeof(double))
        plan_axes(grid, grid.plans)
        grid.planned = True


cdef inline Box sample_lines(const Grid* grid, int axis) noexcept nogil:
    """Return the box of the few lines on which the boundaries of an axis are scored."""
    cdef Py_ssize_t lines = 1 + 2 * (grid.box.length[0] > 1) + (grid.box.length[1] > 1)
    return box_of(lines, 1, grid.box.length[axis])


cdef Py_ssize_t lay_out_grid(Grid* grid, const Shape* shape, double* workspace) noexcept nogil:
    """Return the doubles of workspace that the grid needs, or 0 if the shape is too small for one.

    The workspace may be NULL, or is best aligned to 64 bytes. None of it is touched, and
    `grid_forget` must follow.
    """
    memset(grid, 0, sizeof(Grid))
    if not choose_box(grid, shape):
        grid.components = 0
        return 0
    cdef const Box* box = &grid.box
    cdef Mesh levels[MAX_LEVELS]
    cdef Box lines, knots
    cdef Py_ssize_t coarse = 0, spare, plane = 0
    cdef int i, boundary
    grid.bands = box_of(list_knots(box.length[0], NULL), list_knots(box.length[1], NULL),
                        list_knots(box.length[2], NULL))
    for i in range(list_levels(box, levels)):
        coarse += levels[i].knots.size
    spare = max(2 * coarse + layers_workspace(box, &levels[0].knots, 1),
                layers_workspace(box, &grid.bands, 3))
    for i in range(BOX_AXES):
        if box.length[i] == 1:
            continue
        lines = sample_lines(grid, i)
        knots = box_of(lines.length[0], 1, grid.bands.length[i])
        spare = max(spare, 4 * lines.size + 3 * knots.size + layers_workspace(&lines, &knots, 3))
        for boundary in range(boundary_kinds(box, i)):
            if boundary not in (grids.PERIODIC_BOUNDARY, grids.LAST_FIXED):
                plane = max(plane, fourier_plane(fourier_length(box.length[i], boundary),
                                                 batch_along(box, i)))
    grid.record_size = (padded(sizeof(Record) // sizeof(double)) + 2 * grid.bands.size
                        + 2 * box.size + coarse)
    grid.memory_size = grid.components * grid.record_size
    cdef Planner planner
    planner.first, planner.used = workspace, 0
    grid.memory = <double*>claim(&planner, grid.memory_size, sizeof(double))
    cdef Py_ssize_t sets = 1 + min(box.size // (8 * plane), box.size // POINTS_PER_THREAD)
    grid.buffers = Buffers(<double*>claim(&planner, 4 * sets * plane, sizeof(double)), plane, sets)
    grid.modes = <double*>claim(&planner, 2 * box.size, sizeof(double))
    grid.sums = <double*>claim(&planner, 2 * grid.bands.size, sizeof(double))
    grid.spare = <double*>claim(&planner, spare, sizeof(double))
    grid.plans = <double*>claim(&planner, plan_axes(grid, NULL), sizeof(double))
    return planner.used
