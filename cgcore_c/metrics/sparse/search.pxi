# The search for a pattern: rounds of random colours, each over the rows that are still unexplained.

# On the benchmark's problems, a quarter more or less of any of these changes the calls by under 3%.
cdef const double COLOURS_PER_ENTRY = 0.45  # Of a row.
cdef const double SECOND_ROUND = 0.75  # The fewest colours that it has, over those of the first.
cdef const double SPARE_ENTRIES = 0.1  # The candidates that may end a search, over the entries.
cdef const double PAIRS_PER_ENTRY = 100.0  # That may be tested to list those.

cdef enum:
    MIN_LATER_COLOURS = 4

cdef enum:  # The marks of cells, after peeling.
    UNEXPLAINED_CELL = 1
    DOUBTFUL_CELL


cdef void release_search(PatternSearch* search) noexcept nogil:
    cdef int r
    for r in range(MAX_ROUNDS):
        free(search.rounds[r].member)
        free(search.rounds[r].slot)
        free(search.rounds[r].cells)
        free(search.rounds[r].marks)
    free(search.row_size)
    release_entries(&search.found)
    memset(search, 0, sizeof(PatternSearch))


cdef inline int colours_for(double degree) noexcept nogil:
    return <int>(COLOURS_PER_ENTRY * degree + 1.0)


cdef inline double search_cost(double degree) noexcept nogil:
    """Return the usual number of calls, with those of the measurement that follows."""
    return 3.0 * degree + 28.0


cdef bint index_members(Round* round, Py_ssize_t n) noexcept nogil:
    """Allocate the rest of a round whose members are set."""
    cdef Py_ssize_t cells = <Py_ssize_t>round.size * round.colours
    cdef int slot
    round.slot = <int*>zeroed(n, sizeof(int))
    round.marks = <unsigned char*>zeroed(cells, 1)
    if round.cells == NULL:
        round.cells = <double*>zeroed(SUMS * cells, sizeof(double))
    if round.slot == NULL or round.cells == NULL or round.marks == NULL:
        return False
    memset(round.slot, -1, n * sizeof(int))
    for slot in range(round.size):
        round.slot[round.member[slot]] = slot
    return True


cdef bint open_round(PatternSearch* search, int colours) noexcept nogil:
    """Shuffle the members of the next round into colours. Return False if it cannot be afforded."""
    cdef Round* round = &search.rounds[search.count]
    cdef int slot, other
    round.colours = min(colours, round.size)
    search.calls_left -= SUMS * round.colours
    for slot in range(1, round.size):
        other = <int>(mixed_bits(slot, -1 - search.count) % <unsigned long long>(slot + 1))
        round.member[slot], round.member[other] = round.member[other], round.member[slot]
    if search.calls_left < 0 or not index_members(round, search.n):
        return False
    search.count, search.told = search.count + 1, 0
    return True


cdef bint begin_pattern_search(PatternSearch* search, Py_ssize_t n, const double* sizes,
                               double degree, double negligible) noexcept nogil:
    """Search among the variables whose size is not 0."""
    cdef Round* round = &search.rounds[0]
    cdef int i
    release_search(search)
    search.n, search.negligible, search.calls_left = n, negligible, <int>(2.0 * search_cost(degree))
    search.row_size = <double*>zeroed(n, sizeof(double))
    round.member = <int*>zeroed(n, sizeof(int))
    if search.row_size == NULL or round.member == NULL:
        return False
    for i in range(<int>n):
        round.member[round.size] = i
        round.size += sizes[i] != 0.0
    return round.size > 0 and open_round(search, colours_for(degree))


cdef void write_search_weights(const PatternSearch* search, double* weights) noexcept nogil:
    cdef const Round* round = &search.rounds[search.count - 1]
    cdef int slot = search.told // SUMS
    memset(weights, 0, search.n * sizeof(double))
    while slot < round.size:
        weights[round.member[slot]] = weight_in(round, slot, search.told % SUMS)
        slot += round.colours


cdef int mark_unexplained(const PatternSearch* search, Round* round, int i) noexcept nogil:
    """Mark the cells of a row that hold more than its diagonal, and count them."""
    cdef double size, floor = search.negligible * search.row_size[i]
    cdef int colour, count = 0, slot = round.slot[i]
    cdef Py_ssize_t cell
    for colour in range(round.colours if slot >= 0 else 0):
        cell = cell_of(round, slot, colour)
        size = cell_size(round.cells + SUMS * cell)
        if colour == slot % round.colours:
            size = remainder_size(round, slot)
        round.marks[cell] = size > floor
        count += size > floor
    return count


cdef void mark_doubtful(PatternSearch* search, int i, int j) noexcept nogil:
    """Mark an entry's only explained cell. A false entry leaves all the others unexplained."""
    cdef unsigned char* explained = NULL
    cdef unsigned char* mark
    cdef Round* round
    cdef int r, a, b, side
    for r in range(search.count):
        round = &search.rounds[r]
        a, b = round.slot[i], round.slot[j]
        for side in range(2 if a >= 0 and b >= 0 else 0):
            mark = round.marks + (cell_of(round, b, a) if side else cell_of(round, a, b))
            if mark[0] == UNEXPLAINED_CELL:
                continue
            if explained != NULL:
                return
            explained = mark
    if explained != NULL:
        explained[0] = DOUBTFUL_CELL


cdef inline bint may_hide_entry(const PatternSearch* search, int i, int j) noexcept nogil:
    cdef const Round* round
    cdef int r, a, b
    for r in range(search.count - 1, -1, -1):
        round = &search.rounds[r]
        a, b = round.slot[i], round.slot[j]
        if a >= 0 and b >= 0 and not (
            round.marks[cell_of(round, a, b)] and round.marks[cell_of(round, b, a)]
        ):
            return False
    return True


cdef bint add_candidates(PatternSearch* search, const Round* rest, bint is_last) noexcept nogil:
    """Add the pairs whose cells are unexplained on both sides and in every round, since the unknown
    entries are among them. If they are many, add none and return False, unless no round follows."""
    cdef Entries* found = &search.found
    cdef Py_ssize_t known = found.count
    # A row with many more would cost as many colours.
    cdef int a, b, in_row, limit = 2 * search.rounds[0].colours + MIN_LATER_COLOURS
    cdef double pairs = <double>rest.size * rest.size
    if pairs > PAIRS_PER_ENTRY * known:
        return False
    for a in range(rest.size):
        in_row = 0
        for b in range(a):
            if in_row < limit and may_hide_entry(search, rest.member[a], rest.member[b]):
                in_row += append_entry(found, rest.member[a], rest.member[b], 0.0)
        if not is_last and (
            in_row == limit or found.count - known > SPARE_ENTRIES * known * a * a / pairs + 50
        ):
            found.count = known
            return False
    return True


cdef bint plan_round(PatternSearch* search) noexcept nogil:
    """Open a round over the rows that are still unexplained. Return False if the search is over."""
    cdef Round* last = &search.rounds[search.count - 1]
    cdef Round* rest = &search.rounds[search.count]
    cdef double rows = 0.0, cells = 0.0
    cdef int i, r, count, earlier
    cdef Py_ssize_t k
    rest.member = <int*>zeroed(search.n, sizeof(int))
    if rest.member == NULL:
        return False
    for i in range(<int>search.n):
        count, earlier = mark_unexplained(search, last, i), 0
        for r in range(search.count - 1):
            earlier += mark_unexplained(search, &search.rounds[r], i)
        rest.member[rest.size] = i
        rest.size += count + earlier > 0
        rows, cells = rows + (count > 0), cells + count
    for k in range(search.found.count if rest.size > 1 else 0):
        mark_doubtful(search, search.found.row[k], search.found.column[k])
    if rest.size < 2 or add_candidates(search, rest, False):
        return False
    # With d entries at random in c cells, a fraction exp(-d / c) of them is empty.
    cdef double empty = max(1.0 - cells / (max(rows, 1.0) * last.colours), 0.02)
    cdef int colours = max(colours_for(-last.colours * plain_log(empty)), <int>MIN_LATER_COLOURS)
    if search.count == 1:
        colours = max(colours, <int>(SECOND_ROUND * last.colours + 0.5))
    if search.count + 1 < MAX_ROUNDS and open_round(search, colours):
        return True
    add_candidates(search, rest, True)
    return False


cdef bint tell_search(PatternSearch* search, const double* product) noexcept nogil:
    """Take the matrix times the weights, and return whether another product is wanted."""
    cdef Round* round = &search.rounds[search.count - 1]
    cdef Py_ssize_t i, slot
    for slot in range(round.size):
        i = round.member[slot]
        round.cells[SUMS * round.colours * slot + search.told] = product[i]
        search.row_size[i] = max(search.row_size[i], fabs(product[i]))
    search.told += 1
    if search.told < SUMS * round.colours:
        return True
    peel_entries(search)
    return plan_round(search)
