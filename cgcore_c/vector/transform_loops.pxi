# The orthonormal transforms of real lines to their modes and back. Each is a complex Fourier
# transform between two cheap steps, and takes two lines at once as its real and imaginary parts.
#
# With n points j and n modes k, both from 0, the modes are proportional to
#     BOTH_FREE       cos(pi k (j + 1/2) / n)               Makhoul, IEEE Trans. ASSP 28 (1980)
#     BOTH_FIXED      sin(pi (k + 1) (j + 1) / (n + 1))     Cooley et al., J. Sound Vib. 12 (1970)
#     PERIODIC_BOUNDARY  cos(2 pi k j / n) + sin(2 pi k j / n) Hartley, Proc. IRE 30 (1942)
#     FIRST_FIXED     sin(pi (2 k + 1) (j + 1) / (2 n + 1))
#     LAST_FIXED      the same, with j counted from the end

cdef extern from "cgcore_c/vector/transpose.h" nogil:
    void transpose_block(const double* source, Py_ssize_t source_stride, double* target,
                         Py_ssize_t target_stride)

ctypedef struct Rows:
    Planes z
    Py_ssize_t stride


cdef inline Complex row_of(Rows rows, Py_ssize_t j) noexcept nogil:
    return get(rows.z, j * rows.stride)


cdef inline void set_row(Rows rows, Py_ssize_t j, Complex a) noexcept nogil:
    put(rows.z, j * rows.stride, a)


cdef inline Rows from_column(Rows rows, Py_ssize_t at) noexcept nogil:
    return Rows(Planes(rows.z.re + at, rows.z.im + at), rows.stride)


cdef inline double alternating(Py_ssize_t j) noexcept nogil:
    return 1 - 2 * (j & 1)


cdef inline Complex sine_sum(Rows z, Py_ssize_t length, Py_ssize_t k, double scale) noexcept nogil:
    """Return 2 scale times the sum of x[j] sin(2 pi j k / length), from the transform z of x."""
    cdef Complex odd = minus(row_of(z, k), row_of(z, length - k))
    return Complex(-scale * odd.im, scale * odd.re)


cdef void before_fourier(Basis basis, bint to_modes, Rows x, Rows z) noexcept nogil:
    cdef Py_ssize_t n = basis.length, length = basis.fourier.length, j, point
    cdef double scale = sqrt(0.5 / n), sine
    cdef Complex a
    if basis.boundary == grids.PERIODIC_BOUNDARY:
        for j in range(n):
            set_row(z, j, row_of(x, j))
    elif basis.boundary == grids.BOTH_FREE and to_modes:
        for j in range(n):
            set_row(z, j, row_of(x, min(2 * j, 2 * (n - j) - 1)))
    elif basis.boundary == grids.BOTH_FREE:
        set_row(z, 0, scaled(sqrt(1.0 / n), row_of(x, 0)))
        for j in range(1, n):
            a = plus_i(row_of(x, j), row_of(x, n - j))
            set_row(z, j, minus_i(scaled(scale * basis.sines[n - j], a),
                                  scaled(scale * basis.sines[j], a)))
    elif basis.boundary == grids.BOTH_FIXED:
        set_row(z, 0, nought())
        for j in range(1, length):
            sine = basis.sines[2 * min(j, length - j)]
            set_row(z, j, plus(scaled(sine + 0.5, row_of(x, j - 1)),
                               scaled(sine - 0.5, row_of(x, n - j))))
    else:
        # sin(pi (2 k + 1) (j + 1) / length) = (-1)^j sin(2 pi (n - k) (j + 1) / length)
        set_row(z, 0, nought())
        for j in range(n):
            point = j if to_modes and basis.boundary == grids.FIRST_FIXED else n - 1 - j
            set_row(z, j + 1, scaled(alternating(j * to_modes), row_of(x, point)))
        for j in range(n + 1, length):
            set_row(z, j, nought())


cdef void after_fourier(Basis basis, bint to_modes, Rows z, Rows x) noexcept nogil:
    cdef Py_ssize_t n = basis.length, length = basis.fourier.length, j, point
    cdef double scale = sqrt(0.5 / length), whole = sqrt(1.0 / length)
    cdef Complex a, b, total
    if basis.boundary == grids.PERIODIC_BOUNDARY:
        set_row(x, 0, scaled(whole, row_of(z, 0)))
        for j in range(1, n):
            a, b = row_of(z, j), row_of(z, n - j)
            set_row(x, j, scaled(0.5 * whole, plus_i(plus(a, b), minus(a, b))))
    elif basis.boundary == grids.BOTH_FREE and to_modes:
        set_row(x, 0, scaled(whole, row_of(z, 0)))
        for j in range(1, n):
            a, b = row_of(z, j), row_of(z, n - j)
            set_row(x, j, minus_i(scaled(scale * basis.sines[n - j], plus(a, b)),
                                  scaled(scale * basis.sines[j], minus(a, b))))
    elif basis.boundary == grids.BOTH_FREE:
        for j in range(n):
            set_row(x, j, row_of(z, n - 1 - (j >> 1) if j & 1 else j >> 1))
    elif basis.boundary == grids.BOTH_FIXED:
        # The cosine sums are the differences between every other mode.
        total = scaled(scale, row_of(z, 0))
        set_row(x, 0, total)
        for j in range(1, n // 2 + 1):
            set_row(x, 2 * j - 1, sine_sum(z, length, j, scale))
            if 2 * j < n:
                total = plus(total, scaled(scale, plus(row_of(z, j), row_of(z, length - j))))
                set_row(x, 2 * j, total)
    else:
        for j in range(n):
            point = j if not to_modes and basis.boundary == grids.FIRST_FIXED else n - 1 - j
            scale = whole * alternating(point * (not to_modes))
            set_row(x, j, sine_sum(z, length, point + 1, scale))


cdef inline double* line_at(const Lines* lines, Py_ssize_t t) noexcept nogil:
    return lines.first + t // lines.inner * lines.span + t % lines.inner


cdef void gather_lines(const Lines* lines, Py_ssize_t first, Py_ssize_t n, double* plane,
                       Py_ssize_t width) noexcept nogil:
    """Copy `width` lines into the columns of a plane, with zeros for any beyond the last."""
    cdef Py_ssize_t t = 0, j, stride = lines.inner, span = lines.span
    cdef const double* line
    while t < width:
        if first + t == lines.count:
            for j in range(n):
                plane[j * width + t] = 0.0
            return
        line = line_at(lines, first + t)
        if stride == 1 and t + 4 <= min(width, lines.count - first):
            for j in range(0, n, 4):
                transpose_block(line + j, span, plane + j * width + t, width)
            t += 4
        else:
            for j in range(n):
                plane[j * width + t] = line[j * stride]
            t += 1


cdef void scatter_lines(const Lines* lines, Py_ssize_t first, Py_ssize_t n, double* plane,
                        Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t t = 0, j, stride = lines.inner, span = lines.span
    cdef Py_ssize_t count = min(width, lines.count - first)
    cdef double* line
    memset(plane + n * width, 0, (-n & 3) * width * sizeof(double))  # For the lines' padding.
    while t < count:
        line = line_at(lines, first + t)
        if stride == 1 and t + 4 <= count:
            for j in range(0, n, 4):
                transpose_block(plane + j * width + t, width, line + j, span)
            t += 4
        else:
            for j in range(n):
                line[j * stride] = plane[j * width + t]
            t += 1


cdef inline void arrange_planes(Buffers buffers, Planes* z) noexcept nogil:
    z[0] = Planes(buffers.first, buffers.first + buffers.plane)
    z[1] = Planes(buffers.first + 2 * buffers.plane, buffers.first + 3 * buffers.plane)


cdef void transform_batch(const GridJob* job, Py_ssize_t first, Py_ssize_t width) noexcept nogil:
    """Transform 2 width lines from the first, or as many as there are."""
    cdef const Lines* lines = &job.lines
    cdef Py_ssize_t n = job.basis.length, at
    cdef bint to_modes = job.kind == grids.TO_MODES
    cdef bint in_place = width == GROUP and lines.inner > 1
    cdef Planes z[2]
    cdef Rows x
    arrange_planes(job.buffers, z)
    if in_place:
        x = Rows(Planes(line_at(lines, first), line_at(lines, first + width)), lines.inner)
    else:
        x = Rows(z[1], width)
        gather_lines(lines, first, n, x.z.re, width)
        gather_lines(lines, first + width, n, x.z.im, width)
    for at from last_pack(width) >= at >= 0 by WIDTH:
        before_fourier(job.basis[0], to_modes, from_column(x, at),
                       from_column(Rows(z[0], width), at))
    fourier_columns(job.basis.fourier, width, z)
    if not in_place:
        x.z = z[1]
    for at from last_pack(width) >= at >= 0 by WIDTH:
        after_fourier(job.basis[0], to_modes, from_column(Rows(z[0], width), at),
                      from_column(x, at))
    if not in_place:
        scatter_lines(lines, first, n, x.z.re, width)
        scatter_lines(lines, first + width, n, x.z.im, width)


cdef void transform_lines(const GridJob* job) noexcept nogil:
    cdef Py_ssize_t first = job.first_line, width
    while first < job.stop_line:
        width = min(job.batch, (job.lines.count - first + 1) // 2)
        transform_batch(job, first, width)
        first += 2 * width


cdef void transform_kernel(const GridJob* job) noexcept nogil:
    """Write to `a` the transform of the column in the first two planes, with its parts in turn."""
    cdef Planes z[2]
    cdef Py_ssize_t j
    arrange_planes(job.buffers, z)
    fourier_columns(job.basis.fourier, 1, z)
    for j in range(job.basis.fourier.length):
        job.a[2 * j], job.a[2 * j + 1] = z[0].re[j], z[0].im[j]
