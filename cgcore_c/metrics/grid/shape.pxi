# The shape of the grid, by a vote among the strides that single pairs show. One pair can mislead,
# as when a wave happens to repeat within a row, but its errors seldom recur.

from libc.string cimport memcmp

include "strides.pxi"

cdef enum:
    MAX_CONTENDERS = 12
    MAX_PERMUTED_AXES = 6
    FIRST_SEARCH = 2  # The first step is as even as the load, and shows little.
    SETTLED = 2  # Ballots in a row that name the elected strides, after which searches grow rare.

ctypedef struct Votes:
    long long next_pair
    long long searches, ballots  # A ballot is a search that found strides.
    long long agreements
    long long stride[MAX_CONTENDERS]
    long long count[MAX_CONTENDERS]  # In falling order.


cdef void add_vote(Votes* votes, Py_ssize_t stride) noexcept nogil:
    cdef int i = 0
    while i < MAX_CONTENDERS - 1 and votes.stride[i] != stride:
        i += 1
    cdef long long count = 1 + votes.count[i] * (votes.stride[i] == stride)
    while i and votes.count[i - 1] < count:
        votes.stride[i], votes.count[i] = votes.stride[i - 1], votes.count[i - 1]
        i -= 1
    votes.stride[i], votes.count[i] = stride, count


cdef bint fits_among(const Strides* strides, Py_ssize_t stride) noexcept nogil:
    """Tell whether a whole axis would lie between this stride and each of the others."""
    cdef Py_ssize_t shorter, longer
    cdef int i
    for i in range(strides.count):
        shorter, longer = min(stride, strides.stride[i]), max(stride, strides.stride[i])
        if longer % shorter or longer < SHORTEST_AXIS * shorter:
            return False
    return strides.count < MAX_STRIDES


cdef Strides elected_strides(const Votes* votes, Py_ssize_t n) noexcept nogil:
    """Return those with two votes, and enough beside the leader's, that fit together."""
    cdef Strides elected
    cdef Py_ssize_t stride
    cdef int i, k
    memset(&elected, 0, sizeof(Strides))
    for i in range(MAX_CONTENDERS):
        stride = votes.stride[i]
        if (votes.count[i] > max(1.0, tuning.min_vote_fraction * votes.count[0])
                and 1 < stride < n and n % stride == 0 and fits_among(&elected, stride)):
            k = elected.count
            while k and elected.stride[k - 1] > stride:
                elected.stride[k] = elected.stride[k - 1]
                k -= 1
            elected.stride[k] = stride
            elected.count += 1
    return elected


cdef void cast_ballot(Votes* votes, const Strides* found, Py_ssize_t n) noexcept nogil:
    cdef int i
    for i in range(found.count):
        add_vote(votes, found.stride[i])
    cdef Strides elected = elected_strides(votes, n)
    votes.ballots += 1
    votes.agreements += 1
    if memcmp(elected.stride, found.stride, sizeof(elected.stride)):
        votes.agreements = 0


cdef void hold_vote(Votes* votes, Py_ssize_t n, const Pair* pair) noexcept nogil:
    """Count the strides of this pair, and choose the next pair to search."""
    # On a small problem a search costs several iterations, so it waits for cheaper signs.
    cdef bint is_dear = n < tuning.small_search_size and not votes.ballots
    cdef Strides found
    memset(&found, 0, sizeof(Strides))
    cdef bint searches = not is_dear or may_be_any_grid(n, pair)
    if searches:
        found = find_strides(n, pair)
    if found.count:
        cast_ballot(votes, &found, n)
    votes.searches += 1
    cdef double affordable = tuning.early_searches + sqrt(pair.number)
    cdef bint is_open = votes.agreements < SETTLED and votes.searches <= affordable and (
        found.count or votes.searches <= 2 * votes.ballots
    )
    votes.next_pair = pair.number * (4 if is_dear and searches and votes.searches > 3 else 2)
    if is_open or votes.searches == 1:
        votes.next_pair = pair.number + 1


cdef Shape shape_of(const Strides* strides, Py_ssize_t n) noexcept nogil:
    cdef Shape shape
    cdef Py_ssize_t stride
    cdef int axis
    shape.axes = strides.count + 1
    for axis in range(shape.axes):
        stride = strides.stride[strides.count - 1 - axis] if axis < strides.count else 1
        shape.length[axis], n = n // stride, stride
    return shape


cdef Py_ssize_t size_of_shape(const Shape* shape) noexcept nogil:
    cdef Py_ssize_t size = 1
    cdef int axis
    for axis in range(shape.axes):
        size *= shape.length[axis]
    return size


cdef int count_long_axes(const Shape* shape) noexcept nogil:
    cdef int axis, count = 0
    for axis in range(shape.axes):
        count += shape.length[axis] >= SHORTEST_AXIS
    return count


cdef bint is_same_shape(const Shape* a, const Shape* b) noexcept nogil:
    return a.axes == b.axes and not memcmp(a.length, b.length, a.axes * sizeof(Py_ssize_t))


cdef bint may_be_misordered(const Shape* shape) noexcept nogil:
    cdef int axis
    for axis in range(1, shape.axes if shape.axes <= MAX_PERMUTED_AXES else 0):
        if shape.length[axis] != shape.length[0]:
            return True
    return False


cdef bint permute_to_fit(Shape* shape, int axes, Py_ssize_t stride, const Strides* strides,
                         int met) noexcept nogil:
    """Reorder the first axes so that the shape has all the strides, of which it has met some.

    The last of those axes has this stride. The given order is kept if it fits.
    """
    cdef Py_ssize_t* length = &shape.length[0]
    cdef int axis
    met += met < strides.count and strides.stride[met] == stride
    if met == strides.count or not axes:
        return met == strides.count
    for axis in range(axes - 1, -1, -1):
        length[axis], length[axes - 1] = length[axes - 1], length[axis]
        if permute_to_fit(shape, axes - 1, stride * length[axes - 1], strides, met):
            return True
        length[axis], length[axes - 1] = length[axes - 1], length[axis]
    return False


cdef bint elect_shape(const Votes* votes, const Shape* given, Py_ssize_t n,
                      Shape* shape) noexcept nogil:
    """Write the shape that the votes name, if any. A given grid is only ever reordered."""
    cdef Strides strides = elected_strides(votes, n)
    if count_long_axes(given) > 1:
        shape[0] = given[0]
        return strides.count and permute_to_fit(shape, shape.axes, 1, &strides, 0)
    shape[0] = shape_of(&strides, n)
    return count_long_axes(shape) > 1


cdef void archive_votes(Votes* votes, Archive* archive) noexcept nogil:
    cdef char[16] name
    cdef int i
    archive_count(archive, "next_search", &votes.next_pair)
    archive_count(archive, "searches", &votes.searches)
    archive_count(archive, "ballots", &votes.ballots)
    archive_count(archive, "agreements", &votes.agreements)
    for i in range(MAX_CONTENDERS if votes.ballots else 0):
        snprintf(name, sizeof(name), "stride_%d", i)
        archive_count(archive, name, &votes.stride[i])
        snprintf(name, sizeof(name), "votes_%d", i)
        archive_count(archive, name, &votes.count[i])


cdef void archive_shape(Shape* shape, Py_ssize_t n, Archive* archive) noexcept nogil:
    """List a shape with no axes, or one of n variables."""
    cdef char[16] name
    cdef long long length
    cdef double size = 1.0
    cdef int axis
    archive_int(archive, "axes", &shape.axes, MAX_PERMUTED_AXES)
    for axis in range(shape.axes):
        snprintf(name, sizeof(name), "length_%d", axis)
        length = 0 if archive.loading else shape.length[axis]
        archive_count(archive, name, &length)
        shape.length[axis] = length
        size *= length
    archive.failed |= shape.axes > 0 and size != n
