# The small matrix of the products s[i].y[j], on which Nocedal's two loops run (Math. Comp. 35,
# 1980), so that the vectors are read in three passes.
#
# `gram` holds the product of each older s and newer y, mirrored in the diagonal, where it has
# 1 / s.y, or 0 for a pair without weight. With bounds, the products leave out the held variables.

cdef inline double* gram_row(const Engine* e, Py_ssize_t row) noexcept nogil:
    return e.v.gram + row * e.settings.memory


cdef inline double* extra_row(const Engine* e, int which) noexcept nogil:
    return gram_row(e, e.settings.memory + which)


cdef void extend_gram(Engine* e, const double* s_g, double s_y) noexcept nogil:
    """Add the newest pair, whose s.y is 0 if it is to have no weight."""
    cdef Py_ssize_t i, newest = e.state.ring.newest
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
    """
    typedef double Two __attribute__((vector_size(16), aligned(8), may_alias));
    """
    ctypedef double Two


cdef inline void add_multiple(double* total, double weight, const double* row,
                              Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count >> 1):
        (<Two*>total)[i] += weight * (<const Two*>row)[i]
        keep_loop_plain()
    if count & 1:
        total[count - 1] += weight * row[count - 1]


cdef inline void substitute(const Engine* e, double* rest, double* weights, bint forward,
                            double factor) noexcept nogil:
    """Solve the triangular system of the products, from the newest pair or else the oldest.

    Going forward, each weight also keeps its old value times the factor and its pair's stretch.
    """
    cdef Py_ssize_t _, pair = e.state.ring.newest, count = e.state.ring.count
    cdef Py_ssize_t stride = e.settings.memory
    cdef const double* stretches = extra_row(e, STRETCH_ROW)
    cdef const double* gram = e.v.gram
    cdef const double* row
    if forward:
        pair = 0 if pair + 1 == count else pair + 1
    cdef double weight, ahead = rest[pair]
    for _ in range(count):
        row = gram + pair * stride
        weight = (weights[pair] * stretches[pair] * factor if forward else 0.0) - ahead * row[pair]
        weights[pair] = weight
        pair = (0 if pair + 1 == count else pair + 1) if forward else (pair or count) - 1
        ahead = rest[pair] + weight * row[pair]  # So as not to wait for the loop.
        add_multiple(rest, weight, row, count)  # It spoils the entries of pairs already solved.
