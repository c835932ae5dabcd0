# One component of the grid at work: where it lies in x, what it has learned, and its bases.

ctypedef struct Component:
    Placement in_x
    Record* record
    double* eigenvalues
    double* evidence
    double* scales
    double* detail
    const Basis* basis[BOX_AXES]
    Mesh bands


cdef Py_ssize_t start_of_component(const Grid* grid, Py_ssize_t index) noexcept nogil:
    """Return the index in x of the first point, which is `index` with the box's axes put in."""
    cdef int axis
    cdef Py_ssize_t stride
    for axis in range(BOX_AXES - 1, -1, -1):
        stride = grid.stride[axis]
        index = index // stride * stride * grid.box.length[axis] + index % stride
    return index


cdef void load_boundaries(const Grid* grid, Component* component) noexcept nogil:
    cdef const AxisPlan* plan
    cdef int axis, boundary
    cdef double stored
    for axis in range(BOX_AXES):
        plan = plan_of(grid, axis)
        stored = component.record.boundary[axis]
        boundary = <int>stored if 0 <= stored < plan.kinds else 0
        component.basis[axis], component.bands.position[axis] = NULL, NULL
        if plan.kinds:
            component.basis[axis] = &plan.basis[0] + boundary
            component.bands.position[axis] = plan.position[boundary]


cdef inline double laplacian_at(const Grid* grid, Py_ssize_t knot) noexcept nogil:
    """Return the eigenvalue of the Laplacian at a knot, which is where the table starts."""
    cdef Py_ssize_t row = knot // grid.bands.pitch, last = knot % grid.bands.pitch
    cdef double longest = longest_axis(&grid.box)
    if last >= grid.bands.length[2]:
        return 1.0
    return (plan_of(grid, 0).knot[row // grid.bands.length[1]] + plan_of(grid, 2).knot[last]
            + plan_of(grid, 1).knot[row % grid.bands.length[1]] + 9.0 / (longest * longest))


cdef void begin_component(const Grid* grid, const Component* component) noexcept nogil:
    cdef Py_ssize_t j
    memset(component.record, 0, grid.record_size * sizeof(double))
    component.record.begun = 1.0
    for j in range(grid.bands.size):
        component.eigenvalues[j] = laplacian_at(grid, j)
    for j in range(grid.box.size):
        component.scales[j] = -1.0


cdef void open_component(const Grid* grid, Py_ssize_t index, Component* component) noexcept nogil:
    cdef double* first = grid.memory + index * grid.record_size
    component.in_x.start = start_of_component(grid, index)
    memcpy(component.in_x.stride, grid.stride, sizeof(grid.stride))
    component.record = <Record*>first
    component.eigenvalues = first + padded(sizeof(Record) // sizeof(double))
    component.evidence = component.eigenvalues + grid.bands.size
    component.scales = component.evidence + grid.bands.size
    component.detail = component.scales + grid.box.size
    component.bands.points, component.bands.knots = grid.box, grid.bands
    if not component.record.begun:
        begin_component(grid, component)
    load_boundaries(grid, component)


cdef inline GridJob job_on(const Grid* grid, const Component* component) noexcept nogil:
    """Return a job on the two boxes of modes and the table of eigenvalues."""
    cdef GridJob job
    memset(&job, 0, sizeof(GridJob))
    job.mesh, job.component, job.learned = &component.bands, &component.in_x, component.scales
    job.a, job.b, job.spare = grid.modes, grid.modes + grid.box.size, grid.spare
    job.table = component.eigenvalues
    job.a_sums, job.b_sums = grid.sums, grid.sums + grid.bands.size
    return job


cdef void transform_along(const Grid* grid, int axis, const Basis* basis, bint to_modes,
                          int boxes) noexcept nogil:
    cdef const Box* box = &grid.box
    cdef Py_ssize_t inner = stride_in(box, axis)
    cdef Py_ssize_t span = box.pitch if axis == 2 else inner * box.length[axis]
    cdef Lines lines = Lines(grid.modes, boxes * box.size // span * inner, inner, span)
    transform_axis(grid.sweeper, basis, to_modes, lines, plan_of(grid, axis).batch, grid.buffers)


cdef void transform_boxes(const Grid* grid, const Component* component, bint to_modes,
                          int boxes) noexcept nogil:
    """Transform the first box of grid.modes, or both."""
    cdef int axis
    for axis in range(BOX_AXES):
        if component.basis[axis] != NULL:
            transform_along(grid, axis, component.basis[axis], to_modes, boxes)
