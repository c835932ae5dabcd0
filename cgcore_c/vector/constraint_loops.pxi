# The passes over the rows of the constraints; see constraint_job.pxd.

from cgcore_c.vector cimport constraint_job as steps
from cgcore_c.vector.constraint_job cimport STEP_BLOCK, StepJob, row_in


cdef extern from "cgcore_c/vector/bounds.h" nogil:
    pack smaller(pack a, pack b)
    pack_mask at_most(pack a, pack b)

cdef const double LANDING = 2e-15  # A step that misses a bound by this fraction reaches it.


cdef inline pack choose(pack_mask mask, pack marked, pack other) noexcept nogil:
    return unless(~mask, marked) + unless(mask, other)


cdef inline double sum_of_products(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef Lanes total = no_lanes()
    cdef Py_ssize_t group, k, i
    for group in range(n // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            total.part[k] += load(a + i) * load(b + i)
    return lane_sum(total)


cdef inline void add_row_sums(const double* row, const double* v, const double* sizes, Py_ssize_t n,
                              double* sums) noexcept nogil:
    cdef Lanes value = no_lanes(), terms = no_lanes()
    cdef Py_ssize_t group, k, i
    for group in range(n // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            value.part[k] += load_ahead(row, i) * load(v + i)
            terms.part[k] += magnitude(load(row + i)) * load(sizes + i)
    sums[0] += lane_sum(value)
    sums[1] += lane_sum(terms)


cdef double form_step(const StepJob* job, Py_ssize_t at, Py_ssize_t n, const Sides* sides,
                      double* p, double* weights, double* sizes) noexcept nogil:
    """Write p, W on the free variables, and the sizes of p's terms. Return p.W^-1 p."""
    cdef const double* row
    cdef const double* diagonal = job.diagonal
    cdef const double* x = job.x + at
    cdef const double* d = job.d
    cdef const double* g = job.g
    cdef bint cone = job.cone, sticky = job.sticky
    cdef double multiplier, step = job.step
    cdef Lanes square = no_lanes()
    cdef pack b = spread(1.0), weight, move, size, low, high, clipped, zero = spread(0.0)
    cdef pack_mask stopped
    cdef Py_ssize_t group, k, i
    cdef int j
    memset(p, 0, n * sizeof(double))
    for j in range(job.count):
        row, multiplier = row_in(job, j) + at, job.multipliers[j]
        for k in range(n // WIDTH if multiplier else 0):
            store(p + k * WIDTH, load(p + k * WIDTH) + multiplier * load_ahead(row, k * WIDTH))
    for group in range(n // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            weight, move, size = spread(1.0), load(p + i), zero
            if diagonal != NULL:
                b = load_ahead(diagonal + at, i)
                weight /= b
            if g != NULL:
                size = load_ahead(g + at, i)
                move, size = move - size, weight * magnitude(size)
            move *= weight
            if d != NULL:
                size = step * load_ahead(d + at, i)
                move, size = move + size, magnitude(size)
            if sides != NULL:
                low = load_ahead(sides.lower, i) - load_ahead(x, i)
                high = load_ahead(sides.upper, i) - load(x + i)
                if cone:
                    low = unless(same(low, zero), spread(-INFINITY))
                    high = unless(same(high, zero), spread(INFINITY))
                if sticky:
                    stopped = same(size + smaller(-low, high), zero)
                    low, high = unless(stopped, low), unless(stopped, high)
                clipped = smaller(high, larger(low, move))
                stopped = differ(clipped, move)
                weight = unless(stopped | same(low, high), weight)
                move, size = clipped, unless(stopped, size)
            store(p + i, move)
            store(weights + i, weight)
            store(sizes + i, size + magnitude(move))
            square.part[k] += b * move * move
    return lane_sum(square)


cdef void add_gram(const StepJob* job, Py_ssize_t at, Py_ssize_t n, const double* weights,
                   double* weighted, double* gram) noexcept nogil:
    cdef const double* row
    cdef double square
    cdef Py_ssize_t k
    cdef int i, j
    for i in range(job.member_count):
        row = row_in(job, job.members[i]) + at
        for k in range(n // WIDTH):
            store(weighted + k * WIDTH, load(weights + k * WIDTH) * load(row + k * WIDTH))
        square = sum_of_products(weighted, row, n)
        for j in range(i if square else 0):  # Rows often touch few variables each.
            gram[j] += sum_of_products(weighted, row_in(job, job.members[j]) + at, n)
        gram[i] += square
        gram += i + 1


cdef inline void write_point(const StepJob* job, Py_ssize_t at, Py_ssize_t n, const Sides* sides,
                             double* p) noexcept nogil:
    """Overwrite p with the chord. `point` may be x."""
    cdef double step = job.chord_step, over_step = 1.0 / step
    cdef const double* x = job.x + at
    cdef const double* origin = job.origin + at
    cdef double* chord = job.chord + at
    cdef double* point = job.point + at
    cdef pack start, move, low, high
    cdef Py_ssize_t k, i
    for k in range(n // WIDTH):
        i = k * WIDTH
        start = load_ahead(origin, i)
        move = (load(x + i) - start) + load(p + i)
        if sides != NULL:  # A variable that reaches its bound aims beyond, to land there exactly.
            low, high = load(sides.lower + i), load(sides.upper + i)
            move = choose(at_most(load(p + i), (1.0 - LANDING) * (low - load(x + i))),
                          (1.0 + LANDING) * (low - start), move)
            move = choose(at_most((1.0 - LANDING) * (high - load(x + i)), load(p + i)),
                          (1.0 + LANDING) * (high - start), move)
        move *= over_step
        store(p + i, move)
        store_ahead(chord, i, move)
        store_ahead(point, i, along(start, step, move, sides, i))


cdef void run_step_job(const StepJob* job, Py_ssize_t at, Py_ssize_t n, const Sides* sides,
                       double* sums) noexcept nogil:
    cdef double[STEP_BLOCK] p, weights, sizes
    cdef double* row_sums = sums + <int>steps.FIRST_ROW
    cdef double square
    cdef Py_ssize_t k
    cdef int i
    if job.kind == steps.MEASURE_ROWS:
        for k in range(n // WIDTH):
            store(&sizes[k * WIDTH], job.unit + larger(
                magnitude(load_ahead(job.x + at, k * WIDTH)),
                magnitude(load_ahead(job.origin + at, k * WIDTH)),
            ))
        for i in range(job.count):
            add_row_sums(row_in(job, i) + at, job.x + at, sizes, n, row_sums + 2 * i)
        return
    square = form_step(job, at, n, sides, p, weights, sizes)
    if job.kind == steps.MEASURE_STEP:
        sums[<int>steps.STEP_SQUARE] += square
        for i in range(job.count):
            add_row_sums(row_in(job, i) + at, p, sizes, n, row_sums + 2 * i)
        add_gram(job, at, n, weights, p, row_sums + 2 * job.count)
        return
    if job.kind == steps.WRITE_POINT:
        write_point(job, at, n, sides, p)
    else:
        for k in range(n // WIDTH):
            store_ahead(job.chord + at, k * WIDTH, load(&p[k * WIDTH]))
            store_ahead(job.point + at, k * WIDTH, load(&p[k * WIDTH]))
        sums[<int>steps.STEP_SLOPE] += sum_of_products(p, job.origin + at, n)
    sums[<int>steps.STEP_SQUARE] += sum_of_products(p, p, n)
