# The log that `iprint` asks for, written to a Fortran unit.

from libc.stdio cimport fflush, fputs, stderr, stdout


cdef enum:
    STANDARD_OUTPUT = 6
    LINE_SIZE = 2 * MESSAGE_SIZE


cdef void say(int unit, const char* text) noexcept nogil:
    """Write after what the program has written. A unit that is not open is standard output."""
    cdef FILE* stream = stderr if unit == 0 else stdout
    cdef int standard = STANDARD_OUTPUT
    if glue.HAS_GFORTRAN:
        while unit != standard and text[0] and not glue.put_on_unit(&unit, <char*>text, 1):
            text += 1
        glue.flush_unit(&standard)
    fputs(text, stream)
    fflush(stream)


cdef void log_heading(const Solver* s, int unit) noexcept nogil:
    cdef char[LINE_SIZE] line
    snprintf(line, LINE_SIZE, " cgcore: method %s, n = %td\n %9s %9s %23s %10s %10s\n",
             s.method.name, s.n, <char*>"iteration", <char*>"calls", <char*>"f", <char*>"|g|",
             <char*>"step")
    say(unit, line)


cdef void log_point(const Solver* s, int unit, long long nit, long long nfev) noexcept nogil:
    cdef const Sample* point = answer(&s.engine)
    cdef char[LINE_SIZE] line
    snprintf(line, LINE_SIZE, " %9lld %9lld %23.15E %10.3E %10.3E\n", nit, nfev, point.f,
             point.gnorm, s.engine.state.last.length)
    say(unit, line)


cdef inline bint is_logged(long long every, long long nit) noexcept nogil:
    return every > 0 and nit % every == 0


cdef void log_iteration(const Solver* s, int unit) noexcept nogil:
    cdef const Counters* counts = &s.engine.state.counters
    if is_logged(s.iprint, counts.nit):
        log_point(s, unit, counts.nit, counts.nfev)


cdef void log_text(int unit, const char* text) noexcept nogil:
    cdef char[LINE_SIZE] line
    snprintf(line, LINE_SIZE, " %.1000s\n", text)
    say(unit, line)


cdef void log_end(const Solver* s, int unit, const char* verdict) noexcept nogil:
    if s.iprint >= 0:
        log_point(s, unit, s.engine.state.counters.nit, s.engine.state.counters.nfev)
        log_text(unit, verdict)


cdef void log_vector(int unit, const char* title, const double* a, Py_ssize_t n) noexcept nogil:
    cdef char[LINE_SIZE] line
    cdef Py_ssize_t i, used = 0
    log_text(unit, title)
    for i in range(n):
        used += snprintf(line + used, LINE_SIZE - used, " %11.3E", a[i])
        if i % 6 == 5 or i == n - 1:
            log_text(unit, line)
            used = 0
