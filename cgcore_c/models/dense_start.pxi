# From L-BFGS to the matrix: its metric is written out, and its pairs update that in their order.

cdef inline bint is_matrix_due(const Dense* self) noexcept nogil:
    # Writing out a grid's metric, or the like, costs as much as n steps with it. Forming it after
    # 30 steps made a solve of 44 calls on a grid of 1600 points 15 times slower.
    cdef const Lbfgs* limited = <const Lbfgs*>self.limited.self
    return self.steps >= limited.memory and (
        candidate_in_use(limited.metrics) == NULL or self.steps >= limited.n
    )


cdef inline double first_entry(const Lbfgs* limited, Py_ssize_t i) noexcept nogil:
    """Return the unscaled H0[i, i]. The diagonal also serves for a variable that a metric omits."""
    if limited.metrics.kind == tables.SCALAR:
        return 1.0
    if limited.metrics.kind == tables.DIAGONAL:
        return 1.0 / limited.pairs.diagonal[i]
    return 1.0 / (limited.history.scale * limited.pairs.diagonal[i])


cdef void write_metric(Dense* self, const Lbfgs* limited, const Iterate* at,
                       const Scratch* scratch) noexcept nogil:
    cdef DenseMatrix* m = &self.matrix
    cdef double* column = self.other_product
    cdef Candidate* candidate = candidate_in_use(limited.metrics)
    cdef Py_ssize_t i
    memset(m.entries, 0, count_entries(m) * sizeof(double))
    m.terms, self.scale = 0, limited.history.scale
    for i in range(m.n):
        if self.is_fixed != NULL:
            self.is_fixed[i] = is_marked_active(&at.sweeper.bounds, i)
        if self.is_fixed != NULL and self.is_fixed[i]:
            write_diagonal(m, i, -1.0 / first_entry(limited, i))
        elif candidate == NULL:
            write_diagonal(m, i, first_entry(limited, i))
        else:
            memset(column, 0, m.n * sizeof(double))
            column[i] = 1.0
            candidate.metric.apply(candidate.metric.self, at, scratch, limited.history.curvature,
                                   column)
            pass_mask(at.sweeper, column, column)
            column[i] = column[i] if column[i] > 0.0 else first_entry(limited, i)
            write_column(m, i, column, i + 1)


cdef bint form_matrix(Dense* self, const Iterate* at, const Scratch* scratch) noexcept nogil:
    """Make H that of L-BFGS, at one pass for each pair. Return False if it has none."""
    cdef const Lbfgs* limited = <const Lbfgs*>self.limited.self
    cdef const Pairs* pairs = &limited.pairs
    cdef double* y = self.free_part
    cdef double* m_y = self.other_product
    cdef double s_y, y_m_y
    cdef int age, row
    if limited.history.scale == 0.0:
        return False
    write_metric(self, limited, at, scratch)
    for age in range(pairs.count):
        row = older_row(pairs, age)
        copy_free_part(self, pairs.s + row * pairs.stride, self.s)
        copy_free_part(self, pairs.y + row * pairs.stride, y)
        update_and_multiply(&self.matrix, y, m_y)
        s_y, y_m_y = pass_dot(at.sweeper, self.s, y), pass_dot(at.sweeper, y, m_y)
        if gram_row(limited, row)[row] > 0.0 and s_y > 0.0 and y_m_y > 0.0:
            add_broyden_terms(self, at, m_y, s_y, y_m_y, Broyden(limited.scaling[row], 1.0))
    self.is_formed, self.has_product = True, False
    return True
