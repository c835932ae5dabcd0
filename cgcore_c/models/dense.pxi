# Full memory: the self-scaled Broyden method on a dense H. docs/full-memory.md has the equations.
#
# L-BFGS makes the first steps, and so learns the metric. Its H then becomes the matrix. From
# then on an iteration makes one pass over the triangle, which adds the last update and forms H g.
# H y is the difference of two such products.

from libc.string cimport memcmp

from cgcore_c.common.archive cimport archive_indices
from cgcore_c.models.dense cimport Dense, DenseMatrix

include "dense_matrix.pxi"
include "dense_bounds.pxi"
include "broyden.pxi"
include "dense_start.pxi"

cdef const double MAX_SCALE = 1e20  # Beyond this or its inverse, the scale goes into the entries.


cdef void multiply_gradient(Dense* self, const Sweeper* sweeper, const double* g) noexcept nogil:
    pass_copy(sweeper, g, self.gradient)
    copy_free_part(self, g, self.free_part)
    update_and_multiply(&self.matrix, self.free_part, self.product)
    self.has_product = True


cdef inline void require_product(Dense* self, const Sweeper* sweeper,
                                 const double* g) noexcept nogil:
    """The product is usually at hand, but not if the objective has changed since."""
    if not self.has_product or memcmp(g, self.gradient, sweeper.n * sizeof(double)):
        multiply_gradient(self, sweeper, g)


cdef void absorb_scale(Dense* self) noexcept nogil:
    """Make the scale 1, long before it or the entries could leave the range of a double."""
    cdef DenseMatrix* m = &self.matrix
    cdef double[3] factors = [self.scale, 1.0, 1.0 / self.scale]  # For FF, FA and AA.
    cdef Py_ssize_t i, j
    run_matrix_pass(m, NULL)
    for i in range(m.n):
        for j in range(i + 1):
            m.entries[entry_index(i, j)] *= factors[
                0 if self.is_fixed == NULL else self.is_fixed[i] + self.is_fixed[j]
            ]
    self.scale, self.has_product = 1.0, False


cdef bint dense_reset(void* data, const Iterate* at, const Scratch* scratch, const double* diagonal,
                      Proposal* proposal) noexcept nogil:
    cdef Dense* self = <Dense*>data
    self.steps, self.is_formed = 0, False
    return self.limited.reset(self.limited.self, at, scratch, diagonal, proposal)


cdef bint is_along_model(const Dense* self, const Iterate* at) noexcept nogil:
    """Tell whether the step was a multiple of H g, so that B s is a multiple of g."""
    cdef Py_ssize_t i
    for i in range(at.sweeper.n):
        if at.d[i] != -self.scale * self.product[i] and (
            self.is_fixed == NULL or not self.is_fixed[i] or at.d[i] != 0.0
        ):
            return False
    return not at.sample.clipped


cdef bint dense_update(void* data, const Iterate* at, const Scratch* scratch) noexcept nogil:
    """Return False if rounding has made H indefinite."""
    cdef Dense* self = <Dense*>data
    cdef const Sweeper* sweeper = at.sweeper
    if not self.is_formed:
        self.steps += 1
        return self.limited.update(self.limited.self, at, scratch)
    pass_copy(sweeper, at.x, self.s)
    pass_move(sweeper, at.x, at.d, at.pending, at.x)
    pass_add(sweeper, at.x, -1.0, self.s, self.s)
    require_product(self, sweeper, at.g_previous)
    cdef bint knows_b = is_along_model(self, at)
    if not free_moved_variables(self, sweeper):
        return False
    copy_free_part(self, at.g_previous, self.free_part)
    cdef double s_g = pass_dot(sweeper, self.s, self.free_part)
    cdef double g_h_g = self.scale * pass_dot(sweeper, self.product, self.free_part)

    self.product, self.other_product = self.other_product, self.product
    multiply_gradient(self, sweeper, at.g)
    cdef double* m_y = self.other_product
    cdef double* y = scratch.trial
    pass_add(sweeper, self.product, -1.0, m_y, m_y)
    pass_add(sweeper, at.g, -1.0, at.g_previous, y)
    copy_free_part(self, y, y)
    cdef double s_y = pass_dot(sweeper, self.s, y), y_m_y = pass_dot(sweeper, y, m_y)
    if not s_y > DBL_EPSILON * fabs(s_g):  # There is no curvature to learn.
        return True
    if not (y_m_y > 0.0 and g_h_g > 0.0):
        return False
    # s.Bs is at least (s.g)^2 / g.Hg and (s.y)^2 / y.Hy, and equals the first along H g.
    cdef double h = self.scale * y_m_y / s_y, b = max(s_g / g_h_g * (s_g / s_y), 1.0 / h)
    cdef Py_ssize_t free_count = count_free(self)
    cdef Broyden weights = self_scaled_weights(b, h, free_count, knows_b)
    add_broyden_terms(self, at, m_y, s_y, y_m_y, weights)
    self.scale /= weights.tau
    if free_count < sweeper.n:
        learn_coupling(self, at, m_y, s_y)
    add_pending_product(&self.matrix, sweeper, self.free_part, self.product)
    if not 1.0 / MAX_SCALE < self.scale < MAX_SCALE:
        absorb_scale(self)
    return True


cdef inline double first_dense_step(const Iterate* at, double g_h_g) noexcept nogil:
    # Self-scaling errs toward long steps. So expect no more than the last decrease: Nocedal and
    # Wright, equation 3.60. With unit steps, the networks' loss in 1500 calls is 17 times higher.
    if at.last.cut_short or not at.last.decrease > at.line.noise:
        return 1.0
    return min(1.0, 2.02 * at.last.decrease / g_h_g)


cdef bint dense_direction(void* data, const Iterate* at, const Scratch* scratch,
                          Proposal* proposal) noexcept nogil:
    cdef Dense* self = <Dense*>data
    if not self.is_formed:
        if not self.limited.direction(self.limited.self, at, scratch, proposal):
            return False
        if not is_matrix_due(self):
            return True
        if not form_matrix(self, at, scratch):
            return False
    require_product(self, at.sweeper, at.g)
    if self.is_fixed != NULL and not choose_fixed_variables(self, at):
        return False
    copy_free_part(self, self.product, at.d)
    proposal.step = first_dense_step(at, self.scale * pass_dot(at.sweeper, at.d, at.g))
    proposal.tentative = False
    return takes_descent(pass_cg_direction(at.sweeper, at.x, at.d, at.g, at.g, 0.0, -self.scale,
                                           0.0, proposal.step, scratch.trial), proposal)


cdef bint dense_multiply(void* data, const Iterate* at, const Scratch* scratch, const double* v,
                         double* out) noexcept nogil:
    cdef Dense* self = <Dense*>data
    cdef double* product = self.other_product
    cdef Py_ssize_t i
    if not self.is_formed:
        return self.limited.multiply(self.limited.self, at, scratch, v, out)
    copy_free_part(self, pass_mask(at.sweeper, v, self.free_part), self.free_part)
    multiply_matrix(&self.matrix, at.sweeper, self.free_part, product)
    for i in range(at.sweeper.n):
        if self.is_fixed != NULL and self.is_fixed[i]:  # H stays definite if it is not active.
            product[i] = -v[i] / read_diagonal(&self.matrix, i)
        out[i] = self.scale * product[i]
    pass_mask(at.sweeper, out, out)
    return True


cdef const double* dense_hessian_diagonal(const void* data) noexcept nogil:
    """Return the diagonal that L-BFGS learned, which the matrix does not keep up to date."""
    cdef const Dense* self = <const Dense*>data
    return self.limited.hessian_diagonal(self.limited.self)


include "dense_storage.pxi"
