# Memory under a budget. To its user, going over the budget is the same as a failure of malloc.

from libc.stdlib cimport free, malloc

cdef enum:
    POOL_ALIGNMENT = 64


cdef inline Pool pool_of(double limit) noexcept nogil:
    return Pool(NULL, 0.0, limit, False)


cdef void* pool_take(Pool* pool, Py_ssize_t count, size_t size) noexcept nogil:
    """Return a block that starts a cache line. After one failure, all later calls fail too."""
    cdef char* block = NULL
    if not pool.failed and pool.bytes + <double>count * size <= pool.limit:
        block = <char*>malloc(count * size + sizeof(void*) + POOL_ALIGNMENT)
    if block == NULL:
        pool.failed = True
        return NULL
    (<void**>block)[0], pool.last = pool.last, block
    pool.bytes += <double>count * size
    block += sizeof(void*)
    return block + (-<size_t>block) % POOL_ALIGNMENT


cdef inline int* take_ints(Pool* pool, Py_ssize_t count) noexcept nogil:
    return <int*>pool_take(pool, count, sizeof(int))


cdef inline double* take_doubles(Pool* pool, Py_ssize_t count) noexcept nogil:
    return <double*>pool_take(pool, count, sizeof(double))


cdef void pool_free(Pool* pool) noexcept nogil:
    cdef void* block
    while pool.last != NULL:
        block = pool.last
        pool.last = (<void**>block)[0]
        free(block)
    pool.bytes, pool.failed = 0.0, False


cdef inline Pool scratch_for(const Factor* f) noexcept nogil:
    """Return a pool for what the factor has left of its budget."""
    return pool_of(f.budget.bytes - f.scale_memory.bytes - f.memory.bytes)


cdef void free_scratch(Factor* f, Pool* scratch) noexcept nogil:
    f.peak_bytes = max(f.peak_bytes, f.scale_memory.bytes + f.memory.bytes + scratch.bytes)
    pool_free(scratch)
