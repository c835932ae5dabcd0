# Reading a symmetric matrix's entries off its sums over random colours.
#
# A cell holds three sums of one row over one colour, weighted by 1, by each variable's rank in the
# colour, and by a random number. If it has one entry, the second names the column and the third
# confirms it. That entry is then subtracted from its other cells, in both its rows and in every
# round, which leaves more cells with one entry: the peeling of an invertible Bloom table.

# The chance that a cell with several entries passes for one. Such an error is peeled off again.
cdef const double FALSE_ENTRY_RATE = 3e-5  # At 1e-3: 12% more calls in a search.
cdef const double FIRST_TOLERANCE = 0.03  # Of the full one, so that precise cells are read first.
cdef const double PAIR_TOLERANCE = 1e-3  # Of the three coincidences that match two rows.
cdef const double FAINT_CELL = 0.01  # A cell with less than this of a value cannot hold it.

cdef enum:
    PAIR_WINDOW = 8  # Rows that are compared with each, in sorted order.

ctypedef struct Remainder:
    # Of the cell of a row's own colour, without the diagonal.
    int colour, slot
    double size


cdef inline int ranks_in(const Round* round) noexcept nogil:
    return (round.size + round.colours - 1) // round.colours


cdef inline double weight_in(const Round* round, int slot, int kind) noexcept nogil:
    if kind == 1:
        return (slot // round.colours + 0.5) / ranks_in(round)
    return random_weight(slot, round.colours) if kind else 1.0


cdef inline Py_ssize_t cell_of(const Round* round, int row_slot, int column_slot) noexcept nogil:
    return <Py_ssize_t>row_slot * round.colours + column_slot % round.colours


cdef inline double cell_size(const double* sums) noexcept nogil:
    return max(fabs(sums[0]), fabs(sums[1]), fabs(sums[2]))


cdef inline void subtract_from_cell(Round* round, int row_slot, int column_slot,
                                    double value) noexcept nogil:
    cdef Py_ssize_t cell = cell_of(round, row_slot, column_slot)
    cdef int kind
    for kind in range(SUMS):
        round.cells[SUMS * cell + kind] -= value * weight_in(round, column_slot, kind)
    round.marks[cell] = True


cdef inline void subtract_entry(Round* round, int i, int j, double value) noexcept nogil:
    if round.slot[i] >= 0 and round.slot[j] >= 0:
        subtract_from_cell(round, round.slot[i], round.slot[j], value)
        if i != j:
            subtract_from_cell(round, round.slot[j], round.slot[i], value)


cdef bint take_entry(PatternSearch* search, int i, int j, double value) noexcept nogil:
    """Record an entry and subtract it everywhere, unless one of its cells rules it out."""
    cdef Round* round
    cdef int r, a, b
    for r in range(search.count):
        round = &search.rounds[r]
        a, b = round.slot[i], round.slot[j]
        if a >= 0 and b >= 0 and not FAINT_CELL * fabs(value) < min(
            cell_size(round.cells + SUMS * cell_of(round, a, b)),
            cell_size(round.cells + SUMS * cell_of(round, b, a))
        ):
            return False
    if not append_entry(&search.found, i, j, value):
        return False
    for r in range(search.count):
        subtract_entry(&search.rounds[r], i, j, value)
    return True


cdef inline int lone_entry(const Round* round, const double* sums, int colour,
                           double tolerance) noexcept nogil:
    """Return the slot of the one variable whose weights explain the sums, or -1."""
    cdef double inverse = 1.0 / sums[0], position = sums[1] * inverse, check = sums[2] * inverse
    cdef int rank, slot, ranks = ranks_in(round)
    if not (0.0 < position < 1.0 and -tolerance < check < 1.0 + tolerance):
        return -1
    for rank in range(<int>((position - tolerance) * ranks + 0.5),
                      <int>((position + tolerance) * ranks + 0.5)):
        slot = rank * round.colours + colour
        if 0 <= slot < round.size and fabs(check - weight_in(round, slot, 2)) <= tolerance:
            return slot
    return -1


cdef void peel_round(PatternSearch* search, Round* round, double strictness) noexcept nogil:
    """Take the lone entry of each cell that has changed."""
    # Two ratios fall within t of one variable's weights by chance 4 t^2 times.
    cdef double tolerance = strictness * sqrt(0.25 * FALSE_ENTRY_RATE / ranks_in(round))
    cdef const double* sums
    cdef Py_ssize_t cell = -1
    cdef int slot, colour, other
    for slot in range(round.size):
        for colour in range(round.colours):
            cell += 1
            if not round.marks[cell]:
                continue
            round.marks[cell], sums = False, round.cells + SUMS * cell
            if fabs(sums[0]) > 0.1 * search.negligible * search.row_size[round.member[slot]]:
                other = lone_entry(round, sums, colour, tolerance)
                if other >= 0:
                    take_entry(search, round.member[slot], round.member[other], sums[0])


cdef inline double without_diagonal(const Round* round, int slot, int kind) noexcept nogil:
    """Return the sum of a_ij (w_j - w_i) over the row's own colour."""
    cdef const double* sums = round.cells + SUMS * cell_of(round, slot, slot)
    return sums[kind] - sums[0] * weight_in(round, slot, kind)


cdef inline double remainder_size(const Round* round, int slot) noexcept nogil:
    return fabs(without_diagonal(round, slot, 1)) + fabs(without_diagonal(round, slot, 2))


cdef int compare_remainders(const void* first, const void* second) noexcept nogil:
    cdef const Remainder* a = <const Remainder*>first
    cdef const Remainder* b = <const Remainder*>second
    if a.colour != b.colour:
        return a.colour - b.colour
    return a.slot - b.slot if a.size == b.size else 1 if a.size > b.size else -1


cdef bint match_pair(PatternSearch* search, const Round* round, int a, int b) noexcept nogil:
    """Take the entry between two slots, if it explains the remainders of both."""
    cdef double[SUMS] gap
    cdef double value = 0.0, tolerance = PAIR_TOLERANCE * remainder_size(round, a)
    cdef int kind
    for kind in range(1, SUMS):
        if fabs(without_diagonal(round, a, kind) + without_diagonal(round, b, kind)) >= tolerance:
            return False
        gap[kind] = weight_in(round, b, kind) - weight_in(round, a, kind)
        value += gap[kind] * without_diagonal(round, a, kind)
    value /= gap[1] * gap[1] + gap[2] * gap[2]
    for kind in range(1, SUMS):
        if not fabs(without_diagonal(round, a, kind) - value * gap[kind]) < tolerance:
            return False
    return take_entry(search, round.member[a], round.member[b], value)


cdef void match_hidden_pairs(PatternSearch* search, const Round* round) noexcept nogil:
    """Find neighbours of one colour. Each hides behind a diagonal, with opposite remainders."""
    cdef Remainder* rows = <Remainder*>malloc(round.size * sizeof(Remainder))
    cdef int slot, at, other, count = 0
    cdef double size
    if rows == NULL:
        return
    for slot in range(round.size):
        size = remainder_size(round, slot)
        if size > search.negligible * search.row_size[round.member[slot]]:
            rows[count] = Remainder(slot % round.colours, slot, size)
            count += 1
    qsort(rows, count, sizeof(Remainder), compare_remainders)
    for at in range(count):
        for other in range(at + 1, min(at + 1 + PAIR_WINDOW, count)):
            if rows[other].colour != rows[at].colour or (
                rows[other].size > (1.0 + PAIR_TOLERANCE) * rows[at].size
            ) or match_pair(search, round, rows[at].slot, rows[other].slot):
                break
    free(rows)


cdef void peel_entries(PatternSearch* search) noexcept nogil:
    """Subtract the known entries from the newest round, and find all that the rounds then give."""
    cdef Entries* found = &search.found
    cdef Round* round = &search.rounds[search.count - 1]
    cdef Py_ssize_t k, before, limit = 0
    cdef int r
    cdef double strictness
    for k in range(found.count):
        subtract_entry(round, found.row[k], found.column[k], found.value[k])
    for r in range(search.count):
        limit += 2 * <Py_ssize_t>search.rounds[r].size * search.rounds[r].colours
    for strictness in (FIRST_TOLERANCE, 1.0):
        for r in range(search.count):
            round = &search.rounds[r]
            memset(round.marks, True, <Py_ssize_t>round.size * round.colours)
        before = -1
        while before < found.count < limit:
            before = found.count
            for r in range(search.count):
                peel_round(search, &search.rounds[r], strictness)
            for r in range(search.count if found.count == before else 0):
                match_hidden_pairs(search, &search.rounds[r])
