# Measuring a matrix of known pattern, by lower triangular substitution.
#
# Order the variables, and colour them so that no row has two entries of one colour up to its
# diagonal. The product with each colour's indicator then gives one such entry of each row, plus
# entries beyond the diagonal, which symmetry supplies from the later rows. That takes about half
# the colours of reading each entry directly (Coleman and Moré 1984).

cdef void release_colouring(Colouring* colouring) noexcept nogil:
    free(colouring.order)
    free(colouring.position)
    free(colouring.colour)
    memset(colouring, 0, sizeof(Colouring))


cdef void order_smallest_last(const Matrix* a, Colouring* colouring, int* first) noexcept nogil:
    """Repeatedly put last a variable with the fewest neighbours left. Dense rows come first."""
    # The variables that remain are order[:left], by falling degree; degree d starts at first[d].
    cdef int* order = colouring.order
    cdef int* position = colouring.position
    cdef int* degree = colouring.colour
    cdef int i, j, d, last, left, n = <int>a.n, total = 0
    cdef Py_ssize_t k
    for i in range(n):
        degree[i] = <int>(a.start[i + 1] - a.start[i])
        first[degree[i]] += 1
    for d in range(n, -1, -1):
        total += first[d]
        first[d] = total
    for i in range(n):
        first[degree[i]] -= 1
        position[i] = first[degree[i]]
        order[position[i]] = i
    for left in range(n - 1, 0, -1):
        i = order[left]
        for k in range(a.start[i], a.start[i + 1]):
            j = a.column[k]
            if position[j] < left:
                degree[j] -= 1
                last = first[degree[j]] = min(first[degree[j]], left) - 1
                position[order[last]], order[position[j]] = position[j], order[last]
                position[j], order[last] = last, j


cdef void order_by_incidence(const Matrix* a, Colouring* colouring, int* first) noexcept nogil:
    """Repeatedly put next a variable with the most neighbours placed."""
    cdef int* order = colouring.order
    cdef int* position = colouring.position
    cdef int* placed = colouring.colour
    cdef int i, j, at, front, n = <int>a.n
    cdef Py_ssize_t k
    memset(placed, 0, a.n * sizeof(int))
    memset(first, 0, (n + 1) * sizeof(int))
    for at in range(n):
        i = order[at]
        for k in range(a.start[i], a.start[i + 1]):
            j = a.column[k]
            if position[j] > at:
                front = max(first[placed[j]], at + 1)
                first[placed[j]] = front + 1
                placed[j] += 1
                position[order[front]], order[position[j]] = position[j], order[front]
                position[j], order[front] = front, j


cdef void colour_in_order(const Matrix* a, Colouring* colouring, int* taken_for,
                          int limit) noexcept nogil:
    """Give each variable the first colour that no row has yet where it would meet it."""
    cdef int at, i, j, other, colour
    cdef Py_ssize_t k, m
    cdef const int* position = colouring.position
    memset(taken_for, -1, (a.n + 1) * sizeof(int))
    colouring.count = 0
    for at in range(<int>a.n):
        j = colouring.order[at]
        for k in range(a.start[j], a.start[j + 1]):
            i = a.column[k]
            if position[i] < at:
                continue
            for m in range(a.start[i], a.start[i + 1]):
                other = a.column[m]
                if position[other] < at:
                    taken_for[colouring.colour[other]] = j
        colour = 0
        while taken_for[colour] == j:
            colour += 1
        colouring.colour[j] = colour
        colouring.count = max(colouring.count, colour + 1)
        if colouring.count > limit:
            return


cdef bint colour_pattern(const Matrix* a, Colouring* colouring, int limit) noexcept nogil:
    """Return False if it takes more colours than the limit, or memory ran out."""
    release_colouring(colouring)
    colouring.order = <int*>zeroed(a.n, sizeof(int))
    colouring.position = <int*>zeroed(a.n, sizeof(int))
    colouring.colour = <int*>zeroed(a.n, sizeof(int))
    cdef int* work = <int*>zeroed(a.n + 1, sizeof(int))
    if not (work == NULL or colouring.order == NULL or colouring.position == NULL
            or colouring.colour == NULL):
        order_smallest_last(a, colouring, work)
        order_by_incidence(a, colouring, work)
        colour_in_order(a, colouring, work, limit)
    free(work)
    if not 0 < colouring.count <= limit:
        release_colouring(colouring)
    return colouring.count > 0


cdef void record_colour(Matrix* a, const Colouring* colouring, int colour,
                        const double* product) noexcept nogil:
    """Store each sum of the product at the mirror image of the entry that it will give."""
    cdef Py_ssize_t j, k
    for j in range(a.n):
        if colouring.colour[j] == colour:
            for k in range(a.start[j], a.start[j + 1]):
                a.value[k] = product[a.column[k]]


cdef bint substitute_entries(Matrix* a, const Colouring* colouring,
                             const double* sizes) noexcept nogil:
    """Turn the sums of all colours into the entries. A variable of size 0 has none."""
    cdef double* later = <double*>zeroed(colouring.count, sizeof(double))
    cdef Py_ssize_t at, i, j, k, mirror
    if later == NULL:
        return False
    for at in range(a.n - 1, -1, -1):
        i = colouring.order[at]
        for k in range(a.start[i], a.start[i + 1]):
            if colouring.position[a.column[k]] > at:
                later[colouring.colour[a.column[k]]] += a.value[k]
        for k in range(a.start[i], a.start[i + 1]):
            j = a.column[k]
            if colouring.position[j] <= at:
                mirror = entry_at(a, j, i)
                a.value[k] = a.value[mirror] = (
                    a.value[mirror] - later[colouring.colour[j]] if sizes[i] and sizes[j] else 0.0
                )
        for k in range(a.start[i], a.start[i + 1]):
            later[colouring.colour[a.column[k]]] = 0.0
    free(later)
    return True
