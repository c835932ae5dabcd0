# Reading the first format of setulb's copy, as that of today. Nothing here may follow the engine:
# it describes bytes that users have stored.
#
# That copy is the raw state, the offsets of g, g_trial and g_best in the solve's block, a bit for
# each word of the block that says whether it is nonzero, and then the nonzero words.

from libc.string cimport strcspn

cdef enum:
    FIRST_STATE_WORDS = 136
    FIRST_HEAD_WORDS = FIRST_STATE_WORDS + 3
    FIRST_CONFIRMING = 8  # The phase.

ctypedef struct FirstLayout:
    # Offsets in the block, in words. x is at 0 and d at one stride.
    int pairs
    bint packed
    Py_ssize_t stride, x_best, diagonal, s, y, gram, active, size


cdef inline const char* first_fields() noexcept nogil:
    """Return the fields in their order, under the names of today's records.

    Each follows its type: d a double, q a long long, i an int. A colon begins a group at a whole
    word. Nothing reads the group `gone`, and `first` is for `add_derived_fields`.
    """
    return (
        ": iphase ireason ifailure iunreported "
        ":counters qnit qnfev qnjev qnrestart qnsearch qnaccelerated qnnonfinite "
        ":iterate dstep df dgnorm dg_d dg_g dg_y dy_y iclipped ichanged : dpending "
        ":accepted dstep df dgnorm dg_d dg_g dg_y dy_y iclipped ichanged : isettled "
        ":direction dbeta dg_g dd_d irestarted isteepest :line.origin dstep df dslope "
        ":line dd_d dlongest dceiling dlowest dallowance dnoise dnoise_cap ilenient iprobing "
        "iestimated dstep itrials :line.earlier dstep df dslope :line.low dstep df dslope "
        ":line.high dstep df dslope :line ibracketed :line.probe dstep df dslope "
        ":line dspread dearlier_spread istage :line.diagnostics idisagreements istreak dratio "
        "dratio_step drough_span droughness iran_away ihit_nonfinite "
        ":last df0 dstep dbeta dslope ddecrease dlength irestarted icut_short "
        ":progress dstart_f dstart_gnorm dstart_g_g dstart_size dlowest_f dmin_g_g qstalled "
        "qnull_steps ifailed_searches dnoise dmean_size dmean_weight :best ilocation "
        ":best.sample dstep df dgnorm dg_d dg_g dg_y dy_y iclipped ichanged :best dlowest_f "
        ":lbfgs icount inewest icapacity iskipped iwrapped iill_conditioned dmetric_fraction "
        "derror_growth dscale :first ikind :selection qpairs dscalar_loss ddiagonal_loss "
        ":gone q i i q i d d d q i i i : irescales :valley qsteps irestarts "
        ":watch ddigits ivalues dsettled_f dsettled_g_g qsettled_at "
        ":confirmation istage itrials iexaminations iconvictions ifailure qpassed_at "
        "isingle_gradient irounded dshare dreach derror idoubted ddoubted_f irescales "
        ": iunverified "
    )


cdef void add_first_fields(Archive* out, const char* state) noexcept nogil:
    cdef const char* token = first_fields()
    cdef char[32] group, name
    cdef size_t at = 0
    cdef int length, small
    cdef long long large
    cdef double value
    while token[0]:
        length = strcspn(token, " ") - 1
        snprintf(<char*>group if token[0] == c":" else <char*>name, 32, "%.*s", length, token + 1)
        if token[0] != c"i":
            at = (at + 7) // 8 * 8
        if token[0] == c":":
            out.part = <const char*>group if length else <const char*>NULL
        else:
            memcpy(&value, state + at, 8)
            memcpy(&large, state + at, 8)
            memcpy(&small, state + at, 4)
            if token[0] != c"d":
                value = large if token[0] == c"q" else small
            archive_real(out, name, &value)
            at += 4 if token[0] == c"i" else 8
        token += length + 2
    out.part = NULL


cdef double field_of(const Archive* out, const char* part, const char* name) noexcept nogil:
    cdef const Records* records = <const Records*>out.context
    cdef Records again
    cdef Archive reader = reader_of(&again, records.first, records.size // 8)
    cdef double value = 0.0
    reader.part = part
    archive_real(&reader, name, &value)
    return value


cdef void add_number(Archive* out, const char* part, const char* name, double value) noexcept nogil:
    out.part = part
    archive_real(out, name, &value)


cdef void add_derived_fields(Archive* out) noexcept nogil:
    """Add those that the first format implied, as cgcore/_checkpoint/migration.py does."""
    cdef double phase = field_of(out, NULL, "phase")
    cdef bint has_step = field_of(out, "iterate", "step") != 0.0 and phase != <int>names.STARTING
    add_number(out, NULL, "has_step", has_step)
    add_number(out, "direction", "restart",
               <int>names.BY_RULE * field_of(out, "direction", "restarted"))
    add_number(out, "lbfgs", "begun", has_step or phase not in (
        <int>names.STARTING, <int>names.NEW_ITERATE, <int>names.FAILED
    ))
    if field_of(out, "first", "kind"):
        add_number(out, "selection", "kind", field_of(out, "first", "kind"))


cdef inline Py_ssize_t whole_lines(Py_ssize_t words) noexcept nogil:
    return (words + 7) // 8 * 8


cdef FirstLayout first_layout(const Space* space, int pairs, bint has_threads) noexcept nogil:
    cdef FirstLayout layout
    cdef Py_ssize_t n = space.n, stride = (n // 8 | 1) * 8 + 16, marks = whole_lines(n // 64 + 1)
    layout.pairs, layout.packed, layout.stride = pairs, n > 8000, stride
    cdef Py_ssize_t rows = pairs + layout.packed >> layout.packed
    layout.x_best = 2 * stride
    layout.diagonal = layout.x_best + stride * (pairs > 0 or n <= 1_000_000)
    layout.s = layout.diagonal + stride * (pairs > 0)
    layout.y = layout.s + rows * stride
    layout.gram = layout.y + rows * stride
    cdef Py_ssize_t used = layout.gram + whole_lines(pairs * (pairs + 3))
    used += 8 + whole_lines(8 + pairs)  # The recent values of f, and the sums of a pass,
    if has_threads and (1.0 + 0.75 * pairs) * n >= 100_000:  # and those of its segments.
        used += 256 * (8 + pairs)
    layout.active = 0
    if space.lower != NULL:
        used += whole_lines(min(n, 1024)) * (space.one_lower + space.one_upper) + marks
        layout.active = used + whole_lines(n // 512 + 1) * (pairs > 0)
        used = layout.active + marks
        used += whole_lines(min(1 + n // 10_000, 16) * (8 + pairs * (pairs + 32)))
    layout.size = used + 3 * stride
    return layout


cdef FirstLayout first_choice(const Solver* s, Py_ssize_t words, bint has_threads) noexcept nogil:
    """Return the layout with as many pairs as the first format took to fit, or one of size 0."""
    cdef FirstLayout layout
    cdef Py_ssize_t vectors
    cdef int pairs
    for pairs in range(<int>s.max_pairs, -1, -1):
        layout = first_layout(&s.space, pairs, has_threads)
        vectors = 5 + (pairs > 0) + (pairs if layout.packed else 2 * pairs)
        if FIRST_HEAD_WORDS + layout.size // 64 + 1 + layout.size - vectors * (
            layout.stride - s.n
        ) <= words:
            return layout
    layout.size = 0
    return layout


cdef void expand_block(const double* copy, Py_ssize_t words, double* block,
                       Py_ssize_t size) noexcept nogil:
    cdef const unsigned char* is_nonzero = <const unsigned char*>(copy + FIRST_HEAD_WORDS)
    cdef Py_ssize_t i, used = FIRST_HEAD_WORDS + size // 64 + 1
    for i in range(size):
        if is_nonzero[i // 8] >> i % 8 & 1 and used < words:
            memcpy(block + i, copy + used, 8)
            used += 1


cdef void add_first_arrays(Archive* out, const FirstLayout* layout, double* block,
                           const Py_ssize_t* gradients, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t pairs = layout.pairs, stride = layout.stride
    cdef Py_ssize_t count = <Py_ssize_t>max(min(field_of(out, "lbfgs", "count"), pairs), 0.0)
    cdef Py_ssize_t rows = count + layout.packed >> layout.packed
    cdef double* gram = block + layout.gram
    out.part = NULL
    archive_vector(out, "x", block, n)
    archive_vector(out, "d", block + stride, n)
    archive_vector(out, "x_best", block + layout.x_best, n)
    archive_vector(out, "g", block + gradients[0], n)
    archive_vector(out, "g_previous", block + gradients[1], n)
    archive_vector(out, "g_best", block + gradients[2], n)
    out.part = "lbfgs"
    archive_vector(out, "diagonal", block + layout.diagonal, n)
    archive_rows(out, <const char*>"s_packed" if layout.packed else <const char*>"s",
                 block + layout.s, rows, n, stride)
    archive_rows(out, <const char*>"y_packed" if layout.packed else <const char*>"y",
                 block + layout.y, rows, n, stride)
    archive_rows(out, "gram", gram, count, count, pairs)
    archive_vector(out, "s_g", gram + pairs * pairs, count)
    archive_vector(out, "s_y", gram + pairs * (pairs + 1), count)
    archive_vector(out, "scaling", gram + pairs * (pairs + 2), count)
    archive_vector(out, "active", block + layout.active, n // 64 + 1)


cdef bint read_first_copy(Solver* s, const double* copy, Py_ssize_t words) noexcept nogil:
    """Do as `read_copy` does."""
    cdef Py_ssize_t[3] gradients
    cdef Py_ssize_t last = 0, i
    cdef Records records
    cdef Archive out
    cdef FirstLayout layout = first_choice(s, words, False)
    if not layout.size:
        return False
    memcpy(gradients, copy + FIRST_STATE_WORDS, sizeof(gradients))
    for i in range(3):
        last = max(last, gradients[i]) if gradients[i] >= 0 else 1LL << 60
    if last != layout.size - layout.stride:
        layout = first_choice(s, words, True)
    if last != layout.size - layout.stride:
        return False
    cdef Py_ssize_t size = layout.size + 2 * s.n + 3 * FIRST_STATE_WORDS  # Of the records, at most.
    cdef double* block = <double*>calloc(layout.size + size, sizeof(double))
    if block == NULL:
        return False
    expand_block(copy, words, block, layout.size)
    out = writer_of(&records, block + layout.size, size)
    add_number(&out, NULL, "memory", layout.pairs)
    add_first_fields(&out, <const char*>copy)
    add_derived_fields(&out)
    add_first_arrays(&out, &layout, block, gradients, s.n)
    # The check of a failed search is not carried over. It had dropped the pairs, and begins again.
    cdef bint is_read = field_of(&out, NULL, "phase") != FIRST_CONFIRMING and (
        read_copy(s, block + layout.size, size)
    )
    free(block)
    return is_read
