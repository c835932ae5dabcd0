# The small matrix of the products s[i].y[j], on which Nocedal's two loops run (Math. Comp. 35,
# 1980), so that the vectors are read in three passes.
#
# `gram` holds the product of each older s and newer y, mirrored in the diagonal, where it has
# 1 / s.y, or 0 for a pair without weight. With bounds, the products leave out the held variables.

cdef inline double* gram_row(const Engine* e, int row) noexcept nogil:
    return e.v.gram + row * e.settings.memory


cdef inline double* extra_row(const Engine* e, int which) noexcept nogil:
    return gram_row(e, e.settings.memory + which)


cdef void extend_gram(Engine* e, const double* s_g, double s_y) noexcept nogil:
    """Add the newest pair, whose s.y is 0 if it is to have no weight."""
    cdef int i, newest = e.state.ring.newest
    cdef double* last_s_g = extra_row(e, S_G_ROW)
    for i in range(e.state.ring.count):
        # s.y is the change in s.g, which spares a pass over the rows.
        gram_row(e, newest)[i] = gram_row(e, i)[newest] = s_g[i] - last_s_g[i]
        last_s_g[i] = s_g[i]
        keep_loop_plain()
    set_curvature_of_newest(e, s_y)


cdef inline void set_curvature_of_newest(Engine* e, double s_y) noexcept nogil:
    cdef int newest = e.state.ring.newest
    gram_row(e, newest)[newest] = 1.0 / s_y if s_y else 0.0
    extra_row(e, S_Y_ROW)[newest] = s_y


cdef extern from *:
    ctypedef double* Unshared "double* __restrict"


cdef void substitute(const Engine* e, Unshared rest, Unshared solution, int first,
                     int order) noexcept nogil:
    """Solve the triangular system of the products, taking the pairs from `first` in `order`."""
    cdef int i, _, count = e.state.ring.count, pair = first, following
    cdef const double* row
    cdef double weight, ahead = rest[first]
    for _ in range(count):
        row = gram_row(e, pair)
        weight = solution[pair] - ahead * row[pair]
        solution[pair] = weight
        following = pair + order
        following = 0 if following == count else count - 1 if following < 0 else following
        ahead = rest[following] + weight * row[following]  # So as not to wait for the loop.
        for i in range(count):  # Entries of pairs already solved are spoilt, and not read again.
            rest[i] += weight * row[i]
        pair = following
