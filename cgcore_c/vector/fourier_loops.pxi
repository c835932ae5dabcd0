# The complex Fourier transform of the columns of a matrix, in Stockham's self-sorting form
# (Van Loan, Computational Frameworks for the Fast Fourier Transform, 1992).
#
# Rows have any width, and are still moved in whole packs. The last pack of a row then spills into
# the next, so every loop takes the packs from the last to the first, and writes the rows in order.
# No lane meets another, so every instruction set gives the same bits.

cdef enum:
    HALF_BUTTERFLY = LARGEST_BUTTERFLY >> 1

ctypedef struct Complex:
    pack re, im

ctypedef struct Planes:
    double* re
    double* im

ctypedef struct Stage:
    # It reads `radix` rows of `blocks * width` elements, and writes `blocks * radix` of `width`.
    Py_ssize_t blocks, width
    const double* roots
    Py_ssize_t root_step  # From one power of exp(-2 pi i / (blocks radix)) to the next.


cdef inline Complex get(Planes z, Py_ssize_t at) noexcept nogil:
    return Complex(load(z.re + at), load(z.im + at))


cdef inline void put(Planes z, Py_ssize_t at, Complex a) noexcept nogil:
    store(z.re + at, a.re)
    store(z.im + at, a.im)


cdef inline Complex plus(Complex a, Complex b) noexcept nogil:
    return Complex(a.re + b.re, a.im + b.im)


cdef inline Complex minus(Complex a, Complex b) noexcept nogil:
    return Complex(a.re - b.re, a.im - b.im)


cdef inline Complex plus_i(Complex a, Complex b) noexcept nogil:
    return Complex(a.re - b.im, a.im + b.re)


cdef inline Complex minus_i(Complex a, Complex b) noexcept nogil:
    return Complex(a.re + b.im, a.im - b.re)


cdef inline Complex scaled(double factor, Complex a) noexcept nogil:
    return Complex(factor * a.re, factor * a.im)


cdef inline Complex times(const double* factor, Complex a) noexcept nogil:
    return plus_i(scaled(factor[0], a), scaled(factor[1], a))


cdef inline Complex nought() noexcept nogil:
    return Complex(spread(0.0), spread(0.0))


cdef inline Py_ssize_t last_pack(Py_ssize_t width) noexcept nogil:
    return (width - 1) & -<Py_ssize_t>WIDTH


cdef inline void swap_planes(Planes* z) noexcept nogil:
    z[0], z[1] = z[1], z[0]


cdef inline void even_butterfly(int radix, Complex* x) noexcept nogil:
    cdef Complex even, odd, near, far
    if radix == 2:
        x[0], x[1] = plus(x[0], x[1]), minus(x[0], x[1])
        return
    even, near, odd, far = plus(x[0], x[2]), minus(x[0], x[2]), plus(x[1], x[3]), minus(x[1], x[3])
    x[0], x[2] = plus(even, odd), minus(even, odd)
    x[1], x[3] = minus_i(near, far), plus_i(near, far)


cdef inline void odd_butterfly(int radix, Complex* x, const double* roots) noexcept nogil:
    """Multiply by the matrix of the transform, a quarter of which gives the rest by symmetry."""
    cdef Complex sums[HALF_BUTTERFLY]
    cdef Complex differences[HALF_BUTTERFLY]
    cdef Complex first = x[0], even, odd
    cdef int half = radix // 2, j, k
    for k in range(half):
        sums[k] = plus(x[k + 1], x[radix - 1 - k])
        differences[k] = minus(x[k + 1], x[radix - 1 - k])
        x[0] = plus(x[0], sums[k])
    for j in range(half):
        even, odd = plus(first, scaled(roots[0], sums[0])), scaled(roots[1], differences[0])
        for k in range(1, half):
            even = plus(even, scaled(roots[2 * k], sums[k]))
            odd = plus(odd, scaled(roots[2 * k + 1], differences[k]))
        x[j + 1], x[radix - 1 - j] = plus_i(even, odd), minus_i(even, odd)
        roots += 2 * half


cdef inline void butterflies(int radix, const Stage* given, Planes source,
                             Planes target) noexcept nogil:
    cdef Stage stage = given[0]
    cdef Complex x[LARGEST_BUTTERFLY]
    cdef double roots[2 * HALF_BUTTERFLY * HALF_BUTTERFLY]
    cdef Py_ssize_t row = stage.blocks * stage.width, block, at, power
    cdef int j, k, half = radix // 2 * (radix & 1)
    for j in range(half):
        power = 0
        for k in range(half):
            power += j + 1 - radix * (power + j + 1 >= radix)
            memcpy(&roots[2 * (j * half + k)],
                   stage.roots + power * stage.blocks * stage.root_step, 2 * sizeof(double))
    for block in range(stage.blocks):
        for at from last_pack(stage.width) >= at >= 0 by WIDTH:
            for j in range(radix):
                x[j] = get(source, j * row + block * stage.width + at)
            if radix & 1:
                odd_butterfly(radix, x, roots)
            else:
                even_butterfly(radix, x)
            if block:
                for j in range(1, radix):
                    x[j] = times(stage.roots + j * block * stage.root_step, x[j])
            for j in range(radix):
                put(target, (block * radix + j) * stage.width + at, x[j])


cdef void convolve(Py_ssize_t prime, const Convolution* plan, const Stage* stage,
                   Planes* z) noexcept nogil:
    """Do a stage of a large prime radix, by Rader's method (Proc. IEEE 56, 1968)."""
    cdef Py_ssize_t row = stage.blocks * stage.width, length = plan.fourier.length, j, at, block
    cdef Py_ssize_t aside = (length + 1) * row + GROUP
    cdef Planes first_row = Planes(z[1].re + aside, z[1].im + aside), source = z[0], target = z[1]
    cdef Complex first, total, x
    for at from last_pack(row) >= at >= 0 by WIDTH:
        put(first_row, at, get(source, at))
    for j in range(length):
        for at from last_pack(row) >= at >= 0 by WIDTH:
            x = get(source, plan.power[j] * row + at) if j < prime - 1 else nought()
            put(target, j * row + at, x)
    swap_planes(z)
    fourier_columns(&plan.fourier, row, z)

    source, target = z[0], z[1]
    for at from last_pack(row) >= at >= 0 by WIDTH:
        first, total = get(first_row, at), get(source, at)
        put(first_row, at, plus(first, total))
        put(target, at, plus(first, times(plan.kernel, total)))
    for j in range(1, length):
        for at from last_pack(row) >= at >= 0 by WIDTH:
            put(target, j * row + at, times(plan.kernel + 2 * j, get(source, j * row + at)))
    swap_planes(z)
    fourier_columns(&plan.fourier, row, z)

    source, target, row = z[0], z[1], stage.width
    for block in range(stage.blocks):
        for at from last_pack(row) >= at >= 0 by WIDTH:
            put(target, block * prime * row + at, get(first_row, block * row + at))
            for j in range(1, prime):
                x = get(source, (plan.logarithm[j] * stage.blocks + block) * row + at)
                if block:
                    x = times(stage.roots + j * block * stage.root_step, x)
                put(target, (block * prime + j) * row + at, x)


cdef void fourier_columns(const Fourier* plan, Py_ssize_t width, Planes* z) noexcept nogil:
    """Transform z[0], using z[1]. The two may change places, and the result is in z[0]."""
    cdef Stage stage = Stage(plan.length, width, plan.roots, 2)
    cdef const Convolution* convolution = plan.convolutions
    cdef Py_ssize_t radix
    cdef int i
    for i in range(plan.stages):
        radix = plan.radix[i]
        stage.blocks //= radix
        # A literal radix keeps the butterfly in registers.
        if radix == 4:
            butterflies(4, &stage, z[0], z[1])
        elif radix == 2:
            butterflies(2, &stage, z[0], z[1])
        elif radix == 3:
            butterflies(3, &stage, z[0], z[1])
        elif radix == 5:
            butterflies(5, &stage, z[0], z[1])
        elif radix == 7:
            butterflies(7, &stage, z[0], z[1])
        elif radix <= LARGEST_BUTTERFLY:
            butterflies(radix | 1, &stage, z[0], z[1])
        else:
            convolve(radix, convolution, &stage, z)
            convolution += 1
        swap_planes(z)
        stage.width *= radix
        stage.root_step *= radix
