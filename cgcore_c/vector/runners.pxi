# From a job to its loops. The passes of every iteration each have a function of their own, since
# for a few variables the way to a loop costs as much as the loop.

cdef inline Sides sides_at(const Bounds* b, Py_ssize_t at) noexcept nogil:
    return Sides(b.lower + (at & b.lower_mask), b.upper + (at & b.upper_mask), b.active + at // 8)


cdef inline void run_measure_block(const Job* job, Py_ssize_t at, Py_ssize_t n, bint copying,
                                   const Sides* sides, double* sums) noexcept nogil:
    if sides == NULL:
        measure(view(job.g + at, n), view(job.g0 + at, n), view(job.d + at, n),
                view(job.out + at, n), copying, sums)
    elif job.for_rules:
        measure_in_box(view(job.g + at, n), view(job.g0 + at, n), view(job.x + at, n),
                       view(job.d + at, n), job.step, job.out + at, copying, sides, True, sums)
    else:
        measure_in_box(view(job.g + at, n), view(job.g0 + at, n), view(job.x + at, n),
                       view(job.d + at, n), job.step, job.out + at, copying, sides, False, sums)


cdef inline void run_form(kinds.Pass kind, const Job* job, Py_ssize_t at, Py_ssize_t n,
                          const Sides* sides, double* sums) noexcept nogil:
    if kind == kinds.MOVE:
        move(view(job.x + at, n), view(job.d + at, n), job.step, view(job.out + at, n), sides)
    elif kind == kinds.CG_DIRECTION:
        cg_direction(view(job.x + at, n), view(job.d + at, n), view(job.g + at, n),
                     view(job.z + at, n), view(job.out + at, n), job, sides, sums)
    elif kind == kinds.POWER_SUM:
        power_sum(view(job.g + at, n), job.unit, job.power, job.x + at, job.d + at, job.step,
                  sides, sums)
    elif kind == kinds.MEASURE and job.out == job.g:
        run_measure_block(job, at, n, False, sides, sums)
    elif kind == kinds.MEASURE:
        run_measure_block(job, at, n, True, sides, sums)
    elif job.pairs.packed:
        run_pair_block(kind, job, at, n, True, sides, sums)
    else:
        run_pair_block(kind, job, at, n, False, sides, sums)


cdef inline void run_either(kinds.Pass kind, const Job* job, Py_ssize_t at, Py_ssize_t n,
                            double* sums) noexcept nogil:
    """Run a pass that has a form with bounds and one without."""
    cdef Sides sides
    if job.bounds == NULL:
        run_form(kind, job, at, n, NULL, sums)
    else:
        sides = sides_at(job.bounds, at)
        run_form(kind, job, at, n, &sides, sums)


cdef void run_move(const Job* job, Py_ssize_t at, Py_ssize_t n, double* sums) noexcept nogil:
    run_either(kinds.MOVE, job, at, n, sums)


cdef void run_cg_direction(const Job* job, Py_ssize_t at, Py_ssize_t n,
                           double* sums) noexcept nogil:
    run_either(kinds.CG_DIRECTION, job, at, n, sums)


cdef void run_measure(const Job* job, Py_ssize_t at, Py_ssize_t n, double* sums) noexcept nogil:
    run_either(kinds.MEASURE, job, at, n, sums)


cdef void run_store_pair(const Job* job, Py_ssize_t at, Py_ssize_t n, double* sums) noexcept nogil:
    run_either(kinds.STORE_PAIR, job, at, n, sums)


cdef void run_scale_residual(const Job* job, Py_ssize_t at, Py_ssize_t n,
                             double* sums) noexcept nogil:
    run_either(kinds.SCALE_RESIDUAL, job, at, n, sums)


cdef void run_lbfgs_direction(const Job* job, Py_ssize_t at, Py_ssize_t n,
                              double* sums) noexcept nogil:
    run_either(kinds.LBFGS_DIRECTION, job, at, n, sums)


cdef void run_in_box(const Job* job, Py_ssize_t at, Py_ssize_t n, double* sums) noexcept nogil:
    cdef Sides sides = sides_at(job.bounds, at)
    if job.kind == kinds.FREE_GRADIENT:
        free_gradient(view(job.x + at, n), view(job.d + at, n), job.step, view(job.g + at, n),
                      view(job.out + at, n), &sides)
    elif job.kind == kinds.AT_BOUNDS:
        count_on_faces(view(job.x + at, n), view(job.d + at, n), job.step, &sides, sums)
    else:
        mask_active(view(job.g + at, n), view(job.out + at, n), &sides)


cdef void run_constrained(const Job* job, Py_ssize_t at, Py_ssize_t n, double* sums) noexcept nogil:
    cdef Sides sides
    if job.bounds != NULL:
        sides = sides_at(job.bounds, at)
    run_step_job(job.constrained, at, n, NULL if job.bounds == NULL else &sides, sums)


cdef void run_other(const Job* job, Py_ssize_t at, Py_ssize_t n, double* sums) noexcept nogil:
    if job.kind == kinds.DOT:
        dot(view(job.g + at, n), view(job.z + at, n), sums + TOTAL)
    elif job.kind == kinds.PRODUCTS:
        products(view(job.g + at, n), view(job.g0 + at, n), view(job.d + at, n), sums)
    elif job.kind == kinds.SIZE:
        size(view(job.g + at, n), sums)
    elif job.kind == kinds.PRODUCT:
        product(view(job.g + at, n), view(job.z + at, n), view(job.out + at, n))
    elif job.kind == kinds.DIRECTION:
        direction(view(job.d + at, n), view(job.g + at, n), job.beta, job.theta, sums)
    elif job.kind == kinds.MEASURE_PRECONDITIONED:
        measure_preconditioned(view(job.z + at, n), view(job.z0 + at, n), view(job.g + at, n),
                               view(job.g0 + at, n), view(job.out + at, n), sums)
    elif job.kind == kinds.POWER_SUM:
        run_either(kinds.POWER_SUM, job, at, n, sums)
    elif job.kind == kinds.DOT_ROWS:
        run_either(kinds.DOT_ROWS, job, at, n, sums)
    elif job.kind == kinds.COPY_PAIR:
        run_form(kinds.COPY_PAIR, job, at, n, NULL, sums)
    elif job.kind == kinds.PRECONDITION_RESIDUAL:
        run_pair_block(kinds.PRECONDITION_RESIDUAL, job, at, n, False, NULL, sums)
    elif job.kind == kinds.GRID and WIDTH > 1:
        sums[0] = run_grid_job(job.grid)
    elif job.kind == kinds.FRONT and WIDTH > 1:
        sums[0] = run_front_job(job.front)
    elif job.kind == kinds.TRIANGLE and WIDTH > 1:
        run_triangle_job(job.triangle)


cdef BlockRunner runner_of(kinds.Pass kind) noexcept nogil:
    if kind == kinds.MOVE:
        return run_move
    if kind == kinds.CG_DIRECTION:
        return run_cg_direction
    if kind == kinds.MEASURE:
        return run_measure
    if kind == kinds.STORE_PAIR:
        return run_store_pair
    if kind == kinds.SCALE_RESIDUAL:
        return run_scale_residual
    if kind == kinds.LBFGS_DIRECTION:
        return run_lbfgs_direction
    if kind == kinds.CONSTRAINED_STEP:
        return run_constrained
    return run_in_box if kind in (kinds.FREE_GRADIENT, kinds.AT_BOUNDS, kinds.MASK) else run_other
