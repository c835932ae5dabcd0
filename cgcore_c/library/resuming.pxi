# A copy of a solve in the workspace of setulb, for callers who take that to another process or
# go back to an earlier copy of it. Such a solve keeps only as many pairs as fit there.
#
# The copy is the engine's state, the places of its gradients, a bit for each word of its block
# that says whether the word is zero, and the words that are not. So padding takes no room.

ctypedef unsigned long long Word

ctypedef struct CopyHead:
    State state
    Py_ssize_t g, g_trial, g_best


cdef inline Py_ssize_t words_before_block(Py_ssize_t size) noexcept nogil:
    return sizeof(CopyHead) // sizeof(Word) + size // 64 + 1


cdef bint shrink_to_fit(Solver* s, Py_ssize_t room) noexcept nogil:
    """Choose the options with which a copy fits in `room` words. Return False if there are none."""
    cdef Engine e
    cdef Options given = s.given
    cdef Py_ssize_t size, vectors
    cdef int pairs, axes = s.space.shape.axes
    s.space.shape.axes = 0
    for pairs in range(<int>s.most_pairs, -1, -1):
        s.given.memory = pairs
        size = plan_solve(s, &e, NULL)
        vectors = 5 + (pairs > 0) + (pairs if e.v.packed else 2 * pairs)  # At least.
        if words_before_block(size) + size - vectors * (e.v.stride - s.n) <= room:
            return True
    s.given, s.space.shape.axes = given, axes
    return False


cdef bint write_copy(const Solver* s, double* workspace, Py_ssize_t room) noexcept nogil:
    cdef const Vectors* v = &s.engine.v
    cdef CopyHead head = CopyHead(s.engine.state, v.g - s.block, v.g_trial - s.block,
                                  v.g_best - s.block)
    cdef unsigned char* marks = <unsigned char*>workspace + sizeof(CopyHead)
    cdef Py_ssize_t i, used = words_before_block(s.size)
    cdef Word word
    memset(workspace, 0, used * sizeof(Word))
    memcpy(workspace, &head, sizeof(CopyHead))
    for i in range(s.size):
        memcpy(&word, s.block + i, sizeof(Word))
        if word and used == room:
            return False
        if word:
            marks[i // 8] |= 1 << i % 8
            memcpy(workspace + used, &word, sizeof(Word))
            used += 1
    return True


cdef bint read_copy(Solver* s, const double* workspace, Py_ssize_t room) noexcept nogil:
    """Fill the solver's cleared block. Return False if the copy is not of such a solve."""
    cdef CopyHead head
    cdef const unsigned char* marks = <const unsigned char*>workspace + sizeof(CopyHead)
    cdef Py_ssize_t i, used = words_before_block(s.size), stride = s.engine.v.stride
    memcpy(&head, workspace, sizeof(CopyHead))
    cdef Py_ssize_t least = min(head.g, head.g_trial, head.g_best)
    if least != s.size - 3 * stride or max(head.g, head.g_trial, head.g_best) != s.size - stride:
        return False
    for i in range(s.size):
        if marks[i // 8] >> i % 8 & 1 and used < room:
            memcpy(s.block + i, workspace + used, sizeof(Word))
            used += 1
    lend_gradients(&s.engine, s.block + head.g, s.block + head.g_trial, s.block + head.g_best)
    s.started = s.running = restore_state(&s.engine, &head.state)
    return s.started


cdef int lay_out_cleared(Solver* s) noexcept nogil:
    """Give the engine a block whose unused words are zero. Return 0 or a status."""
    if lay_out_solve(s):
        return s.fault
    memset(s.block, 0, s.size * sizeof(double))
    return lay_out_solve(s)
