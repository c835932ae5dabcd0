# Where the complete factor is over budget: an inner iteration on the stored matrix, preconditioned
# by an incomplete factor L D L' with no fill.
#
# CG runs once, to find the ends of the preconditioned spectrum. A solve then takes a fixed number
# of Chebyshev's steps. Those converge at the rate of CG's bound, but unlike CG's they are a linear
# map, which L-BFGS and the constraints rely on. An odd number makes it positive definite.

cdef enum:
    MAX_INNER_STEPS = 99

cdef const double INNER_TOLERANCE = 0.03  # The error that a solve leaves, in the energy norm.
cdef const double SPECTRUM_TOLERANCE = 1e-4  # The residual at which CG has seen enough.
# A pivot below this fraction of its diagonal entry makes the incomplete factor unstable.
cdef const double MIN_INCOMPLETE_PIVOT = 1e-2

ctypedef struct Tridiagonal:
    # The Lanczos matrix of CG.
    int size
    double diagonal[MAX_INNER_STEPS]
    double squared_coupling[MAX_INNER_STEPS]  # To the row before.


cdef void take_incomplete(Factor* f, const SparseMatrix* a) noexcept nogil:
    cdef Incomplete* c = &f.incomplete
    take_triangle(&f.memory, a, True, &c.matrix)
    c.entry = <float*>pool_take(&f.memory, a.start[a.n] // 2, sizeof(float))
    c.reciprocal, c.residual = take_doubles(&f.memory, a.n), take_doubles(&f.memory, a.n)
    c.preconditioned, c.direction = take_doubles(&f.memory, a.n), take_doubles(&f.memory, a.n)
    c.product = take_doubles(&f.memory, a.n)


cdef bint factor_without_fill(Incomplete* c, double shift) noexcept nogil:
    """Factor the matrix plus shift I, dropping what lies outside its pattern."""
    cdef const Triangle* t = &c.matrix
    cdef double* pivot = c.reciprocal
    cdef double* column = c.product
    cdef Py_ssize_t i, j, at, other
    cdef double multiplier
    for at in range(t.start[t.n]):
        c.entry[at] = <float>t.value[at]
    for j in range(t.n):
        pivot[j], column[j] = t.diagonal[j] + shift, 0.0
    for j in range(t.n):
        if not pivot[j] > MIN_INCOMPLETE_PIVOT:
            return False
        c.reciprocal[j] = 1.0 / pivot[j]
        for at in range(t.start[j], t.start[j + 1]):
            column[t.index[at]] = c.entry[at]
        for at in range(t.start[j], t.start[j + 1]):
            i = t.index[at]
            multiplier = column[i] * c.reciprocal[j]
            c.entry[at] = <float>multiplier
            pivot[i] -= multiplier * column[i]
            for other in range(t.start[i], t.start[i + 1]):
                c.entry[other] = <float>(c.entry[other] - multiplier * column[t.index[other]])
        for at in range(t.start[j], t.start[j + 1]):
            column[t.index[at]] = 0.0
    return True


cdef double precondition_residual(Incomplete* c) noexcept nogil:
    """Write z = (L D L')^-1 r, and return r.z."""
    cdef const Triangle* t = &c.matrix
    cdef double* z = c.preconditioned
    cdef Py_ssize_t j, at
    cdef double value, r_z = 0.0
    memcpy(z, c.residual, t.n * sizeof(double))
    for j in range(t.n):
        value = z[j]
        for at in range(t.start[j], t.start[j + 1]):
            z[t.index[at]] -= c.entry[at] * value
        z[j] = value * c.reciprocal[j]
        r_z += value * z[j]
    for j in range(t.n - 1, -1, -1):
        value = z[j]
        for at in range(t.start[j], t.start[j + 1]):
            value -= c.entry[at] * z[t.index[at]]
        z[j] = value
    return r_z


cdef double multiply_direction(Incomplete* c, double shift) noexcept nogil:
    """Write the product of the shifted matrix and the direction p, and return p's curvature."""
    cdef const Triangle* t = &c.matrix
    cdef const double* p = c.direction
    cdef Py_ssize_t j, at
    cdef double total, own, curvature = 0.0
    memset(c.product, 0, t.n * sizeof(double))
    for j in range(t.n):
        own = p[j]
        total = c.product[j] + (t.diagonal[j] + shift) * own
        for at in range(t.start[j], t.start[j + 1]):
            total += t.value[at] * p[t.index[at]]
            c.product[t.index[at]] += t.value[at] * own
        c.product[j] = total
        curvature += total * own
    return curvature


cdef bint run_lanczos(Incomplete* c, double shift, Tridiagonal* t) noexcept nogil:
    """Run CG on a fixed pseudo-random vector. Return False if a curvature is not positive."""
    cdef Py_ssize_t i, n = c.matrix.n
    cdef unsigned long long state = 0
    for i in range(n):
        state = state * 6364136223846793005ULL + 1442695040888963407ULL
        c.residual[i] = <double>(state >> 40) / (1 << 24) - 0.25  # Its mean stirs smooth modes.
    cdef double r_z = precondition_residual(c), last_r_z, curvature, step = 1.0, beta = 0.0
    cdef double target = SPECTRUM_TOLERANCE * SPECTRUM_TOLERANCE * r_z
    memset(c.direction, 0, n * sizeof(double))
    t.size = 0
    while t.size < MAX_INNER_STEPS and (r_z > target or not t.size):
        for i in range(n):
            c.direction[i] = c.preconditioned[i] + beta * c.direction[i]
        curvature = multiply_direction(c, shift)
        if not curvature > MIN_PIVOT * r_z:
            return False
        t.diagonal[t.size] = curvature / r_z + beta / step
        t.squared_coupling[t.size] = beta / (step * step)
        t.size += 1
        step = r_z / curvature
        for i in range(n):
            c.residual[i] -= step * c.product[i]
        last_r_z, r_z = r_z, precondition_residual(c)
        beta = r_z / last_r_z
    return True


cdef double ritz_value(const Tridiagonal* t, int index) noexcept nogil:
    """Return an eigenvalue, by bisection on the number of negative pivots."""
    cdef double low = 0.0, high = 0.0, middle, pivot
    cdef int _halving, i, below
    for i in range(t.size):
        high += t.diagonal[i]
    for _halving in range(60):
        middle, pivot, below = 0.5 * (low + high), 1.0, 0
        for i in range(t.size):
            pivot = t.diagonal[i] - middle - t.squared_coupling[i] / (pivot or DBL_MIN)
            below += pivot < 0.0
        low, high = (low, middle) if below > index else (middle, high)
    return high


cdef void plan_inner_steps(Incomplete* c, const Tridiagonal* t) noexcept nogil:
    """Choose the interval and the steps. Eigenvalues below their reach are left to the pairs."""
    # Ritz values lie inside the spectrum, and an eigenvalue above the interval would be amplified.
    cdef double high = 1.1 * ritz_value(t, t.size - 1)
    cdef double reach = 2.1 / <double>MAX_INNER_STEPS  # 1 / cosh(2 * 2.1) is INNER_TOLERANCE.
    cdef double low = max(0.9 * ritz_value(t, 0), reach * reach * high)
    cdef double rate = (sqrt(high) - sqrt(low)) / (sqrt(high) + sqrt(low)), error = 2.0 * rate
    c.centre, c.radius, c.steps = 0.5 * (high + low), 0.5 * (high - low), 1
    while error > INNER_TOLERANCE and c.steps < MAX_INNER_STEPS:
        error *= rate * rate
        c.steps += 2


cdef void compute_incomplete(Factor* f, const SparseMatrix* a) noexcept nogil:
    """Raise the shift until CG meets no negative curvature. The factor may need a larger one."""
    cdef Incomplete* c = &f.incomplete
    cdef int* order = <int*>c.product
    cdef Tridiagonal lanczos
    cdef double own_shift
    invert_order(f.position, f.n, order)
    permute_matrix(f, a, order, &c.matrix)
    while True:
        own_shift = 0.0
        while not factor_without_fill(c, f.shift + own_shift):
            own_shift = max(2.0 * own_shift, MIN_INCOMPLETE_PIVOT)
        if run_lanczos(c, f.shift, &lanczos):
            break
        f.shift = next_shift(max(f.shift, 1e-8))
    plan_inner_steps(c, &lanczos)
    cdef double step_operations = 8.0 * c.matrix.start[f.n] + 12.0 * f.n
    f.operations, f.solve_operations = lanczos.size * step_operations, c.steps * step_operations


cdef void solve_incomplete(Factor* f) noexcept nogil:
    """Overwrite f.x by Chebyshev's iteration."""
    cdef Incomplete* c = &f.incomplete
    cdef double ratio = c.radius / c.centre, last_ratio, kept, weight
    cdef Py_ssize_t i
    cdef int _step
    memcpy(c.residual, f.x, f.n * sizeof(double))
    precondition_residual(c)
    for i in range(f.n):
        f.x[i] = c.direction[i] = c.preconditioned[i] / c.centre
    for _step in range(1, c.steps):
        multiply_direction(c, f.shift)
        for i in range(f.n):
            c.residual[i] -= c.product[i]
        precondition_residual(c)
        last_ratio, ratio = ratio, 1.0 / (2.0 * c.centre / c.radius - ratio)
        kept, weight = ratio * last_ratio, 2.0 * ratio / c.radius
        for i in range(f.n):
            c.direction[i] = kept * c.direction[i] + weight * c.preconditioned[i]
            f.x[i] += c.direction[i]
