# The grid metric under bounds: the held variables are a contact set, with a free boundary.

# Tuned on the grids of the benchmarks, with bounds on all of them.
cdef const double PULL_SHARE = 0.7  # Of a force, that counts along each axis.
cdef const double INNER_ERROR = 0.25  # An estimate of the energy left to gain, over that gained.
# Tuned on a string that touches in many places, and checked on cables, beams and the duals of fits.
cdef const double SHIFT = 0.05  # As a share of the curvature along the last move.

cdef enum:
    MOST_INNER_STEPS = 6


cdef inline int side_of(const Engine* e, Py_ssize_t i) noexcept nogil:
    """Return 1 if the iterate is at its lower bound alone, -1 if at its upper alone, or else 0."""
    cdef double point = e.v.x[i] + e.state.pending * e.v.d[i]
    cdef double lower = lower_bound(&e.sweeper.bounds, i), upper = upper_bound(&e.sweeper.bounds, i)
    return (<int>(point <= lower) - <int>(point >= upper)) * (lower < upper)


cdef inline void peel(const Engine* e, Py_ssize_t i, Py_ssize_t stride, Py_ssize_t length,
                      double kept, double* pushes) noexcept nogil:
    """Follow a line from a variable that is pulled off its bound, until the pull is used up."""
    cdef int side = side_of(e, i)
    cdef double pull = -side * PULL_SHARE * e.v.g[i], push
    cdef Py_ssize_t _
    for _ in range(length):
        i += stride
        push = side * e.v.g[i]
        pull = kept * pull - push
        if not (pull > 0.0 and push >= 0.0 and side_of(e, i) == side):
            return
        pushes[i] = 0.0


cdef double kept_pull(const Grid* grid, const Sheet* sheet, int axis) noexcept nogil:
    """Return the share of a force that passes from one point to the next along an axis."""
    # It is the decay of the Green's function, if the stiffness is a Laplacian plus a mass.
    cdef Py_ssize_t roughest = (grid.bands.length[axis] - 1) * stride_in(&grid.bands, axis)
    cdef double root = sqrt(sheet.stiffness[roughest] / sheet.stiffness[0])
    return (root - 1.0) / (root + 1.0)


cdef bint holds_any(const Sweeper* sweeper) noexcept nogil:
    cdef Py_ssize_t word
    for word in range(words_of_marks(sweeper.n) if sweeper.bounds.lower != NULL else 0):
        if (<const unsigned long long*>sweeper.bounds.held)[word]:
            return True
    return False


cdef const double* peeled_gradient(Engine* e, double* pushes) noexcept nogil:
    """Return g, with zeros at the held variables that their neighbours will lift."""
    # The gradient alone frees one layer of the contact set in an iteration.
    # The marks are those of the last iterate, so they can only spare the count.
    if not (holds_any(&e.sweeper) or count_at_bounds(&e.sweeper, e.v.x, e.v.d, e.state.pending)):
        return e.v.g
    cdef Grid* grid = &e.grid
    cdef const Py_ssize_t* length = &grid.box.length[0]
    cdef const Py_ssize_t* stride = &grid.stride[0]
    cdef Py_ssize_t at[BOX_AXES]
    cdef double kept[BOX_AXES]
    cdef Py_ssize_t index, i, j, k, place
    cdef int axis
    cdef Sheet sheet
    pass_copy(&e.sweeper, e.v.g, pushes)
    plan_grid(grid, &e.sweeper)
    for index in range(grid.components):
        open_sheet(grid, index, &sheet)
        for axis in range(BOX_AXES):
            kept[axis] = kept_pull(grid, &sheet, axis)
        for i in range(length[0]):
            for j in range(length[1]):
                for k in range(length[2]):
                    place = sheet.place.start + i * stride[0] + j * stride[1] + k * stride[2]
                    if not side_of(e, place) * e.v.g[place] < 0.0:
                        continue
                    at[0], at[1], at[2] = i, j, k
                    for axis in range(BOX_AXES):
                        peel(e, place, -stride[axis], at[axis], kept[axis], pushes)
                        peel(e, place, stride[axis], length[axis] - 1 - at[axis], kept[axis],
                             pushes)
    return pushes


cdef void apply_grid_to_free(Engine* e, double* v, double curvature) noexcept nogil:
    """Overwrite v with about A^-1 v, where A is the free variables' part of H^-1.

    It may spoil the trial and g_trial.
    """
    # The free part of H itself lets the held variables yield, and so is far too soft beside them.
    # But it is a good preconditioner for CG on A, which needs no call of the objective. The shift
    # stiffens the modes that are too long to fit between held variables.
    cdef Sweeper* sweeper = &e.sweeper
    if not holds_any(sweeper):
        apply_grid(e, v, 0.0, v)
        return
    cdef double* direction = e.v.trial
    cdef double* image = e.v.g_trial
    # g_best is idle unless a point is set aside, and a single step needs no room beside v.
    cdef int i, most = 1 if e.state.best.place == names.SET_ASIDE else MOST_INNER_STEPS
    cdef double* solution = e.v.g_best if most > 1 else v
    cdef double square = 0.0, last, step = 0.0, energy = 0.0
    pass_fill(sweeper, direction, 0.0)
    for i in range(most):
        if i:
            pass_add(sweeper, v, -step, pass_hold(sweeper, image, image), v)
            pass_add(sweeper, solution, step, direction, solution)
        apply_grid(e, v, SHIFT * curvature, image)
        last, square = square, pass_dot(sweeper, v, pass_hold(sweeper, image, image))
        pass_add(sweeper, image, square / last if i else 0.0, direction, direction)
        grid_apply(&e.grid, sweeper, direction, not e.state.choice.silence.testing, True, 0.0,
                   image)
        step = square / pass_dot(sweeper, direction, image)
        if not 0.0 < step < INFINITY:
            step = 0.0
        if i == 0:
            pass_fill(sweeper, solution, 0.0)
        energy += step * square
        # The step is 1 where the preconditioner is exact.
        if not (step and fabs(1.0 - step) * square > INNER_ERROR * energy):
            break
    pass_add(sweeper, solution, step, direction, v)
