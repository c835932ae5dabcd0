# Five or six packed rows, as a large solve has by default, read inside the other loops of a pass
# and so during their divisions. The results are those of row_loops.pxi, bit for bit.

ctypedef struct SixRows:
    const double* words
    Py_ssize_t stride
    double weights[6]

ctypedef struct SixSums:
    Lanes of[6]


cdef inline bint has_six_rows(const Pairs* pairs) noexcept nogil:
    # Narrower builds would run out of registers for the sums.
    return PACKS == 1 and pairs.packed and 5 <= pairs.count <= 6


cdef inline SixRows six_rows(const Pairs* pairs, const double* words) noexcept nogil:
    cdef SixRows rows
    cdef int i
    rows.words, rows.stride = words, pairs.stride
    for i in range(6):
        rows.weights[i] = pairs.weights[i] if i < pairs.count else 0.0
    return rows


cdef inline SixSums no_six_sums() noexcept nogil:
    cdef SixSums sums
    cdef int i
    for i in range(6):
        sums.of[i] = no_lanes()
    return sums


cdef inline pack weighted_word(const SixRows* rows, int word, Py_ssize_t i) noexcept nogil:
    cdef pack both = load_ahead(rows.words + word * rows.stride + i)
    return rows.weights[2 * word] * upper(both) + rows.weights[2 * word + 1] * lower(both)


cdef inline pack plus_rows(pack value, const SixRows* rows, Py_ssize_t i) noexcept nogil:
    value += weighted_word(rows, 0, i) + weighted_word(rows, 1, i)
    return value + weighted_word(rows, 2, i)


cdef inline void add_products(pack value, const SixRows* rows, Py_ssize_t i,
                              SixSums* sums) noexcept nogil:
    cdef int word
    cdef pack both
    for word in range(3):
        both = load_ahead(rows.words + word * rows.stride + i)
        sums.of[2 * word].part[0] += value * upper(both)
        sums.of[2 * word + 1].part[0] += value * lower(both)


cdef inline void finish_products(const SixSums* parts, int count, double* sums) noexcept nogil:
    cdef int i
    for i in range(6):
        if i < count:
            sums[i] += lane_sum(parts.of[i])
