# A copy of a solve in the workspace of setulb, for callers who take that to another process or
# go back to an earlier copy of it. Such a solve is compact, and keeps only the pairs that fit.
#
# The copy is the records of its number of pairs, of `archive_state` and of `archive_engine`.

cdef enum:
    # The record of a count below 2^21 takes 4 bytes of a double. A larger one takes up to 3 more,
    # which the flags leave, as each is counted so too and takes 2.
    COUNT_SIZE = 4

ctypedef struct Tally:
    Py_ssize_t bytes
    int pairs


cdef void tally_field(Archive* archive, const char* _name, double* value) noexcept nogil:
    """Count a field of a State with all bits set, whose reals are NaN and whose counts are -1."""
    (<Tally*>archive.context).bytes += size_of_record(8 if isnan(value[0]) else COUNT_SIZE)


cdef void tally_number(Archive* archive, const char* name, double* value) noexcept nogil:
    """Count a number of a part, and load those that fill the history."""
    cdef Tally* tally = <Tally*>archive.context
    tally.bytes += size_of_record(8)
    if not (strcmp(name, "capacity") and strcmp(name, "count")):
        value[0] = tally.pairs
    elif not strcmp(name, "begun"):
        value[0] = True


cdef void tally_array(Archive* archive, const char* _name, void* _first, int element_size,
                      Py_ssize_t rows, Py_ssize_t length, Py_ssize_t _stride) noexcept nogil:
    cdef Py_ssize_t count = 1 if rows < 0 else rows
    (<Tally*>archive.context).bytes += size_of_record(count * length * element_size)


cdef Py_ssize_t longest_copy(Engine* e) noexcept nogil:
    """Return the most bytes that a copy of this solve can take. `start` must follow."""
    cdef Tally tally = Tally(sizeof(Py_ssize_t) + size_of_record(COUNT_SIZE), e.settings.memory)
    cdef Archive archive = Archive(False, False, NULL, &tally, tally_field, tally_array)
    cdef State state
    memset(&state, 255, sizeof(State))
    archive_state(&archive, &state)
    memset(&state, 0, sizeof(State))  # And now one that needs every vector.
    state.phase, state.has_step, state.line.d_d = names.NEW_ITERATE, True, 1.0
    state.best.location = names.SET_ASIDE if e.v.x_best != NULL else names.ON_LINE
    restore_state(e, &state)
    archive = Archive(True, False, NULL, &tally, tally_number, tally_array)
    archive_engine(e, &archive)
    return tally.bytes


cdef inline bint lay_out_compact(Solver* s, int pairs) noexcept nogil:
    s.given.memory, s.space.is_compact = pairs, True
    return lay_out_solve(s) == 0


cdef bint shrink_to_fit(Solver* s, Py_ssize_t words) noexcept nogil:
    """Lay the solve out with the most pairs whose copy fits, or leave its options as they were."""
    cdef double memory = s.given.memory
    cdef int pairs
    for pairs in range(<int>s.max_pairs, -1, -1):
        if lay_out_compact(s, pairs) and longest_copy(&s.engine) <= 8 * words:
            return True
    s.given.memory, s.space.is_compact = memory, False
    return False


cdef bint write_copy(Solver* s, double* workspace, Py_ssize_t words) noexcept nogil:
    cdef Records records
    cdef Archive archive = writer_of(&records, workspace, words)
    cdef State state = s.engine.state
    archive_real(&archive, "memory", &s.given.memory)
    records.omits_zeros = True
    archive_state(&archive, &state)
    records.omits_zeros = False
    archive_engine(&s.engine, &archive)
    return not archive.failed


cdef bint read_copy(Solver* s, const double* workspace, Py_ssize_t words) noexcept nogil:
    """Lay the solve out and fill it, or leave its options as they were."""
    cdef Records records
    cdef Archive archive = reader_of(&records, workspace, words)
    cdef State state
    cdef double memory = s.given.memory
    cdef int pairs = -1
    memset(&state, 0, sizeof(State))
    archive_int(&archive, "memory", &pairs, <int>s.max_pairs)
    archive_state(&archive, &state)
    if not archive.failed and lay_out_compact(s, pairs) and restore_state(&s.engine, &state):
        archive_engine(&s.engine, &archive)
        s.started = s.running = not archive.failed
    if not s.started:
        s.given.memory, s.space.is_compact = memory, False
    return s.started
