# The memory of a solve, and the life of the parts in it.
#
# A solve is laid out twice: first with no memory, to count it, and then in a block of that size.

from libc.string cimport memcpy

from cgcore_c.common.archive cimport Archive

cdef enum:
    CACHE_LINE = 8  # In doubles. A load that straddles two lines takes twice as long.
    MAX_PARTS = 12

ctypedef struct Part:
    # Anything with state of its own: a model, a metric, a measurement.
    const char* name
    void* self
    void (*clear)(void* self) noexcept nogil  # Forget all, for a new solve.
    void (*archive)(void* self, Archive* archive) noexcept nogil  # Loading follows `clear`.
    # Free what it has allocated itself, and be safe to call again. May be NULL.
    void (*release)(void* self) noexcept nogil

ctypedef struct Parts:
    int count
    Part part[MAX_PARTS]

ctypedef struct Arena:
    double* first  # NULL while the memory is only being counted.
    Py_ssize_t used
    Py_ssize_t stride  # Of a vector: an odd number of cache lines, so that rows spread over it.
    Parts* parts


cdef inline double* reserve(Arena* arena, Py_ssize_t size) noexcept nogil:
    """Return so many doubles, which are not cleared, or NULL for a size of 0."""
    cdef double* first = arena.first + arena.used if size and arena.first != NULL else NULL
    arena.used += (size + CACHE_LINE - 1) // CACHE_LINE * CACHE_LINE
    return first


cdef inline double* reserve_vectors(Arena* arena, Py_ssize_t count) noexcept nogil:
    return reserve(arena, count * arena.stride)


cdef inline void* add_part(Arena* arena, Part part, size_t size) noexcept nogil:
    """Copy the struct at part.self into the arena, and return the copy, or NULL while counting."""
    cdef void* copy = reserve(arena, size // sizeof(double) + 1)
    if copy != NULL:
        part.self = memcpy(copy, part.self, size)
        arena.parts.part[arena.parts.count] = part
        arena.parts.count += 1
    return copy
