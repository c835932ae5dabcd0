# A sheet is one component of the grid at work: its place in x, what it has learned, and its bases.

ctypedef struct Sheet:
    Component place
    Record* record
    double* stiffness
    double* evidence
    double* scales
    double* detail
    const Basis* basis[BOX_AXES]
    Mesh bands


cdef Py_ssize_t start_of_component(const Grid* grid, Py_ssize_t index) noexcept nogil:
    """Return the place in x of the first point, which is `index` with the box's axes put in."""
    cdef int axis
    cdef Py_ssize_t stride
    for axis in range(BOX_AXES - 1, -1, -1):
        stride = grid.stride[axis]
        index = index // stride * stride * grid.box.length[axis] + index % stride
    return index


cdef void take_edges(const Grid* grid, Sheet* sheet) noexcept nogil:
    cdef const AxisPlan* plan
    cdef int axis, edges
    for axis in range(BOX_AXES):
        plan = plan_of(grid, axis)
        edges = <int>sheet.record.edges[axis] if 0 <= sheet.record.edges[axis] < plan.kinds else 0
        sheet.basis[axis], sheet.bands.position[axis] = NULL, NULL
        if plan.kinds:
            sheet.basis[axis] = &plan.basis[0] + edges
            sheet.bands.position[axis] = plan.position[edges]


cdef inline double laplacian_at(const Grid* grid, Py_ssize_t knot) noexcept nogil:
    """Return the stiffness of the Laplacian at a knot, which is where the table starts."""
    cdef Py_ssize_t row = knot // grid.bands.pitch, last = knot % grid.bands.pitch
    cdef double longest = longest_axis(&grid.box)
    if last >= grid.bands.length[2]:
        return 1.0
    return (plan_of(grid, 0).knot[row // grid.bands.length[1]] + plan_of(grid, 2).knot[last]
            + plan_of(grid, 1).knot[row % grid.bands.length[1]] + 9.0 / (longest * longest))


cdef void begin_sheet(const Grid* grid, const Sheet* sheet) noexcept nogil:
    cdef Py_ssize_t j
    memset(sheet.record, 0, grid.record_size * sizeof(double))
    sheet.record.begun = 1.0
    for j in range(grid.bands.size):
        sheet.stiffness[j] = laplacian_at(grid, j)
    for j in range(grid.box.size):
        sheet.scales[j] = -1.0


cdef void open_sheet(const Grid* grid, Py_ssize_t index, Sheet* sheet) noexcept nogil:
    cdef double* first = grid.memory + index * grid.record_size
    sheet.place.start = start_of_component(grid, index)
    memcpy(sheet.place.stride, grid.stride, sizeof(grid.stride))
    sheet.record = <Record*>first
    sheet.stiffness = first + padded(sizeof(Record) // sizeof(double))
    sheet.evidence = sheet.stiffness + grid.bands.size
    sheet.scales = sheet.evidence + grid.bands.size
    sheet.detail = sheet.scales + grid.box.size
    sheet.bands.points, sheet.bands.knots = grid.box, grid.bands
    if not sheet.record.begun:
        begin_sheet(grid, sheet)
    take_edges(grid, sheet)


cdef inline GridJob job_on(const Grid* grid, const Sheet* sheet) noexcept nogil:
    """Return a job on the two boxes of modes and the table of stiffness."""
    cdef GridJob job
    memset(&job, 0, sizeof(GridJob))
    job.mesh, job.component, job.learned = &sheet.bands, &sheet.place, sheet.scales
    job.a, job.b, job.spare = grid.modes, grid.modes + grid.box.size, grid.spare
    job.table, job.a_sums, job.b_sums = sheet.stiffness, grid.sums, grid.sums + grid.bands.size
    return job


cdef void transform_along(const Grid* grid, int axis, const Basis* basis, bint to_modes,
                          int boxes) noexcept nogil:
    cdef const Box* box = &grid.box
    cdef Py_ssize_t inner = stride_in(box, axis)
    cdef Py_ssize_t span = box.pitch if axis == 2 else inner * box.length[axis]
    cdef Lines lines = Lines(grid.modes, boxes * box.size // span * inner, inner, span)
    transform_axis(grid.sweeper, basis, to_modes, lines, plan_of(grid, axis).batch, grid.buffers)


cdef void transform_boxes(const Grid* grid, const Sheet* sheet, bint to_modes,
                          int boxes) noexcept nogil:
    """Transform the first box of grid.modes, or both."""
    cdef int axis
    for axis in range(BOX_AXES):
        if sheet.basis[axis] != NULL:
            transform_along(grid, axis, sheet.basis[axis], to_modes, boxes)
