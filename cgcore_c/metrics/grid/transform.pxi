# The plans of the transforms. Their loops are in vector/transform_loops.pxi.

ctypedef struct Planner:
    double* first  # NULL while the workspace is only being counted.
    Py_ssize_t used
    Buffers buffers


cdef inline Py_ssize_t padded(Py_ssize_t size) noexcept nogil:
    return (size + GROUP - 1) // GROUP * GROUP


cdef inline void* claim(Planner* planner, Py_ssize_t size, size_t each) noexcept nogil:
    cdef double* first = planner.first + planner.used if planner.first != NULL else NULL
    planner.used += padded((size * each + sizeof(double) - 1) // sizeof(double))
    return first


cdef inline double run_on_grid(GridJob* grid_job, GridPass kind) noexcept nogil:
    cdef Job job = plain_job(kinds.GRID)
    cdef double result
    grid_job.kind, job.grid = kind, grid_job
    run_wide[<int>kinds.GRID](&job, 0, 0, &result)
    return result


cdef int factorise(Py_ssize_t length, Py_ssize_t* radix) noexcept nogil:
    """List the fours and then the rising primes that make the length, and return their number."""
    cdef int count = 0
    cdef Py_ssize_t prime = 2
    while length % 4 == 0:
        radix[count], length, count = 4, length // 4, count + 1
    while length > 1:
        if prime * prime > length:
            prime = length
        if <unsigned>length % <unsigned>prime:
            prime += 1 + (prime & 1)
        else:
            radix[count], length, count = prime, length // prime, count + 1
    return count


cdef inline double stage_cost(Py_ssize_t radix) noexcept nogil:
    """Return the rough work for each element of a stage of butterflies."""
    return 11.0 if radix == 4 else 6.0 + 2.0 * radix if radix <= LARGEST_BUTTERFLY else INFINITY


cdef Py_ssize_t convolution_length(Py_ssize_t prime) noexcept nogil:
    """Return prime - 1, or a padded length that is quicker."""
    cdef Py_ssize_t radix[MAX_STAGES]
    cdef Py_ssize_t best = prime - 1, length
    cdef double minimum = 0.0, cost
    cdef int i, threes, fives
    for i in range(factorise(best, radix)):
        minimum += best * stage_cost(radix[i])
    for threes in range(4):
        for fives in range(4):
            length, cost = 1, threes * stage_cost(3) + fives * stage_cost(5)
            for i in range(threes + fives):
                length *= 3 if i < threes else 5
            while length < 2 * prime - 3:
                i = 4 if 2 * length < 2 * prime - 3 else 2
                length, cost = i * length, cost + stage_cost(i)
            if length * cost < minimum:
                best, minimum = length, length * cost
    return best


cdef Py_ssize_t fourier_plane(Py_ssize_t length, Py_ssize_t width) noexcept nogil:
    """Return the size of the planes in which to transform so many columns."""
    cdef Py_ssize_t radix[MAX_STAGES]
    cdef Py_ssize_t rows = length + 3  # Lines are gathered four elements at a time.
    cdef int i
    for i in range(factorise(length, radix)):
        if radix[i] > LARGEST_BUTTERFLY:
            rows = max(rows, (convolution_length(radix[i]) + 2) * (length // radix[i]))
    return padded(rows * width) + 3 * GROUP


cdef inline Py_ssize_t product_mod(Py_ssize_t a, Py_ssize_t b, Py_ssize_t prime) noexcept nogil:
    return <unsigned long long>a * <unsigned long long>b % <unsigned long long>prime


cdef void list_powers(Py_ssize_t prime, Py_ssize_t* power, Py_ssize_t* logarithm) noexcept nogil:
    """Fill the tables of the least primitive root, whose powers are the last to return to 1."""
    cdef Py_ssize_t root = 1, order = 0, value
    while order < prime - 1:
        root, order, value = root + 1, 0, 1
        while order == 0 or value != 1:
            power[order], logarithm[value] = value, order
            order, value = order + 1, product_mod(value, root, prime)


cdef void plan_convolution(Planner* planner, const Fourier* whole, Py_ssize_t prime,
                           Convolution* plan) noexcept nogil:
    cdef Py_ssize_t length = convolution_length(prime), j
    cdef double* kernel = <double*>claim(planner, 2 * length, sizeof(double))
    cdef Py_ssize_t* power = <Py_ssize_t*>claim(planner, 2 * prime, sizeof(Py_ssize_t))
    # The kernel's memory holds the sines until the roots are made from them.
    plan_fourier(planner, length, kernel, &plan.fourier if plan != NULL else NULL)
    if plan == NULL:
        return
    plan.kernel, plan.power, plan.logarithm = kernel, power, power + prime
    list_powers(prime, power, power + prime)
    cdef const double* root
    cdef Basis basis
    cdef GridJob job
    for j in range(length):
        root = whole.roots + 2 * (whole.length // prime) * power[j % (prime - 1)]
        planner.buffers.first[j] = root[0] / length
        planner.buffers.first[planner.buffers.plane + j] = -root[1] / length
    basis.fourier, job.basis, job.buffers, job.a = &plan.fourier, &basis, planner.buffers, kernel
    run_on_grid(&job, grids.FOURIER)
    for j in range(length):
        kernel[2 * j + 1] = -kernel[2 * j + 1]


cdef void plan_fourier(Planner* planner, Py_ssize_t length, double* sines,
                       Fourier* plan) noexcept nogil:
    """Fill the plan, and the length + 1 sines of a quarter turn. Only count if they are NULL."""
    cdef Py_ssize_t radix[MAX_STAGES]
    cdef int stages = factorise(length, radix), large = 0, quarter = 0, i
    cdef Py_ssize_t j, angle = 0
    cdef double cosine, sine
    for i in range(stages):
        large += radix[i] > LARGEST_BUTTERFLY
    cdef double* roots = <double*>claim(planner, 2 * length, sizeof(double))
    cdef Convolution* convolutions = <Convolution*>claim(planner, large, sizeof(Convolution))
    if plan != NULL:
        plan.length, plan.stages = length, stages
        plan.roots, plan.convolutions = roots, convolutions
        memcpy(plan.radix, radix, stages * sizeof(Py_ssize_t))
        for j in range(length + 1):
            sines[j] = quarter_sine(<double>j / length)
        for j in range(length):
            while angle >= length:
                angle, quarter = angle - length, quarter + 1
            cosine, sine = sines[length - angle], sines[angle]
            if quarter & 1:
                cosine, sine = -sine, cosine
            if quarter & 2:
                cosine, sine = -cosine, -sine
            roots[2 * j], roots[2 * j + 1], angle = cosine, -sine, angle + 4
    for i in range(large):
        plan_convolution(planner, plan, radix[stages - large + i],
                         convolutions + i if plan != NULL else NULL)


cdef inline Py_ssize_t fourier_length(Py_ssize_t n, int boundary) noexcept nogil:
    return 2 * n + 1 if boundary >= grids.FIRST_FIXED else n + (boundary == grids.BOTH_FIXED)


cdef void plan_bases(Planner* planner, Py_ssize_t n, int count, Basis* bases) noexcept nogil:
    """Plan the first `count` kinds of boundary for n points."""
    cdef Fourier* fourier
    cdef double* sines
    cdef int boundary
    for boundary in range(count):
        if boundary == grids.PERIODIC_BOUNDARY:
            bases[boundary] = bases[<int>grids.BOTH_FREE]
        elif boundary == grids.LAST_FIXED:
            bases[boundary] = bases[<int>grids.FIRST_FIXED]
        else:
            fourier = <Fourier*>claim(planner, 1, sizeof(Fourier))
            sines = <double*>claim(planner, fourier_length(n, boundary) + 1, sizeof(double))
            plan_fourier(planner, fourier_length(n, boundary), sines, fourier)
            bases[boundary].fourier, bases[boundary].sines = fourier, sines
        bases[boundary].length, bases[boundary].boundary = n, <Boundary>boundary


cdef inline double eigenvalue(const Basis* basis, Py_ssize_t mode) noexcept nogil:
    """Return the mode's eigenvalue of the second difference, which is from 0 to 4."""
    if basis.boundary == grids.PERIODIC_BOUNDARY:
        mode = 2 * min(mode, basis.length - mode)
    elif basis.boundary != grids.BOTH_FREE:
        mode = mode + 1 if basis.boundary == grids.BOTH_FIXED else 2 * mode + 1
    return 4.0 * basis.sines[mode] * basis.sines[mode]


cdef void transform_part(void* data, Py_ssize_t part, int thread) noexcept nogil:
    cdef GridJob job = (<const GridJob*>data)[0]
    job.first_line = part * job.stop_line
    job.stop_line = min(job.first_line + job.stop_line, job.lines.count)
    job.buffers.first += 4 * part * job.buffers.plane
    run_on_grid(&job, job.kind)


cdef void transform_axis(const Sweeper* sweeper, const Basis* basis, bint to_modes, Lines lines,
                         Py_ssize_t batch, Buffers buffers) noexcept nogil:
    """Share the lines among as many threads as have buffers. A line's batch is always the same."""
    cdef Py_ssize_t parts = min(buffers.sets, <Py_ssize_t>sweeper.threads)
    cdef Py_ssize_t each = 2 * batch * (1 + (lines.count - 1) // (2 * batch * parts))
    cdef GridJob job
    job.kind = grids.TO_MODES if to_modes else grids.FROM_MODES
    job.basis, job.lines, job.batch, job.buffers, job.stop_line = basis, lines, batch, buffers, each
    for_each_index(sweeper, 1 + (lines.count - 1) // each, transform_part, &job)
