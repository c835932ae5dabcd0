# Fixed variables, whose gradient has always been exactly zero. A negative local scale marks them.
#
# Callers fix boundary values, or mask a domain, by zeroing the gradient there. A diagonal metric
# leaves those variables alone, and the grid metric must too.

cdef bint has_new_nonzeros(Py_ssize_t n, const double* before, const double* after) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        if before[i] == 0.0 and after[i] != 0.0:
            return True
    return False


cdef Py_ssize_t visit_fixed(Grid* grid, const double* g, double* d) noexcept nogil:
    cdef const Box* box = &grid.box
    cdef Py_ssize_t fixed = 0, step = grid.stride[2], number, i, j, k, index
    cdef double* scales
    cdef Component component
    for number in range(grid.components):
        open_component(grid, number, &component)
        scales = component.scales
        for i in range(box.length[0]):
            for j in range(box.length[1]):
                index = component.in_x.start + i * grid.stride[0] + j * grid.stride[1]
                for k in range(box.length[2]):
                    if not scales[k] < 0.0:
                        continue
                    if g != NULL and g[index + k * step] != 0.0:
                        scales[k] = -scales[k]
                        continue
                    fixed += 1
                    if d != NULL:
                        d[index + k * step] = 0.0
                scales += box.pitch
    return fixed


cdef Py_ssize_t unmark_moving(Grid* grid, const Sweeper* sweeper, const double* g) noexcept nogil:
    """Unmark the variables that have a gradient, and return how many are still fixed."""
    plan_grid(grid, sweeper)
    return visit_fixed(grid, g, NULL)


cdef void zero_fixed(Grid* grid, const Sweeper* sweeper, double* d) noexcept nogil:
    """Write zeros at the fixed variables."""
    plan_grid(grid, sweeper)
    visit_fixed(grid, NULL, d)
