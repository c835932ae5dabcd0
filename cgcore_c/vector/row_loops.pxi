# Products and combinations of the stored rows, four at a time. The loops work on a block that
# stays in the cache while the rows stream past.

ctypedef struct Four:
    const double* row[4]  # If packed, the first and third are the words of all.
    double weight[4]
    bint packed
    int count  # 4, or 2 if no more are left.

ctypedef struct FourSums:
    Lanes of[4]


cdef inline Four four_rows(const Pairs* pairs, const double* rows, int first, int count,
                           bint packed) noexcept nogil:
    """Return the rows from `first`. Any beyond the last repeat one, with no weight."""
    cdef Four four
    cdef int i
    four.packed, four.count = packed, count
    rows += (first >> packed) * pairs.stride
    for i in range(4):
        if i and not i & packed and first + i < pairs.count:
            rows += pairs.stride
        four.row[i], four.weight[i] = rows, pairs.weights[first + i]
    return four


cdef inline pack element_of(const Four* four, int which, Py_ssize_t i) noexcept nogil:
    if not four.packed:
        return load(four.row[which] + i)
    return lower(load(four.row[which - 1] + i)) if which & 1 else upper(
        load_ahead(four.row[which], i)
    )


cdef inline pack plus_four(pack total, const Four* four, Py_ssize_t i) noexcept nogil:
    cdef int j
    for j in range(four.count):
        if four.packed:
            total = plus_exact(total, shortened(spread(four.weight[j])), element_of(four, j, i))
        else:
            total += four.weight[j] * element_of(four, j, i)
    return total


cdef inline FourSums no_sums() noexcept nogil:
    cdef FourSums sums
    cdef int j
    for j in range(4):
        sums.of[j] = no_lanes()
    return sums


cdef inline void add_products(FourSums* sums, pack value, const Four* four, Py_ssize_t k,
                              Py_ssize_t i) noexcept nogil:
    cdef int j
    for j in range(four.count):
        if four.packed:
            sums.of[j].part[k] = plus_exact(sums.of[j].part[k], shortened(value),
                                            element_of(four, j, i))
        else:
            sums.of[j].part[k] += value * element_of(four, j, i)


cdef inline void finish_products(const FourSums* parts, int first, double* sums) noexcept nogil:
    """Add all four, since the sums fill whole cache lines."""
    cdef int j
    for j in range(4):
        sums[ROW_SUMS + first + j] += lane_sum(parts.of[j])


cdef inline void dot_four(const double[::1] v, Four four, int first, double* sums) noexcept nogil:
    cdef Py_ssize_t group, k, i
    cdef FourSums parts = no_sums()
    for group in range(v.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            add_products(&parts, load(&v[i]), &four, k, i)
    finish_products(&parts, first, sums)


cdef inline void dot_rows(const double[::1] v, const double* rows, const Pairs* pairs, bint packed,
                          double* sums) noexcept nogil:
    """Sum the product of v with each row."""
    cdef int first = 0
    while first + 2 < pairs.count:
        dot_four(v, four_rows(pairs, rows, first, 4, packed), first, sums)
        first += 4
    if first < pairs.count:
        dot_four(v, four_rows(pairs, rows, first, 2, packed), first, sums)


cdef inline void combine_four(const double* v, Four four, double[::1] out) noexcept nogil:
    cdef Py_ssize_t group, k, i
    for group in range(out.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            store(&out[i], plus_four(load(v + i), &four, i))


cdef inline void combine(const double* v, const double* rows, const Pairs* pairs, bint packed,
                         double[::1] out) noexcept nogil:
    """Write v plus the weighted rows, of which there is at least one."""
    cdef int first = 0
    while first + 2 < pairs.count:
        combine_four(v, four_rows(pairs, rows, first, 4, packed), out)
        v, first = &out[0], first + 4
    if first < pairs.count:
        combine_four(v, four_rows(pairs, rows, first, 2, packed), out)
