# Keeping the pairs' products to the free variables, as the active set changes.
#
# `gram_change` collects the terms of the variables that changed. Its rows are the older pairs' s,
# by age, and its columns their y and then g0. Only the upper triangle is used. A long vector is cut
# into parts by its length alone, each with such a matrix, so that threads change no bit.

cdef extern from * nogil:
    int lowest_bit "__builtin_ctzll" (unsigned long long marks)

cdef enum:
    BATCH = 32  # Of the variables whose marks have changed, that are read together.
    SHORTEST_PART = 10_000  # Of the marks, that is worth handing to a thread.
    MAX_MARK_PARTS = 16

ctypedef struct Batch:
    # Variables whose terms are added together. Spare entries have the sign 0.
    Py_ssize_t index[BATCH]
    double sign[BATCH]
    int count

ctypedef struct Changes:
    const Lbfgs* model
    const Iterate* at
    Py_ssize_t parts


cdef inline Py_ssize_t parts_of_marks(Py_ssize_t n) noexcept nogil:
    return min(1 + n // SHORTEST_PART, <Py_ssize_t>MAX_MARK_PARTS)


cdef inline Py_ssize_t size_of_change(Py_ssize_t memory) noexcept nogil:
    return CACHE_LINE + memory * (memory + BATCH)


cdef inline int older_row(const Pairs* pairs, int age_rank) noexcept nogil:
    cdef int row = pairs.newest + 1 + age_rank
    return row - pairs.count if row >= pairs.count else row


cdef inline const double* words_of(const Pairs* pairs, const double* rows, int row) noexcept nogil:
    return rows + (row >> pairs.packed) * pairs.stride


cdef inline bint gather(const double* words, unsigned long long kept, int shift,
                        const Batch* batch, double* out) noexcept nogil:
    """Write the batch's elements, and tell whether any is not 0."""
    cdef unsigned long long bits, any_bits = 0
    cdef int k
    for k in range(batch.count):
        memcpy(&bits, words + batch.index[k], sizeof(bits))
        bits = bits << shift & kept
        memcpy(out + k, &bits, sizeof(bits))
        any_bits |= bits
    return any_bits << 1 != 0


cdef inline bint gather_row(const Pairs* pairs, const double* rows, int row, const Batch* batch,
                            double* out) noexcept nogil:
    if row & pairs.packed:
        return gather(words_of(pairs, rows, row), ~0ULL, 32, batch, out)
    return gather(words_of(pairs, rows, row), ~0ULL << 32 * pairs.packed, 0, batch, out)


cdef inline double batch_product(const double* a, const double* b, int count) noexcept nogil:
    cdef double[4] lanes = [0.0, 0.0, 0.0, 0.0]
    cdef int four, k
    for four in range(count // 4):
        for k in range(4):
            lanes[k] += a[4 * four + k] * b[4 * four + k]
    return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])


cdef void add_terms(const Changes* changes, Batch* batch, double* change) noexcept nogil:
    """Empty the batch into the matrix."""
    cdef const Pairs* pairs = &changes.model.pairs
    cdef int i, j, k, row, width = pairs.count
    cdef double* y = change + width * width
    cdef double[BATCH] s
    while batch.count % 4:
        batch.index[batch.count], batch.sign[batch.count] = batch.index[0], 0.0
        batch.count += 1
    gather(changes.at.g_previous, ~0ULL, 0, batch, y + (width - 1) * BATCH)
    for j in range(width - 1):
        gather_row(pairs, pairs.y, older_row(pairs, j), batch, y + j * BATCH)
    for i in range(width - 1):
        row = older_row(pairs, i)
        if not gather_row(pairs, pairs.s, row, batch, s):
            continue
        for k in range(batch.count):
            s[k] *= batch.sign[k]
        for j in range(i, width):
            change[i * width + j] += batch_product(s, y + j * BATCH, batch.count)
    batch.count = 0


cdef inline unsigned long long word_of_marks(const unsigned char* marks) noexcept nogil:
    cdef unsigned long long word = 0
    cdef int byte
    for byte in range(8):
        word |= <unsigned long long>marks[byte] << 8 * byte
    return word


cdef void collect_part(void* data, Py_ssize_t part, int _thread) noexcept nogil:
    """Fill the part's matrix. The number before it says whether any variable has changed."""
    cdef const Changes* changes = <const Changes*>data
    cdef const Lbfgs* self = changes.model
    cdef const unsigned char* active = changes.at.sweeper.bounds.active
    cdef Py_ssize_t word, n = self.n, words = words_of_marks(n)
    cdef double* change = self.gram_change + part * size_of_change(self.memory)
    cdef unsigned long long marks, changed
    cdef int bit
    cdef Batch batch
    batch.count = 0
    change[0] = 0.0
    for word in range(words * part // changes.parts, words * (part + 1) // changes.parts):
        if (<const unsigned long long*>active)[word] == self.was_active[word]:
            continue
        if not change[0]:
            memset(change + 1, 0, self.pairs.count * self.pairs.count * sizeof(double))
            change[0] = 1.0
        marks = word_of_marks(active + 8 * word)
        changed = marks ^ word_of_marks(<const unsigned char*>&self.was_active[word])
        while changed:
            bit = lowest_bit(changed)
            changed &= changed - 1
            batch.index[batch.count] = min(64 * word + bit, n - 1)  # A file may mark any.
            batch.sign[batch.count] = 1 - 2 * <int>(marks >> bit & 1)
            batch.count += 1
            if batch.count == BATCH:
                add_terms(changes, &batch, change + 1)
    if batch.count:
        add_terms(changes, &batch, change + 1)


cdef bint collect_changes(const Lbfgs* self, const Iterate* at) noexcept nogil:
    """Add up the parts of gram_change in the first, and tell whether any variable has changed."""
    cdef Changes changes = Changes(self, at, parts_of_marks(self.n))
    cdef double* total = self.gram_change
    cdef const double* change
    cdef int size = 1 + self.pairs.count * self.pairs.count
    cdef Py_ssize_t part
    for_each_index(at.sweeper, changes.parts, collect_part, &changes)
    if not total[0] and (changes.parts > 1 or at.sweeper.reduce != NULL):
        memset(total, 0, size * sizeof(double))
    for part in range(1, changes.parts):
        change = total + part * size_of_change(self.memory)
        add_results(total, change, size if change[0] else 0)
    if at.sweeper.reduce != NULL:
        at.sweeper.reduce(at.sweeper.context, total, size)
    return total[0] != 0.0


cdef void follow_active_set(Lbfgs* self, const Iterate* at, const double* s_g) noexcept nogil:
    """Bring the products of the older pairs up to the present active set, given each new s.g."""
    cdef const Pairs* pairs = &self.pairs
    cdef int i, j, row, other, older = pairs.count - 1
    cdef const double* change = self.gram_change + 1
    cdef double* s_y = self.s_y
    for i in range(older if older and collect_changes(self, at) else 0):
        row = older_row(pairs, i)
        self.s_g[row] += change[older]
        s_y[row] += change[i]
        gram_row(self, row)[row] = 0.0
        # If s moved no variable that is now free, its s.y is only what rounding has left over.
        # s.g shows that exactly, since it is summed afresh.
        if s_y[row] > 0.0 and self.scaling[row] > 0.0 and s_g[row] != 0.0:
            gram_row(self, row)[row] = 1.0 / s_y[row]
        for j in range(i + 1, older):
            other = older_row(pairs, j)
            gram_row(self, row)[other] += change[j]
            gram_row(self, other)[row] = gram_row(self, row)[other]
        change += pairs.count
    memcpy(self.was_active, at.sweeper.bounds.active, 8 * words_of_marks(at.sweeper.n))
