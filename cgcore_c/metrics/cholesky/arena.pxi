# Memory under a budget. To its user, going over the budget is the same as a failure of malloc.

from libc.stdlib cimport free, malloc

cdef enum:
    ARENA_ALIGNMENT = 64


cdef inline Arena arena_of(double limit) noexcept nogil:
    return Arena(NULL, 0.0, limit, False)


cdef void* arena_take(Arena* arena, Py_ssize_t count, size_t size) noexcept nogil:
    """Return a block that starts a cache line. After one failure, all later calls fail too."""
    cdef char* block = NULL
    if not arena.failed and arena.bytes + <double>count * size <= arena.limit:
        block = <char*>malloc(count * size + sizeof(void*) + ARENA_ALIGNMENT)
    if block == NULL:
        arena.failed = True
        return NULL
    (<void**>block)[0], arena.last = arena.last, block
    arena.bytes += <double>count * size
    block += sizeof(void*)
    return block + (-<size_t>block) % ARENA_ALIGNMENT


cdef inline int* take_ints(Arena* arena, Py_ssize_t count) noexcept nogil:
    return <int*>arena_take(arena, count, sizeof(int))


cdef inline double* take_doubles(Arena* arena, Py_ssize_t count) noexcept nogil:
    return <double*>arena_take(arena, count, sizeof(double))


cdef void arena_free(Arena* arena) noexcept nogil:
    cdef void* block
    while arena.last != NULL:
        block = arena.last
        arena.last = (<void**>block)[0]
        free(block)
    arena.bytes, arena.failed = 0.0, False


cdef inline Arena scratch_for(const Factor* f) noexcept nogil:
    """Return an arena for what the factor has left of its budget."""
    return arena_of(f.budget.bytes - f.scale_memory.bytes - f.memory.bytes)


cdef void free_scratch(Factor* f, Arena* scratch) noexcept nogil:
    f.peak_bytes = max(f.peak_bytes, f.scale_memory.bytes + f.memory.bytes + scratch.bytes)
    arena_free(scratch)
