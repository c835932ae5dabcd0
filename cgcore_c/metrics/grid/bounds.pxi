# The grid metric under bounds. The active set is then a contact region, with a free boundary.

cdef inline int side_of(const Iterate* at, Py_ssize_t i) noexcept nogil:
    """Return 1 if the iterate is at its lower bound alone, -1 if at its upper alone, or else 0."""
    cdef double point = at.x[i] + at.pending * at.d[i]
    cdef double lower = lower_bound(&at.sweeper.bounds, i)
    cdef double upper = upper_bound(&at.sweeper.bounds, i)
    return (<int>(point <= lower) - <int>(point >= upper)) * (lower < upper)


cdef inline void release_along(const Iterate* at, Py_ssize_t i, Py_ssize_t stride,
                               Py_ssize_t length, double decay, double* multipliers) noexcept nogil:
    """From a bound whose multiplier has the wrong sign, release the next ones that it outweighs."""
    cdef int side = side_of(at, i)
    cdef double excess = -side * at.g[i], multiplier
    cdef Py_ssize_t _
    for _ in range(length):
        i += stride
        multiplier = side * at.g[i]
        excess = decay * excess - multiplier
        if not (excess > 0.0 and multiplier >= 0.0 and side_of(at, i) == side):
            return
        multipliers[i] = 0.0


cdef double decay_along(const Grid* grid, const Component* component, int axis) noexcept nogil:
    """Return the fraction of a force that passes from one point to the next along an axis."""
    # It is the decay of the Green's function, if the Hessian is a Laplacian plus a mass.
    cdef Py_ssize_t roughest = (grid.bands.length[axis] - 1) * stride_in(&grid.bands, axis)
    cdef double root = sqrt(component.eigenvalues[roughest] / component.eigenvalues[0])
    return (root - 1.0) / (root + 1.0)


cdef const double* grid_metric_multipliers(void* data, const Iterate* at,
                                           double* out) noexcept nogil:
    """Return g, with zeros at the active bounds that their neighbours will release."""
    # The gradient alone frees one layer of the contact region in an iteration.
    # The marks are those of the last iterate, so they can only spare the count.
    if not (has_active_bounds(at.sweeper) or count_at_bounds(at.sweeper, at.x, at.d, at.pending)):
        return at.g
    cdef Grid* grid = &(<GridMetric*>data).grid
    cdef const Py_ssize_t* length = &grid.box.length[0]
    cdef const Py_ssize_t* stride = &grid.stride[0]
    cdef Py_ssize_t point[BOX_AXES]
    cdef double decay[BOX_AXES]
    cdef Py_ssize_t number, i, j, k, index
    cdef int axis
    cdef Component component
    pass_copy(at.sweeper, at.g, out)
    plan_grid(grid, at.sweeper)
    for number in range(grid.components):
        open_component(grid, number, &component)
        for axis in range(BOX_AXES):
            decay[axis] = decay_along(grid, &component, axis)
        for i in range(length[0]):
            for j in range(length[1]):
                for k in range(length[2]):
                    index = component.in_x.start + i * stride[0] + j * stride[1] + k * stride[2]
                    if not side_of(at, index) * at.g[index] < 0.0:
                        continue
                    point[0], point[1], point[2] = i, j, k
                    for axis in range(BOX_AXES):
                        release_along(at, index, -stride[axis], point[axis], decay[axis], out)
                        release_along(at, index, stride[axis], length[axis] - 1 - point[axis],
                                      decay[axis], out)
    return out


cdef void solve_on_free_variables(GridMetric* self, const Sweeper* sweeper, const Scratch* scratch,
                                  double curvature, double* v) noexcept nogil:
    """Overwrite v with about A^-1 v, where A is the free variables' block of H^-1."""
    # The free block of H itself lets the active variables yield, so its steps are far too long
    # beside them. But it is a good preconditioner for CG on A, which needs no call of the
    # objective. The shift damps the modes that are too long to fit between active variables.
    cdef double* direction = scratch.trial
    cdef double* image = scratch.spare
    cdef double* solution = self.solution
    cdef double shift = tuning.inner_shift * curvature
    cdef double square = 0.0, last, step = 0.0, energy = 0.0
    cdef bint masks = not moves_fixed(self)
    cdef int i
    pass_fill(sweeper, direction, 0.0)
    pass_fill(sweeper, solution, 0.0)
    for i in range(<int>tuning.max_inner_steps):
        if i:
            pass_add(sweeper, v, -step, pass_mask(sweeper, image, image), v)
            pass_add(sweeper, solution, step, direction, solution)
        grid_apply(&self.grid, sweeper, v, masks, False, shift, image)
        last, square = square, pass_dot(sweeper, v, pass_mask(sweeper, image, image))
        pass_add(sweeper, image, square / last if i else 0.0, direction, direction)
        grid_apply(&self.grid, sweeper, direction, masks, True, 0.0, image)
        step = square / pass_dot(sweeper, direction, image)
        if not 0.0 < step < INFINITY:
            step = 0.0
        energy += step * square
        # The step is 1 where the preconditioner is exact.
        if not (step and fabs(1.0 - step) * square > tuning.inner_tolerance * energy):
            break
    pass_add(sweeper, solution, step, direction, v)
