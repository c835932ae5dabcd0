# The passes as functions. Those that return sweeper.sums name its places in their docstring.

cdef inline Job plain_job(kinds.Pass kind) noexcept nogil:
    cdef Job job
    job.kind, job.bounds = kind, NULL
    return job


cdef inline Job bounded_job(const Sweeper* sweeper, kinds.Pass kind) noexcept nogil:
    """Return a job whose points stay within the bounds, if there are any."""
    cdef Job job = plain_job(kind)
    if sweeper.bounds.lower != NULL:
        job.bounds = &sweeper.bounds
    return job


cdef void pass_copy(const Sweeper* sweeper, const double* source, double* out) noexcept nogil:
    memcpy(out, source, sweeper.n * sizeof(double))


cdef double pass_dot(const Sweeper* sweeper, const double* a, const double* b) noexcept nogil:
    cdef Job job = plain_job(kinds.DOT)
    job.g, job.z = a, b
    sweep(sweeper, &job, TOTAL + 1)
    return sweeper.sums[TOTAL]


cdef inline const double* pass_size(const Sweeper* sweeper, const double* a) noexcept nogil:
    """Return the LARGEST magnitude and the TOTAL of the squares."""
    cdef Job job = plain_job(kinds.SIZE)
    job.g = a
    sweep(sweeper, &job, TOTAL + 1)
    return sweeper.sums


cdef inline const double* pass_power_sum(
    const Sweeper* sweeper, const double* a, double unit, double power, const double* x,
    const double* d, double step
) noexcept nogil:
    """Return the LARGEST and the TOTAL of |a / unit|^power.

    Unless x is NULL, a is the gradient at x + step d, and is projected.
    """
    cdef Job job = bounded_job(sweeper, kinds.POWER_SUM)
    job.g, job.unit, job.power, job.step = a, unit, power, step
    job.x, job.d = <double*>x, <double*>(d if step else x)
    if x == NULL:
        job.x, job.d, job.bounds = <double*>a, <double*>a, NULL
    sweep(sweeper, &job, TOTAL + 1)
    return sweeper.sums


cdef inline void pass_multiply(const Sweeper* sweeper, const double* a, const double* b,
                               double* out) noexcept nogil:
    cdef Job job = plain_job(kinds.PRODUCT)
    job.g, job.z, job.out = a, b, out
    sweep(sweeper, &job, 0)


cdef inline void pass_move(const Sweeper* sweeper, const double* x, const double* d, double step,
                           double* out) noexcept nogil:
    """Write x + step d. For a step of zero, d need not be finite."""
    cdef Job job = bounded_job(sweeper, kinds.MOVE)
    if step != 0.0:
        job.x, job.d, job.step, job.out = <double*>x, <double*>d, step, out
        sweep(sweeper, &job, 0)
    elif out != x:
        pass_copy(sweeper, x, out)


cdef inline void pass_clip(const Sweeper* sweeper, double* x) noexcept nogil:
    """Move a finite x into the bounds."""
    cdef Job job = bounded_job(sweeper, kinds.MOVE)
    job.x, job.d, job.step, job.out = x, x, 0.0, x
    if job.bounds != NULL:
        sweep(sweeper, &job, 0)


cdef inline void pass_add(const Sweeper* sweeper, const double* a, double factor, const double* b,
                          double* out) noexcept nogil:
    """Write a + factor b, whatever the bounds."""
    cdef Job job = plain_job(kinds.MOVE)
    job.x, job.d, job.step, job.out = <double*>a, <double*>b, factor, out
    sweep(sweeper, &job, 0)


cdef double pass_redirect(const Sweeper* sweeper, double* d, const double* g, double beta,
                          double theta) noexcept nogil:
    """Overwrite d with beta d - theta g, and return g.d."""
    cdef Job job = plain_job(kinds.DIRECTION)
    job.d, job.g, job.beta, job.theta = d, g, beta, theta
    sweep(sweeper, &job, G_D + 1)
    return sweeper.sums[G_D]


cdef inline const double* pass_cg_direction(
    const Sweeper* sweeper, double* x, double* d, const double* g, const double* z, double taken,
    double beta, double theta, double step, double* trial
) noexcept nogil:
    """Do x += taken d, d = beta d - theta z and trial = x + step d. Return G_D and D_D."""
    cdef Job job = bounded_job(sweeper, kinds.CG_DIRECTION)
    job.x, job.d, job.g, job.z, job.out = x, d, g, z, trial
    job.taken, job.beta, job.theta, job.step = taken, beta, theta, step
    sweep(sweeper, &job, D_D + 1)
    return sweeper.sums


cdef inline const double* pass_measure(
    const Sweeper* sweeper, const double* g, const double* g0, double* x, const double* d,
    double step, bint for_rules, double* out
) noexcept nogil:
    """Copy g, the gradient at x + step d, unless `out` is g.

    Return its LARGEST magnitude, G_D, G_G, G_Y and Y_Y, and with bounds CLIPPED and CHANGED.
    """
    cdef Job job = bounded_job(sweeper, kinds.MEASURE)
    job.g, job.g0, job.x, job.d, job.step, job.out = g, g0, x, <double*>d, step, out
    job.for_rules = for_rules
    sweep(sweeper, &job, ROW_SUMS)
    return sweeper.sums


cdef const double* pass_products(const Sweeper* sweeper, const double* g, const double* g0,
                                 const double* d) noexcept nogil:
    """Return G_D, G_G, G_Y, Y_Y, G0_D, G0_G0 and LAST_D_D."""
    cdef Job job = plain_job(kinds.PRODUCTS)
    job.g, job.g0, job.d = g, g0, <double*>d
    sweep(sweeper, &job, PRODUCT_SUMS)
    return sweeper.sums


cdef inline const double* pass_measure_preconditioned(
    const Sweeper* sweeper, const double* z, const double* z0, const double* g, const double* g0,
    double* out
) noexcept nogil:
    """Copy z = M g. Return G_G, G_Y and Y_Y in the inner product of M."""
    cdef Job job = plain_job(kinds.MEASURE_PRECONDITIONED)
    job.out = out
    job.z, job.z0, job.g, job.g0 = z, z0, g, g0
    sweep(sweeper, &job, ROW_SUMS)
    return sweeper.sums


cdef inline void pass_free_gradient(const Sweeper* sweeper, const double* x, const double* d,
                                    double step, const double* g, double* out) noexcept nogil:
    """Copy g, but for the variables that are active at x + step d, and mark those."""
    cdef Job job = bounded_job(sweeper, kinds.FREE_GRADIENT)
    job.x, job.d, job.step, job.g, job.out = <double*>x, <double*>(d if step else x), step, g, out
    if job.bounds != NULL:
        sweep(sweeper, &job, 0)
    else:
        pass_copy(sweeper, g, out)


cdef inline const double* pass_mask(const Sweeper* sweeper, const double* v,
                                    double* workspace) noexcept nogil:
    """Return v without the marked variables, in the workspace if there are bounds."""
    cdef Job job = bounded_job(sweeper, kinds.MASK)
    if job.bounds == NULL:
        return v
    job.g, job.out = v, workspace
    sweep(sweeper, &job, 0)
    return workspace


cdef Py_ssize_t count_at_bounds(const Sweeper* sweeper, const double* x, const double* d,
                                double step) noexcept nogil:
    """Count the variables of this rank that are at a bound at x + step d."""
    cdef Job job = bounded_job(sweeper, kinds.AT_BOUNDS)
    if job.bounds == NULL:
        return 0
    cdef double sums[ROW_SUMS]
    cdef Sweeper alone = sweeper[0]  # One rank may ask, or a thread that watches the solve.
    alone.sums, alone.threads, alone.reduce = &sums[0], 1, NULL
    job.x, job.d, job.step = <double*>x, <double*>(d if step else x), step
    sweep(&alone, &job, TOTAL + 1)
    return <Py_ssize_t>sums[TOTAL]


cdef inline const double* pass_store_pair(
    const Sweeper* sweeper, const Pairs* pairs, double* x, double* d, double taken,
    const double* g, const double* g0, const double* multipliers
) noexcept nogil:
    """Do x += taken d and fill the newest rows, which may spoil d.

    A bound is active if the variable is on it and its multiplier, a gradient, has the right sign.
    Return S_Y, S_B_S, Y_H_Y and each s.g.
    """
    cdef Job job = bounded_job(sweeper, kinds.STORE_PAIR)
    job.pairs, job.x, job.d, job.taken, job.g, job.g0 = pairs, x, d, taken, g, g0
    job.z = multipliers
    sweep(sweeper, &job, ROW_SUMS + pairs.count)
    return sweeper.sums


cdef inline void pass_copy_pair(const Sweeper* sweeper, const Pairs* pairs, double* s,
                                double* y) noexcept nogil:
    """Write the newest pair as two vectors."""
    cdef Job job = plain_job(kinds.COPY_PAIR)
    job.pairs, job.d, job.out = pairs, s, y
    sweep(sweeper, &job, 0)


cdef inline const double* pass_scale_residual(
    const Sweeper* sweeper, const Pairs* pairs, const double* g, double* r, bint dots_rows
) noexcept nogil:
    """Update B, write r = g + weighted rows of y, and then make the newest y conjugate.

    If B is the metric, divide r by it and return Y_H_Y and S_B_S. If asked, return each y.r, of
    the rows as they were.
    """
    cdef Job job = bounded_job(sweeper, kinds.SCALE_RESIDUAL)
    job.pairs, job.g, job.d, job.dots_rows = pairs, g, r, dots_rows
    sweep(sweeper, &job, ROW_SUMS + pairs.count)
    return sweeper.sums


cdef inline const double* pass_precondition_residual(
    const Sweeper* sweeper, const Pairs* pairs, const double* z, const double* z0, double* r
) noexcept nogil:
    """Do likewise with z = M g and the rows of w, of which it first fills the newest."""
    cdef Job job = plain_job(kinds.PRECONDITION_RESIDUAL)
    job.pairs, job.z, job.z0, job.d, job.dots_rows = pairs, z, z0, r, True
    sweep(sweeper, &job, ROW_SUMS + pairs.count)
    return sweeper.sums


cdef inline const double* pass_dot_rows(const Sweeper* sweeper, const Pairs* pairs,
                                        double* r) noexcept nogil:
    """Clear the active variables of r, and return each y.r."""
    cdef Job job = bounded_job(sweeper, kinds.DOT_ROWS)
    job.pairs, job.d, job.dots_rows = pairs, r, True
    sweep(sweeper, &job, ROW_SUMS + pairs.count)
    return sweeper.sums


cdef inline const double* pass_lbfgs_direction(
    const Sweeper* sweeper, const Pairs* pairs, double* x, double* d, const double* g,
    double scale, double* trial
) noexcept nogil:
    """Make the newest s conjugate, and do d = scale (d + weighted rows of s) and trial = x + d.

    Return G_D and D_D.
    """
    cdef Job job = bounded_job(sweeper, kinds.LBFGS_DIRECTION)
    job.pairs, job.x, job.d, job.g, job.beta, job.out = pairs, x, d, g, scale, trial
    sweep(sweeper, &job, D_D + 1)
    return sweeper.sums
