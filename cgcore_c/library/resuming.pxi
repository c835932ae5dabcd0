# A copy of a solve in the workspace of setulb, for callers who take that to another process or
# go back to an earlier copy of it. Such a solve keeps only as many pairs as fit there.
#
# The copy is the engine's State, and then all that `archive_engine` lists, in its order.

ctypedef struct Cursor:
    char* next
    char* end


cdef void transfer(Archive* archive, void* data, Py_ssize_t size) noexcept nogil:
    cdef Cursor* cursor = <Cursor*>archive.context
    archive.failed |= size > cursor.end - cursor.next
    if archive.failed:
        return
    if archive.loading:
        memcpy(data, cursor.next, size)
    else:
        memcpy(cursor.next, data, size)
    cursor.next += size


cdef void transfer_number(Archive* archive, const char* _name, double* value) noexcept nogil:
    transfer(archive, value, sizeof(double))


cdef void transfer_array(Archive* archive, const char* _name, void* first, int element_size,
                         Py_ssize_t rows, Py_ssize_t length, Py_ssize_t stride) noexcept nogil:
    cdef Py_ssize_t row
    for row in range(1 if rows < 0 else rows):
        transfer(archive, <char*>first + row * stride * element_size, length * element_size)


cdef bint shrink_to_fit(Solver* s, Py_ssize_t size) noexcept nogil:
    """Choose the options with which a copy fits in so many words, or return False."""
    cdef Py_ssize_t pairs, vectors, numbers = sizeof(State) // sizeof(double) + 32
    for pairs in range(<int>s.max_pairs, -1, -1):
        vectors = 5 + (pairs > 0) + (pairs + pairs % 2 if s.n > tuning.packing_size else 2 * pairs)
        if numbers + vectors * s.n + words_of_marks(s.n) + pairs * (pairs + 3) <= size:
            s.given.memory, s.space.shape.axes = pairs, 0
            return True
    return False


cdef bint transfer_copy(Solver* s, double* workspace, Py_ssize_t size, bint loading) noexcept nogil:
    cdef Cursor cursor = Cursor(<char*>workspace, <char*>(workspace + size))
    cdef Archive archive = Archive(loading, False, NULL, &cursor, transfer_number, transfer_array)
    cdef State state = s.engine.state
    transfer(&archive, &state, sizeof(State))
    if archive.failed or loading and not restore_state(&s.engine, &state):
        return False
    archive_engine(&s.engine, &archive)
    return not archive.failed


cdef inline bint write_copy(Solver* s, double* workspace, Py_ssize_t size) noexcept nogil:
    return transfer_copy(s, workspace, size, False)


cdef inline bint read_copy(Solver* s, double* workspace, Py_ssize_t size) noexcept nogil:
    """Return False if the copy is not of such a solve."""
    s.started = s.running = transfer_copy(s, workspace, size, True)
    return s.started
