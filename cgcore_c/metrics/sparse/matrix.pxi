# Symmetric sparse matrices. A function that allocates returns False if memory ran out.

cdef inline unsigned long long mixed_bits(Py_ssize_t index, int stream) noexcept nogil:
    """Return random bits that depend on the arguments alone: the output function of SplitMix64."""
    cdef unsigned long long z = (<unsigned long long>stream << 40) + <unsigned long long>index + 1
    z *= 0x9E3779B97F4A7C15ULL
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ z >> 27) * 0x94D049BB133111EBULL
    return z ^ z >> 31


cdef inline double random_weight(Py_ssize_t index, int stream) noexcept nogil:
    """Return a number between 0 and 1."""
    return <double><long long>(mixed_bits(index, stream) >> 11) * (1.0 / 9007199254740992.0)


cdef inline void* zeroed(Py_ssize_t count, size_t size) noexcept nogil:
    return calloc(count + 1, size)


cdef bint resize(void* address, Py_ssize_t count, size_t size) noexcept nogil:
    """Change the length of the array whose pointer is at the address."""
    cdef void* moved = realloc((<void**>address)[0], (count + 1) * size)
    if moved != NULL:
        (<void**>address)[0] = moved
    return moved != NULL


cdef inline void discard(void* address) noexcept nogil:
    """Free the array whose pointer is at the address."""
    free((<void**>address)[0])
    (<void**>address)[0] = NULL


cdef void release_entries(Entries* entries) noexcept nogil:
    free(entries.row)
    free(entries.column)
    free(entries.value)
    memset(entries, 0, sizeof(Entries))


cdef bint reserve_entries(Entries* entries, Py_ssize_t capacity) noexcept nogil:
    if not (resize(&entries.row, capacity, sizeof(int))
            and resize(&entries.column, capacity, sizeof(int))
            and resize(&entries.value, capacity, sizeof(double))):
        return False
    entries.capacity = capacity
    return True


cdef inline bint append_entry(Entries* entries, int i, int j, double value) noexcept nogil:
    cdef Py_ssize_t k = entries.count
    if k == entries.capacity and not reserve_entries(entries, k + k // 2 + 1024):
        return False
    entries.row[k], entries.column[k], entries.value[k] = i, j, value
    entries.count += 1
    return True


cdef bint list_entries(const Matrix* a, Entries* entries) noexcept nogil:
    """Append the upper triangle. Those of a pattern have the value 0."""
    cdef Py_ssize_t i, k
    for i in range(a.n):
        for k in range(a.start[i], a.start[i + 1]):
            if a.column[k] >= i and not append_entry(
                entries, <int>i, a.column[k], 0.0 if a.value == NULL else a.value[k]
            ):
                return False
    return True


cdef void release_matrix(Matrix* a) noexcept nogil:
    free(a.start)
    free(a.column)
    free(a.value)
    free(a.length)
    memset(a, 0, sizeof(Matrix))


cdef inline Py_ssize_t entry_count(const Matrix* a) noexcept nogil:
    return 0 if a.start == NULL else a.start[a.n]


cdef inline Py_ssize_t entry_at(const Matrix* a, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    """Return the index of an entry that is in the pattern."""
    cdef Py_ssize_t first = a.start[i], length = a.start[i + 1] - first, half
    while length > 1:
        half = length >> 1
        first += half if a.column[first + half] <= j else 0
        length -= half
    return first


cdef void sort_rows(Matrix* a, const int* unsorted, Py_ssize_t* end) noexcept nogil:
    """Write the transpose of a symmetric pattern, which sorts it, and leave out the repeats."""
    cdef Py_ssize_t i, j, k, count = 0
    memcpy(end, a.start, a.n * sizeof(Py_ssize_t))
    for i in range(a.n):
        for k in range(a.start[i], a.start[i + 1]):
            j = unsorted[k]
            if end[j] == a.start[j] or a.column[end[j] - 1] != i:
                a.column[end[j]] = <int>i
                end[j] += 1
    for i in range(a.n):
        k, a.start[i] = a.start[i], count
        memmove(a.column + count, a.column + k, (end[i] - k) * sizeof(int))
        count += end[i] - k
    a.start[a.n] = count
    resize(&a.column, count, sizeof(int))


cdef bint build_pattern(Matrix* a, Py_ssize_t n, const Entries* entries) noexcept nogil:
    """Replace a by the pattern of the entries, their mirror images and the diagonal."""
    cdef Py_ssize_t i, j, k, total = n + 2 * entries.count
    cdef Matrix built = Matrix(n, <Py_ssize_t*>zeroed(n + 1, sizeof(Py_ssize_t)),
                               <int*>zeroed(total, sizeof(int)), NULL, NULL)
    cdef Py_ssize_t* end = <Py_ssize_t*>zeroed(n, sizeof(Py_ssize_t))
    cdef int* unsorted = <int*>zeroed(total, sizeof(int))
    cdef bint fits = not (built.start == NULL or built.column == NULL or end == NULL
                          or unsorted == NULL)
    if fits:
        for k in range(entries.count):
            end[entries.row[k]] += 1
            end[entries.column[k]] += 1
        for i in range(n):
            built.start[i + 1] = built.start[i] + end[i] + 1
            unsorted[built.start[i]], end[i] = <int>i, built.start[i] + 1
        for k in range(entries.count):
            i, j = entries.row[k], entries.column[k]
            unsorted[end[i]] = <int>j
            end[i] += 1
            unsorted[end[j]] = <int>i
            end[j] += 1
        sort_rows(&built, unsorted, end)
        a[0], built = built, a[0]
    release_matrix(&built)
    free(end)
    free(unsorted)
    return fits


cdef bint give_values(Matrix* a) noexcept nogil:
    """Make a pattern into a matrix of zeros."""
    free(a.value)
    a.value = <double*>zeroed(entry_count(a), sizeof(double))
    return a.value != NULL


cdef bint build_matrix(Matrix* a, Py_ssize_t n, const Entries* entries) noexcept nogil:
    cdef Py_ssize_t i, j, k
    if not (build_pattern(a, n, entries) and give_values(a)):
        return False
    for k in range(entries.count):
        i, j = entries.row[k], entries.column[k]
        a.value[entry_at(a, i, j)] += entries.value[k]
        if i != j:
            a.value[entry_at(a, j, i)] += entries.value[k]
    return True


cdef bint copy_significant(const Matrix* a, double negligible, Matrix* out) noexcept nogil:
    """Copy a without the entries below a fraction of the size of both their rows.

    Those go to the diagonal, since the smallest eigenvalues depend on the rows' sums.
    """
    cdef Py_ssize_t i, j, k, diagonal = 0, count = 0, n = a.n, total = entry_count(a)
    cdef double dropped
    cdef double* size = <double*>zeroed(n, sizeof(double))
    release_matrix(out)
    out[0] = Matrix(n, <Py_ssize_t*>zeroed(n + 1, sizeof(Py_ssize_t)),
                    <int*>zeroed(total, sizeof(int)), <double*>zeroed(total, sizeof(double)), NULL)
    if size == NULL or out.start == NULL or out.column == NULL or out.value == NULL:
        free(size)
        release_matrix(out)
        return False
    for i in range(n):
        for k in range(a.start[i], a.start[i + 1]):
            size[i] = max(size[i], fabs(a.value[k]))
    for i in range(n):
        dropped = 0.0
        for k in range(a.start[i], a.start[i + 1]):
            j = a.column[k]
            if j == i:
                diagonal = count
            elif fabs(a.value[k]) <= negligible * min(size[i], size[j]):
                dropped += a.value[k]
                continue
            out.column[count], out.value[count] = <int>j, a.value[k]
            count += 1
        out.value[diagonal] += dropped
        out.start[i + 1] = count
    free(size)
    resize(&out.column, count, sizeof(int))
    resize(&out.value, count, sizeof(double))
    return True


cdef bint has_same_pattern(const Matrix* a, const Matrix* b) noexcept nogil:
    return (
        a.start != NULL and b.start != NULL
        and memcmp(a.start, b.start, (a.n + 1) * sizeof(Py_ssize_t)) == 0
        and memcmp(a.column, b.column, entry_count(a) * sizeof(int)) == 0
    )
