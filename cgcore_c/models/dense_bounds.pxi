# The dense model under bounds.
#
# A step that keeps the variables A on their bounds needs the inverse of B's block over the others,
# F, which is not a block of B's inverse. So M is the principal pivot transform of scale B:
#
#     M_FF = B_FF^-1,    M_FA = -B_FF^-1 B_FA,    M_AA = -(B_AA - B_AF B_FF^-1 B_FA).
#
# Moving a variable from one set to the other is one pivot, a change of rank one that loses nothing.
# Over A, the product of M with g_F is the change in the gradient that the model predicts.

cdef inline bint is_marked_active(const Bounds* bounds, Py_ssize_t i) noexcept nogil:
    return bounds.active[i >> 3] >> (i & 7) & 1


cdef inline bint is_blocked(const Iterate* at, Py_ssize_t i, double slope) noexcept nogil:
    """Tell whether x[i] is on a bound, and a move against this slope would not take it inside."""
    cdef const Bounds* bounds = &at.sweeper.bounds
    return (
        slope >= 0.0 and at.x[i] <= lower_bound(bounds, i)
        or slope <= 0.0 and at.x[i] >= upper_bound(bounds, i)
    )


cdef void copy_free_part(const Dense* self, const double* v, double* out) noexcept nogil:
    cdef Py_ssize_t i
    memmove(out, v, self.matrix.n * sizeof(double))
    for i in range(self.matrix.n if self.is_fixed != NULL else 0):
        out[i] = 0.0 if self.is_fixed[i] else out[i]


cdef Py_ssize_t count_free(const Dense* self) noexcept nogil:
    cdef Py_ssize_t i, count = self.matrix.n
    for i in range(self.matrix.n if self.is_fixed != NULL else 0):
        count -= self.is_fixed[i]
    return count


cdef bint exchange_variable(Dense* self, const Sweeper* sweeper, Py_ssize_t i) noexcept nogil:
    """Fix a free variable or free a fixed one. Return False if B is not positive definite."""
    cdef DenseMatrix* m = &self.matrix
    cdef double sign = -1.0 if self.is_fixed[i] else 1.0
    cdef double* column = self.other_product
    cdef Py_ssize_t j
    if m.terms == m.max_terms:
        run_matrix_pass(m, NULL)
    read_column(m, sweeper, i, column)
    cdef double pivot = column[i]
    if not 0.0 < sign * pivot < INFINITY:
        return False
    # The input i of M changes so that output i becomes the new input: no step, or the gradient.
    cdef double change = -(self.product[i] + self.is_fixed[i] * self.gradient[i]) / pivot
    pass_add(sweeper, self.product, change, column, self.product)
    self.product[i] = change if self.is_fixed[i] else -(self.gradient[i] + change)
    pass_copy(sweeper, column, right_of(m, m.terms))
    for j in range(m.n):
        left_of(m, m.terms)[j] = -column[j] / pivot
        column[j] = -sign * left_of(m, m.terms)[j]
    column[i] = -1.0 / pivot
    m.terms += 1
    write_column(m, i, column, m.n)
    self.is_fixed[i] = not self.is_fixed[i]
    return True


cdef bint free_moved_variables(Dense* self, const Sweeper* sweeper) noexcept nogil:
    """The update needs s_A = 0, which fails if something else has changed the direction."""
    cdef Py_ssize_t i
    for i in range(sweeper.n if self.is_fixed != NULL else 0):
        if self.is_fixed[i] and self.s[i] != 0.0 and not exchange_variable(self, sweeper, i):
            return False
    return True


cdef bint choose_fixed_variables(Dense* self, const Iterate* at) noexcept nogil:
    """Fix the variables whose bounds are active, and those that the step would take outside."""
    cdef const Bounds* bounds = &at.sweeper.bounds
    cdef bint has_changed = True
    cdef Py_ssize_t i, n = at.sweeper.n
    pass_free_gradient(at.sweeper, at.x, at.d, 0.0, at.g, self.free_part)
    for i in range(n):
        if is_marked_active(bounds, i) and not self.is_fixed[i]:
            if not exchange_variable(self, at.sweeper, i):
                return False
    # A variable leaves its bound only if the gradient after the step would also have it leave.
    for i in range(n):
        if self.is_fixed[i] and not (
            is_marked_active(bounds, i) or is_blocked(at, i, at.g[i] + self.product[i])
        ) and not exchange_variable(self, at.sweeper, i):
            return False
    while has_changed:
        has_changed = False
        for i in range(n):
            if not self.is_fixed[i] and self.product[i] and is_blocked(at, i, self.product[i]):
                has_changed = True
                if not exchange_variable(self, at.sweeper, i):
                    return False
    return True


cdef void learn_coupling(Dense* self, const Iterate* at, const double* m_y,
                         double s_y) noexcept nogil:
    """Update M_FA as BFGS would, so that B s = y holds over A too. M_AA does not change."""
    cdef DenseMatrix* m = &self.matrix
    cdef double* error = right_of(m, 2)
    cdef Py_ssize_t i
    for i in range(m.n):
        error[i] = (at.g_previous[i] - at.g[i] - m_y[i]) / s_y if self.is_fixed[i] else 0.0
    pass_add(at.sweeper, left_of(m, 0), 1.0, error, left_of(m, 0))
    pass_copy(at.sweeper, self.s, left_of(m, 2))
    m.terms = 3
