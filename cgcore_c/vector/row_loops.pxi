# Products and combinations of the stored rows. They work on a block that stays in the cache while
# the rows stream past, four at a time.

cdef inline void project_four(
    const double[::1] v, const double[::1] a, const double[::1] b, const double[::1] c,
    const double[::1] e, double* sums
) noexcept nogil:
    cdef Lanes v_a = no_lanes(), v_b = no_lanes(), v_c = no_lanes(), v_e = no_lanes()
    cdef Py_ssize_t group, k, i
    cdef pack value
    for group in range(v.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            value = load(&v[i])
            v_a.part[k] += value * load(&a[i])
            v_b.part[k] += value * load(&b[i])
            v_c.part[k] += value * load(&c[i])
            v_e.part[k] += value * load(&e[i])
    sums[0] += lane_sum(v_a)
    sums[1] += lane_sum(v_b)
    sums[2] += lane_sum(v_c)
    sums[3] += lane_sum(v_e)


cdef inline void project_words(const double[::1] v, const double[::1] a, const double[::1] b,
                               bint with_b, double* sums) noexcept nogil:
    """Write the products of v with the two rows in a, and perhaps the two in b."""
    cdef Lanes first = no_lanes(), second = no_lanes(), third = no_lanes(), fourth = no_lanes()
    cdef Py_ssize_t group, k, i
    cdef pack value
    for group in range(v.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            value = shortened(load(&v[i]))
            first.part[k] = plus_exact(first.part[k], value, upper(load(&a[i])))
            second.part[k] = plus_exact(second.part[k], value, lower(load(&a[i])))
            if with_b:
                third.part[k] = plus_exact(third.part[k], value, upper(load(&b[i])))
                fourth.part[k] = plus_exact(fourth.part[k], value, lower(load(&b[i])))
    sums[0], sums[1] = lane_sum(first), lane_sum(second)
    sums[2], sums[3] = lane_sum(third), lane_sum(fourth)


cdef inline void project_packed(const double[::1] v, const double* words, const Pairs* pairs,
                                double* sums) noexcept nogil:
    cdef Py_ssize_t n = v.shape[0], row, i
    cdef double four[4]
    for row in range(0, pairs.count, 4):
        if row + 2 < pairs.count:
            project_words(v, view(words, n), view(words + pairs.stride, n), True, four)
        else:
            project_words(v, view(words, n), view(words, n), False, four)
        for i in range(min(4, pairs.count - row)):
            sums[row + i] += four[i]
        words += 2 * pairs.stride


cdef inline void project(const double[::1] v, const double* rows, const Pairs* pairs,
                         double* sums) noexcept nogil:
    """Sum the product of v with each row."""
    cdef Py_ssize_t n = v.shape[0], stride = pairs.stride, row = 0
    cdef const double* first
    if pairs.packed:
        project_packed(v, rows, pairs, sums)
        return
    while row + 4 <= pairs.count:
        first = rows + row * stride
        project_four(v, view(first, n), view(first + stride, n), view(first + 2 * stride, n),
                     view(first + 3 * stride, n), sums + row)
        row += 4
    while row < pairs.count:
        dot(v, view(rows + row * stride, n), sums + row)
        row += 1


cdef inline void combine_four(
    const double[::1] v, const double[::1] a, const double[::1] b, const double[::1] c,
    const double[::1] e, const double* weights, double[::1] out
) noexcept nogil:
    cdef double of_a = weights[0], of_b = weights[1], of_c = weights[2], of_e = weights[3]
    cdef Py_ssize_t k, i
    for k in range(v.shape[0] // WIDTH):
        i = k * WIDTH
        store(&out[i], load(&v[i]) + ((of_a * load(&a[i]) + of_b * load(&b[i]))
                                      + (of_c * load(&c[i]) + of_e * load(&e[i]))))


cdef inline void combine_words(const double[::1] v, const double[::1] a, const double[::1] b,
                               bint with_b, const double* weights, double[::1] out) noexcept nogil:
    cdef pack first = shortened(spread(weights[0])), second = shortened(spread(weights[1]))
    cdef pack third = shortened(spread(weights[2])), fourth = shortened(spread(weights[3]))
    cdef Py_ssize_t group, k, i
    cdef pack total
    for group in range(v.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            total = plus_exact(load(&v[i]), first, upper(load(&a[i])))
            total = plus_exact(total, second, lower(load(&a[i])))
            if with_b:
                total = plus_exact(total, third, upper(load(&b[i])))
                total = plus_exact(total, fourth, lower(load(&b[i])))
            store(&out[i], total)


cdef inline void combine_packed(const double* v, const double* words, const Pairs* pairs,
                                double[::1] out) noexcept nogil:
    cdef Py_ssize_t n = out.shape[0], row, i
    cdef double four[4]
    for row in range(0, pairs.count, 4):
        for i in range(4):
            four[i] = pairs.weights[row + i] if row + i < pairs.count else 0.0
        if row + 2 < pairs.count:
            combine_words(view(v, n), view(words, n), view(words + pairs.stride, n), True, four,
                          out)
        else:
            combine_words(view(v, n), view(words, n), view(words, n), False, four, out)
        v = &out[0]
        words += 2 * pairs.stride


cdef inline void combine(const double* v, const double* rows, const Pairs* pairs,
                         double[::1] out) noexcept nogil:
    """Write v plus the weighted rows, of which there is at least one."""
    cdef Py_ssize_t n = out.shape[0], stride = pairs.stride, row = 0
    cdef const double* first
    if pairs.packed:
        combine_packed(v, rows, pairs, out)
        return
    while row + 4 <= pairs.count:
        first = rows + row * stride
        combine_four(view(v, n), view(first, n), view(first + stride, n),
                     view(first + 2 * stride, n), view(first + 3 * stride, n),
                     pairs.weights + row, out)
        v = &out[0]
        row += 4
    while row < pairs.count:
        move(view(v, n), view(rows + row * stride, n), pairs.weights[row], out, NULL)
        v = &out[0]
        row += 1
