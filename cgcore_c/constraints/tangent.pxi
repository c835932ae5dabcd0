# The tangent space at the iterate, in which the termination test measures the Hessian.
#
# Its directions keep the equations, the rows with a multiplier, and the fixed variables. With W
# zero at those, P = I - W A' (A W A')^-1 A projects on it. H becomes P H P'.

cdef const double DETERMINED = 1e-20  # A vector with less of its square in the space has none.
cdef const double NORMAL_ROUNDING = 1e-10  # Of the terms of A' multipliers.


cdef inline bint binds(const Constraints* c, int i) noexcept nogil:
    return is_equation(c, i) or c.iterate.multipliers[i] != 0.0


cdef Py_ssize_t open_tangent_space(Constraints* c, const double* x, const double* g) noexcept nogil:
    """Factor A W A', and return the dimension.

    A variable on a bound is fixed if g pushes it outwards, or if g is NULL.
    """
    cdef DualProblem* dual = &c.dual
    cdef double low, high
    cdef Py_ssize_t k, free_count = 0
    cdef int i, j
    cdef bint is_fixed
    if c.dimension >= 0 and c.fixes_every_bound == (g == NULL):
        return c.dimension
    for k in range(c.n):
        low, high = lower_bound(&c.sweeper.bounds, k), upper_bound(&c.sweeper.bounds, k)
        is_fixed = low == high or (
            x[k] <= low and (g == NULL or g[k] > 0.0) or x[k] >= high and (g == NULL or g[k] < 0.0)
        )
        c.free_weights[k] = 0.0 if is_fixed else 1.0 if c.diagonal == NULL else 1.0 / c.diagonal[k]
        free_count += not is_fixed
    dual.size = 0
    for i in range(c.rows.count):
        if binds(c, i):
            dual.members[dual.size] = i
            dual.size += 1
    for i in range(dual.size):
        pass_multiply(c.sweeper, c.free_weights, member_row(c, i), c.spare)
        for j in range(i + 1):
            gram_of(dual, i)[j] = gram_of(dual, j)[i] = pass_dot(c.sweeper, c.spare,
                                                                 member_row(c, j))
        dual.low[i] = dual.high[i] = dual.values[i] = dual.multipliers[i] = dual.tolerance[i] = 0.0
    dual.error = 0.0
    solve_dual(dual)
    c.dimension, c.fixes_every_bound = max(free_count - dual.factored, 0), g == NULL
    return c.dimension


cdef inline const double* member_row(const Constraints* c, int position) noexcept nogil:
    return constraint_row(c, c.iterate.jacobian, c.dual.members[position])


cdef void subtract_normal_part(Constraints* c, const double* v, double* out) noexcept nogil:
    """Subtract A' (A W A')^-1 A v from `out`."""
    cdef DualProblem* dual = &c.dual
    cdef int i
    for i in range(dual.factored):
        dual.values[dual.order[i]] = pass_dot(c.sweeper, member_row(c, dual.order[i]), v)
    aim_at_sides(dual)
    for i in range(dual.factored):
        pass_add(c.sweeper, out, dual.change[i], member_row(c, dual.order[i]), out)


cdef void clear_fixed(const Constraints* c, const double* v, double* out) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(c.n):
        out[k] = v[k] if c.free_weights[k] and c.dimension else 0.0


cdef void project_direction(Constraints* c, const double* v, double* out) noexcept nogil:
    """Write P v. The second round removes the rounding of the first."""
    clear_fixed(c, v, out)
    for _ in range(2):
        pass_fill(c.sweeper, c.spare, 0.0)
        subtract_normal_part(c, out, c.spare)
        pass_multiply(c.sweeper, c.free_weights, c.spare, c.spare)
        pass_add(c.sweeper, out, 1.0, c.spare, out)


cdef double project_gradient(Constraints* c, const double* v, double* out) noexcept nogil:
    """Write P' v, and return the fraction of v.W v that it keeps."""
    cdef double[3] squares
    cdef int rounds
    clear_fixed(c, v, out)
    for rounds in range(3):
        pass_multiply(c.sweeper, c.free_weights, out, c.spare)
        squares[rounds] = pass_dot(c.sweeper, c.spare, out)
        if rounds < 2:
            subtract_normal_part(c, c.spare, out)
    clear_fixed(c, out, out)
    return squares[2] / squares[0] if squares[0] else 0.0


cdef void multiply_on_tangent_space(Constraints* c, const double* v, double* out, Multiply multiply,
                                    void* model) noexcept nogil:
    """Write P H P' v. W stands in for an H that is missing. `out` may be v."""
    if not project_gradient(c, v, out) > DETERMINED:
        pass_fill(c.sweeper, out, 0.0)
        return
    pass_copy(c.sweeper, out, c.spare)
    if multiply == NULL or not multiply(model, c.spare, out):
        pass_multiply(c.sweeper, c.free_weights, c.spare, out)
    project_direction(c, out, out)


cdef bint has_true_multipliers(Constraints* c, const double* g, double* spare) noexcept nogil:
    """Tell whether the Lagrangian's gradient lies in the tangent space, or is only rounding.

    Otherwise the multipliers were not found, and a row or a bound may be fixed that should be free.
    """
    cdef double terms = 0.0
    cdef int i
    for i in range(c.dual.size):
        terms += fabs(c.iterate.multipliers[c.dual.members[i]]) * sqrt(gram_of(&c.dual, i)[i])
    pass_multiply(c.sweeper, c.free_weights, g, spare)
    cdef double length = sqrt(pass_dot(c.sweeper, spare, g))
    return length <= NORMAL_ROUNDING * terms or project_gradient(c, g, spare) >= 0.5
