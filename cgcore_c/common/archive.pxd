# Saving and loading by name. A part has one function that lists its numbers and then its arrays.
# The same function saves and loads, so the size of an array may depend on a number before it.

cdef struct Archive:
    bint loading
    bint failed  # Something was missing or out of range. Whatever was loaded must be discarded.
    const char* part  # The name of the part being listed, which qualifies those of its numbers.
    void* context
    # A number that the file lacks keeps its value, so a new one needs no new format.
    void (*number)(Archive* archive, const char* name, double* value) noexcept nogil
    # `rows` rows, `stride` elements apart, of `length` elements of 8 or 4 bytes. -1 is a vector.
    void (*array)(Archive* archive, const char* name, void* first, int element_size,
                  Py_ssize_t rows, Py_ssize_t length, Py_ssize_t stride) noexcept nogil


cdef inline void archive_real(Archive* archive, const char* name, double* value) noexcept nogil:
    archive.number(archive, name, value)


cdef inline void archive_count(Archive* archive, const char* name, long long* value,
                               double maximum=1e15) noexcept nogil:
    """List a whole number from 0 to the maximum. One beyond that is not loaded."""
    cdef double number = value[0]
    archive.number(archive, name, &number)
    if not 0.0 <= number <= maximum:
        archive.failed = True
    elif archive.loading:
        value[0] = <long long>number


cdef inline void archive_int(Archive* archive, const char* name, int* value,
                             int maximum) noexcept nogil:
    cdef long long count = value[0]
    archive_count(archive, name, &count, maximum)
    value[0] = <int>count


cdef inline void archive_flag(Archive* archive, const char* name, bint* value) noexcept nogil:
    archive_int(archive, name, <int*>value, 1)


cdef inline void archive_rows(Archive* archive, const char* name, double* first, Py_ssize_t rows,
                              Py_ssize_t length, Py_ssize_t stride) noexcept nogil:
    if not archive.failed:
        archive.array(archive, name, first, sizeof(double), rows, length, stride)


cdef inline void archive_vector(Archive* archive, const char* name, double* first,
                                Py_ssize_t length) noexcept nogil:
    archive_rows(archive, name, first, -1, length, length)


cdef inline void archive_indices(Archive* archive, const char* name, int* first, Py_ssize_t length,
                                 int minimum, int maximum) noexcept nogil:
    cdef Py_ssize_t i
    if not archive.failed:
        archive.array(archive, name, first, sizeof(int), -1, length, length)
    for i in range(length if archive.loading and not archive.failed else 0):
        archive.failed |= not minimum <= first[i] <= maximum
