# The small matrix of the products s[i].y[j], on which Nocedal's two loops run (Math. Comp. 35,
# 1980), so that the vectors are read in three passes.
#
# `gram` holds the product of each older s and newer y, mirrored in the diagonal, where it has
# 1 / s.y, or 0 for a pair without weight. `s_g` and `s_y` hold each pair's s.g and s.y. With
# bounds, all these products are over the free variables.

cdef inline double* gram_row(const Lbfgs* self, Py_ssize_t row) noexcept nogil:
    return self.gram + row * self.memory


cdef inline void set_newest_s_y(Lbfgs* self, double s_y) noexcept nogil:
    cdef int newest = self.history.newest
    gram_row(self, newest)[newest] = 1.0 / s_y if s_y else 0.0
    self.s_y[newest] = s_y


cdef void extend_gram(Lbfgs* self, const double* s_g, double s_y) noexcept nogil:
    """Add the newest pair, given each s.g at the new iterate. s.y is 0 if it has no weight."""
    cdef Py_ssize_t i, newest = self.history.newest
    for i in range(self.history.count):
        # s.y is the change in s.g, which spares a pass over the rows.
        gram_row(self, newest)[i] = gram_row(self, i)[newest] = s_g[i] - self.s_g[i]
        self.s_g[i] = s_g[i]
    set_newest_s_y(self, s_y)


cdef inline void substitute(const Lbfgs* self, double* rest, bint forward,
                            double factor) noexcept nogil:
    """Solve the triangular system of the products for the weights, and spoil `rest`.

    The first loop goes backward from the newest pair. The second goes forward from the oldest, and
    adds to each weight its old value times the factor and the pair's scaling. In the notation of
    Nocedal and Wright's two loops, the weights are first -alpha, and then t alpha / gamma - beta.
    """
    cdef Py_ssize_t _, i, pair = self.history.newest, count = self.history.count
    cdef double* weights = self.weights
    cdef const double* row
    cdef double weight
    for _ in range(count):
        if forward:
            pair = 0 if pair + 1 == count else pair + 1
        row = gram_row(self, pair)
        weight = weights[pair] * self.scaling[pair] * factor if forward else 0.0
        weights[pair] = weight = weight - rest[pair] * row[pair]
        for i in range(count):  # It spoils the entries of pairs already solved.
            rest[i] += weight * row[i]
        if not forward:
            pair = (pair or count) - 1
