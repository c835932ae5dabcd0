# The passes as functions. Those that return sweeper.sums name its places in their docstring.

cdef void pass_copy(const Sweeper* sweeper, const double* source, double* out) noexcept nogil:
    memcpy(out, source, sweeper.n * sizeof(double))


cdef double pass_dot(const Sweeper* sweeper, const double* a, const double* b) noexcept nogil:
    cdef Job job
    job.kind, job.g, job.z = kinds.DOT, a, b
    sweep(sweeper, &job, TOTAL + 1)
    return sweeper.sums[TOTAL]


cdef inline const double* pass_size(const Sweeper* sweeper, const double* a) noexcept nogil:
    """Return the LARGEST magnitude and the TOTAL of the squares."""
    cdef Job job
    job.kind, job.g = kinds.SIZE, a
    sweep(sweeper, &job, TOTAL + 1)
    return sweeper.sums


cdef inline const double* pass_power_sum(const Sweeper* sweeper, const double* a, double unit,
                                         double power) noexcept nogil:
    """Return the LARGEST and the TOTAL of |a / unit|^power."""
    cdef Job job
    job.kind, job.g, job.unit, job.power = kinds.POWER_SUM, a, unit, power
    sweep(sweeper, &job, TOTAL + 1)
    return sweeper.sums


cdef inline void pass_multiply(const Sweeper* sweeper, const double* a, const double* b,
                               double* out) noexcept nogil:
    cdef Job job
    job.kind, job.g, job.z, job.out = kinds.PRODUCT, a, b, out
    sweep(sweeper, &job, 0)


cdef inline void pass_move(const Sweeper* sweeper, const double* x, const double* d, double step,
                           double* out) noexcept nogil:
    """Write x + step d. For a step of zero, d need not be finite."""
    cdef Job job
    if step != 0.0:
        job.kind, job.x, job.d, job.step, job.out = kinds.MOVE, <double*>x, <double*>d, step, out
        sweep(sweeper, &job, 0)
    elif out != x:
        pass_copy(sweeper, x, out)


cdef double pass_redirect(const Sweeper* sweeper, double* d, const double* g, double beta,
                          double theta) noexcept nogil:
    """Overwrite d with beta d - theta g, and return g.d."""
    cdef Job job
    job.kind, job.d, job.g, job.beta, job.theta = kinds.DIRECTION, d, g, beta, theta
    sweep(sweeper, &job, G_D + 1)
    return sweeper.sums[G_D]


cdef inline const double* pass_turn(
    const Sweeper* sweeper, double* x, double* d, const double* g, const double* z, double taken,
    double beta, double theta, double step, double* trial
) noexcept nogil:
    """Do x += taken d, d = beta d - theta z and trial = x + step d. Return G_D and D_D."""
    cdef Job job
    job.kind, job.x, job.d, job.g, job.z, job.out = kinds.TURN, x, d, g, z, trial
    job.taken, job.beta, job.theta, job.step = taken, beta, theta, step
    sweep(sweeper, &job, D_D + 1)
    return sweeper.sums


cdef inline const double* pass_measure(const Sweeper* sweeper, const double* g, const double* g0,
                                       const double* d, double* out) noexcept nogil:
    """Copy g unless `out` is g. Return its LARGEST magnitude, G_D, G_G, G_Y and Y_Y."""
    cdef Job job
    job.kind, job.g, job.g0, job.d, job.out = kinds.MEASURE, g, g0, <double*>d, out
    sweep(sweeper, &job, ROW_SUMS)
    return sweeper.sums


cdef const double* pass_products(const Sweeper* sweeper, const double* g, const double* g0,
                                 const double* d) noexcept nogil:
    """Return G_D, G_G, G_Y, Y_Y, G0_D, G0_G0 and LAST_D_D."""
    cdef Job job
    job.kind, job.g, job.g0, job.d = kinds.PRODUCTS, g, g0, <double*>d
    sweep(sweeper, &job, PRODUCT_SUMS)
    return sweeper.sums


cdef inline const double* pass_measure_preconditioned(
    const Sweeper* sweeper, const double* z, const double* z0, const double* g, const double* g0,
    double* out
) noexcept nogil:
    """Copy z = M g. Return G_G, G_Y and Y_Y in the inner product of M."""
    cdef Job job
    job.kind, job.out = kinds.MEASURE_PRECONDITIONED, out
    job.z, job.z0, job.g, job.g0 = z, z0, g, g0
    sweep(sweeper, &job, ROW_SUMS)
    return sweeper.sums


cdef inline const double* pass_store_pair(
    const Sweeper* sweeper, const Pairs* pairs, double* x, double* d, double taken,
    const double* g, const double* g0
) noexcept nogil:
    """Do x += taken d and fill the newest rows. Return S_Y, S_B_S, Y_H_Y and each s.g."""
    cdef Job job
    job.kind, job.pairs = kinds.STORE_PAIR, pairs
    job.x, job.d, job.taken, job.g, job.g0 = x, d, taken, g, g0
    sweep(sweeper, &job, ROW_SUMS + pairs.count)
    return sweeper.sums


cdef inline const double* pass_scale_residual(const Sweeper* sweeper, const Pairs* pairs,
                                              const double* g, double* r) noexcept nogil:
    """Update B and write r = (g + weighted rows of y) / B. Return Y_H_Y and each y.r."""
    cdef Job job
    job.kind, job.pairs, job.g, job.d = kinds.SCALE_RESIDUAL, pairs, g, r
    sweep(sweeper, &job, ROW_SUMS + pairs.count)
    return sweeper.sums


cdef inline const double* pass_precondition_residual(
    const Sweeper* sweeper, const Pairs* pairs, const double* z, const double* z0, double* r
) noexcept nogil:
    """Fill the newest row of w, and write r = z + weighted rows of w. Return each y.r."""
    cdef Job job
    job.kind, job.pairs, job.z, job.z0, job.d = kinds.PRECONDITION_RESIDUAL, pairs, z, z0, r
    sweep(sweeper, &job, ROW_SUMS + pairs.count)
    return sweeper.sums


cdef inline const double* pass_turn_by_pairs(
    const Sweeper* sweeper, const Pairs* pairs, double* x, double* d, const double* g,
    double scale, double step, double* trial
) noexcept nogil:
    """Do d = scale (d + weighted rows of s) and trial = x + step d. Return G_D and D_D."""
    cdef Job job
    job.kind, job.pairs, job.x, job.d, job.g = kinds.TURN_BY_PAIRS, pairs, x, d, g
    job.beta, job.step, job.out = scale, step, trial
    sweep(sweeper, &job, D_D + 1)
    return sweeper.sums


# The rest run only when a solve starts or restarts, so they are plain loops.

cdef inline void pass_divide(const Sweeper* sweeper, const double* a, const double* b,
                             double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(sweeper.n):
        out[i] = a[i] / b[i]


cdef inline void pass_invert_squares(const Sweeper* sweeper, const double* x, double for_zero,
                                     double* out) noexcept nogil:
    cdef Py_ssize_t i
    cdef double square
    for i in range(sweeper.n):
        square = x[i] * x[i]
        out[i] = 1.0 / (square if square > 1e-200 else for_zero * for_zero)


cdef void pass_fill(const Sweeper* sweeper, double* a, double value) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(sweeper.n):
        a[i] = value
