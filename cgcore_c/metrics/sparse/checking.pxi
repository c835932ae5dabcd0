# From the entries that were measured to a Hessian: checking them, and mending what is missing.

cdef const double SIGNIFICANCE = 100.0  # An entry counts if it is this many times the noise,
cdef const double SURE_ENTRY = 1e-4  # or this fraction of its row.
cdef const double FAILED_CHECK = 1e-3  # The relative error of a row that lacks an entry.
cdef const double HARMFUL_ERROR = 0.03  # One that is worth a second measurement.
cdef const double FEW_ROWS = 0.1  # The fraction of failed rows, and of new entries, in a widening.
cdef const double FLAT_DIAGONAL = 1e4  # Newton's step for one variable alone, over its size.


cdef double check_matrix(Estimator* m, double* errors) noexcept nogil:
    """Compare the matrix with the product that took no part in measuring it.

    Write the relative error of each row, and return the largest.
    """
    cdef const Matrix* a = &m.pattern
    cdef Py_ssize_t i, k, rows = 0, failed = 0
    cdef double error, size, logs = 0.0, largest = 0.0
    for i in range(a.n):
        error, size = m.check[i], fabs(m.check[i])
        for k in range(a.start[i], a.start[i + 1]):
            error -= a.value[k] * random_weight(a.column[k], CHECK_STREAM)
            size = max(size, fabs(a.value[k]))
        errors[i] = fabs(error) / size if size else 0.0
        if size:
            rows, failed = rows + 1, failed + (errors[i] > FAILED_CHECK)
            logs, largest = logs + log_error(errors[i]), max(largest, errors[i])
    m.noise = plain_exp(logs / rows) if rows else 1.0
    m.unexplained = <double>failed / rows if rows else 1.0
    return largest


cdef bint list_near_pairs(const Matrix* a, const double* errors, int* seen_from,
                          Entries* pairs) noexcept nogil:
    """List the pairs of failed rows that share a neighbour. Return False if they are many."""
    cdef Py_ssize_t k, far, mean_length = entry_count(a) // a.n
    cdef double limit = FEW_ROWS * entry_count(a)
    cdef int i, j, between
    for i in range(<int>a.n):
        if not errors[i] > FAILED_CHECK:
            continue
        for k in range(a.start[i], a.start[i + 1]):
            seen_from[a.column[k]] = i + 1
        for k in range(a.start[i], a.start[i + 1]):
            between = a.column[k]
            if a.start[between + 1] - a.start[between] > 8 * mean_length:
                continue
            for far in range(a.start[between], a.start[between + 1]):
                j = a.column[far]
                if j > i and seen_from[j] != i + 1 and errors[j] > FAILED_CHECK:
                    seen_from[j] = i + 1
                    if pairs.count > limit or not append_entry(pairs, i, j, 0.0):
                        return False
    return pairs.count > 0


cdef bint widen_pattern(Estimator* m, const double* errors) noexcept nogil:
    """Guess the entries that a few rows lack, which is far cheaper than a search.

    Most were zero where the pattern was found, as before an element turns, and so are close by.
    """
    cdef Entries entries = Entries(0, 0, NULL, NULL, NULL)
    cdef int* seen_from = <int*>zeroed(m.pattern.n, sizeof(int))
    cdef bint widened = (
        seen_from != NULL and list_near_pairs(&m.pattern, errors, seen_from, &entries)
        and replace_pattern(m, m.pattern.n, &m.pattern, &entries)
    )
    free(seen_from)
    release_entries(&entries)
    return widened


cdef bint needs_second_measurement(Estimator* m, double* work) noexcept nogil:
    """Check the matrix, and tell whether its pattern has been widened."""
    cdef bint is_harmful = check_matrix(m, work) > HARMFUL_ERROR
    if m.widening == WIDENED:
        m.widening = WIDENED_IN_VAIN if is_harmful else NOT_WIDENED
    elif m.widening == NOT_WIDENED and is_harmful and m.unexplained < FEW_ROWS:
        m.widening = WIDENED if widen_pattern(m, work) else NOT_WIDENED
    return m.widening == WIDENED


cdef void replace_hessian(Estimator* m, const BasePoint* at, Matrix a) noexcept nogil:
    """Own a. Where f is concave or nearly flat in a variable, limit Newton's step to its size."""
    cdef Py_ssize_t i
    cdef double* diagonal
    cdef double size, typical = typical_size(at)
    for i in range(a.n):
        diagonal, size = a.value + entry_at(&a, i, i), fabs(signed_size(at, i, typical))
        if size and FLAT_DIAGONAL * diagonal[0] * size < fabs(at.g[i]):
            diagonal[0] = max(-diagonal[0], fabs(at.g[i]) / size)
    m.has_new_pattern = not has_same_pattern(&a, &m.hessian)
    release_matrix(&m.hessian)
    m.hessian = a


cdef bint keep_given_hessian(Estimator* m, const BasePoint* at,
                             const Entries* given) noexcept nogil:
    """Make the caller's matrix the result, and add its entries to the pattern."""
    cdef Matrix a = Matrix(0, NULL, NULL, NULL, NULL)
    cdef Entries entries = Entries(0, 0, NULL, NULL, NULL)
    if not build_matrix(&a, at.n, given):
        release_matrix(&a)
        return False
    replace_hessian(m, at, a)
    if m.has_new_pattern and list_entries(&m.pattern, &entries):
        replace_pattern(m, at.n, &a, &entries)
    release_entries(&entries)
    return True


cdef bint keep_hessian(Estimator* m, const BasePoint* at) noexcept nogil:
    """Make H the result, from the S H S that was measured."""
    cdef Py_ssize_t i, j, k
    cdef Matrix a = Matrix(0, NULL, NULL, NULL, NULL)
    cdef Entries entries = Entries(0, 0, NULL, NULL, NULL)
    # A spare entry measures as noise, and would ruin the ordering of the factor.
    if not copy_significant(&m.pattern, min(SIGNIFICANCE * m.noise, SURE_ENTRY), &a):
        return False
    for i in range(a.n):
        for k in range(a.start[i], a.start[i + 1]):
            j = a.column[k]
            if a.value[k]:  # In one order for both triangles, so that they stay equal.
                a.value[k] = a.value[k] / m.sizes[min(i, j)] / m.sizes[max(i, j)]
    replace_hessian(m, at, a)
    if m.prunes and list_entries(&m.earlier, &entries):
        replace_pattern(m, a.n, &a, &entries)
    release_entries(&entries)
    m.prunes = False
    return True
