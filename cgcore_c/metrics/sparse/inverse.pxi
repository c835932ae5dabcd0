# The factor of the measured Hessian, kept to the variables that are free.

# Operations of factoring, for each one of iterating. At 1: 5% more calls on the obstacle.
cdef const double FACTOR_ALLOWANCE = 4.0


cdef inline SparseMatrix hessian_of(const SparseMetric* self) noexcept nogil:
    cdef const Matrix* a = &self.estimator.hessian
    return SparseMatrix(a.n, a.start, a.column, a.value)


cdef inline bint is_active(const Iterate* at, Py_ssize_t i) noexcept nogil:
    return at.sweeper.bounds.active[i >> 3] >> (i & 7) & 1


cdef inline double iteration_operations(const SparseMetric* self) noexcept nogil:
    return ITERATION_OPERATIONS * self.n + 8.0 * self.factor.solve_operations


cdef inline bint has_work(SparseMetric* self) noexcept nogil:
    if self.work == NULL:
        self.work = <double*>zeroed(2 * self.n, sizeof(double))
    return self.work != NULL


cdef void release_inverse(SparseMetric* self) noexcept nogil:
    factor_release(&self.factor)
    discard(&self.left_out)
    self.competes = False


cdef bint prepare_factor(SparseMetric* self) noexcept nogil:
    """Order the Hessian, unless its pattern is the last one. Return False if memory ran out."""
    cdef SparseMatrix a = hessian_of(self)
    if self.estimator.has_new_pattern or not self.competes:
        factor_analyse(&self.factor, &a, usual_budget(&a))
    if self.left_out == NULL:
        self.left_out = <unsigned char*>zeroed(self.n + sizeof(int), 1)
    return self.left_out != NULL and has_work(self)


cdef void refactor(SparseMetric* self, const Iterate* at, double min_shift) noexcept nogil:
    cdef SparseMatrix a = hessian_of(self)
    cdef Py_ssize_t i
    for i in range(self.n if at.sweeper.bounds.lower != NULL else 0):
        self.left_out[i] = is_active(at, i)
    factor_compute(&self.factor, &a, self.left_out, min_shift)
    self.credit = 0.0


cdef void follow_active_bounds(SparseMetric* self, const Iterate* at) noexcept nogil:
    """Factor again if the active set has changed, and the iterations have paid for it."""
    cdef Py_ssize_t i
    if at.sweeper.bounds.lower == NULL or FACTOR_ALLOWANCE * self.credit < self.factor.operations:
        return
    for i in range(self.n):
        if self.left_out[i] != is_active(at, i):
            refactor(self, at, 0.0)
            return


cdef void multiply_by_hessian(const SparseMetric* self, const double* v,
                              double* out) noexcept nogil:
    cdef SparseMatrix a = hessian_of(self)
    factor_multiply(&self.factor, &a, v, out)


cdef void solve_with_hessian(SparseMetric* self, const Iterate* at, double* v) noexcept nogil:
    """Overwrite v. A variable that was released after the factorisation has its diagonal alone."""
    cdef const Matrix* a = &self.estimator.hessian
    cdef double* solution = self.work + self.n
    cdef double diagonal
    cdef Py_ssize_t i
    if at.sweeper.bounds.lower == NULL:
        factor_solve(&self.factor, v, v)
        return
    factor_solve(&self.factor, v, solution)
    for i in range(self.n):
        if not self.left_out[i]:
            v[i] = solution[i]
        elif v[i]:
            diagonal = fabs(a.value[entry_at(a, i, i)])
            v[i] /= diagonal if 0.0 < diagonal < INFINITY else 1.0


cdef void archive_inverse(SparseMetric* self, Archive* archive, double shift) noexcept nogil:
    cdef SparseMatrix a = hessian_of(self)
    if archive.loading:
        self.estimator.has_new_pattern = True
        archive.failed = a.start == NULL or not (shift >= 0.0 and prepare_factor(self))
    if not archive.failed:
        archive_indices(archive, "sparse.left_out", <int*>self.left_out,
                        self.n // sizeof(int) + 1, 0, 0x01010101)
    if archive.loading and not archive.failed:
        factor_compute(&self.factor, &a, self.left_out, shift)
