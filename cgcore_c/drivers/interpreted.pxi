# Answering the engine with Python functions.

cdef class Source:
    """Where values and gradients come from. A subclass says how it is called."""

    cdef object gradient  # Keeps the last one alive until the engine has read it.

    cdef int evaluate(self, Driver driver, Request request, Evaluation* out) except -1:
        """Fill `out`, and return whether the request has been answered."""
        raise NotImplementedError


cdef inline int take_gradient(Source source, Driver driver, g, Evaluation* out) except -1:
    source.gradient = g if fits(g, driver.template) else driver.layout.gradient(g)
    out.g, out.njev = data(<cnp.ndarray>source.gradient), 1
    return 0


cdef inline double as_value(Driver driver, f) except? -1:
    return PyFloat_AS_DOUBLE(f) if PyFloat_Check(f) else driver.layout.value(f)


cdef inline object at_trial(Driver driver, function, tuple args):
    return function(driver.trial, *args) if args else function(driver.trial)


cdef class Together(Source):
    """fun(x, *args) returns (f, g)."""

    cdef object fun
    cdef tuple args

    def __cinit__(self, fun, tuple args not None):
        self.fun, self.args = fun, args

    cdef int evaluate(self, Driver driver, Request request, Evaluation* out) except -1:
        pair = at_trial(driver, self.fun, self.args)
        if type(pair) is not tuple or len(<tuple>pair) != 2:
            pair = driver.layout.pair(pair)
        out.f, out.nfev = as_value(driver, (<tuple>pair)[0]), 1
        g = (<tuple>pair)[1]
        if g is not None or isfinite(out.f) or driver.ranks is not None:
            take_gradient(self, driver, g, out)
        return True


cdef class Apart(Source):
    """fun(x, *args) returns f, and jac(x, *args) returns g."""

    cdef object fun, jac
    cdef tuple args

    def __cinit__(self, fun, jac, tuple args not None):
        self.fun, self.jac, self.args = fun, jac, args

    cdef int evaluate(self, Driver driver, Request request, Evaluation* out) except -1:
        if request != GRADIENT:
            out.f, out.nfev = as_value(driver, at_trial(driver, self.fun, self.args)), 1
            if not wants_gradient(&driver.engine, request, out.f):
                return True
            driver.rewrite_trial()  # fun may have kept or changed it.
        take_gradient(self, driver, at_trial(driver, self.jac, self.args), out)
        return True


cdef class Differenced(Source):
    """estimate(x, f, with_gradient, calls_left, seconds_left, noise, ahead) returns an Answer."""

    cdef object estimate
    cdef bint inexact

    def __cinit__(self, estimate, bint inexact):
        self.estimate, self.inexact = estimate, inexact

    cdef int evaluate(self, Driver driver, Request request, Evaluation* out) except -1:
        cdef Engine* e = &driver.engine
        out.f, g, out.nfev, whole, noise, diagonal, reach = self.estimate(
            driver.trial, e.state.accepted.f if request == GRADIENT else None, request != VALUE,
            e.settings.stops.maxfev - e.state.counters.nfev,
            e.settings.stops.max_time - driver.seconds, e.state.progress.noise, driver.points_ahead,
        )
        if noise > 0.0:
            core.set_noise(e, noise, reach)
        if diagonal is not None:
            driver.lend_diagonal(diagonal)
        if g is not None:
            take_gradient(self, driver, g, out)
        if not whole:  # A limit came first, which the engine will now see.
            core.tell_unfinished(e, out.f, out.nfev)
        out.estimated = self.inexact
        return whole


cdef class Told(Source):
    """An evaluation that the user has already made."""

    cdef object f, g

    def __cinit__(self, f, g):
        self.f, self.g = f, g

    cdef int evaluate(self, Driver driver, Request request, Evaluation* out) except -1:
        out.f, out.nfev = as_value(driver, self.f), 1
        if self.g is not None or wants_gradient(&driver.engine, request, out.f):
            take_gradient(self, driver, self.g, out)
        return True
