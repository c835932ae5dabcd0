"""The termination test and the estimate of the noise, on their own."""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, isfinite

from cgcore_c cimport core
from cgcore_c.curvature cimport state as curvature
from cgcore_c.curvature.state cimport TestedPoint, NoiseTable, Test
from cgcore_c.vector.job cimport ROW_SUMS
from cgcore_c.vector.sweep cimport Sweeper

VERDICTS = (
    "undecided", "at_minimum", "next_to_minimum", "not_minimum", "wrong_gradient", "inconclusive"
)


def measure_noise(change, double longest=INFINITY):
    """Return the noise of f, given its change(t) along a line, for t from 0 to about 1."""
    cdef NoiseTable table
    core.begin_table(&table, 1.0)
    while not core.fill_table(&table, change(core.next_in_table(&table)), max(longest, 1.0)):
        pass
    return table.noise


cdef class TerminationTest:
    """The test of one point, driven by `ask` and `tell` until it has a verdict.

    All vectors are flat and real. Without `exact`, g is not read and the test asks for values
    alone. `lanczos_steps` of 0 measures the whole Hessian.
    """

    cdef Test test
    cdef TestedPoint at
    cdef Sweeper sweeper
    cdef double sums[ROW_SUMS]
    cdef object vectors
    cdef int outcome

    def __init__(self, x, double f, g=None, lower=-INFINITY, upper=INFINITY, *, double decrease=0.0,
                 double fraction=1e-10, int lanczos_steps=0, bint has_products=False,
                 bint only_measures=False):
        cdef Py_ssize_t n = len(x)
        cdef Test* t = &self.test
        if n == 0 or lanczos_steps and g is None or self.vectors is not None:
            raise ValueError("The test needs a variable, and Lanczos's steps need a gradient.")
        self.vectors = np.zeros((7, n))
        cdef double[:, ::1] v = self.vectors
        self.vectors[:4] = np.broadcast_arrays(x, 0.0 if g is None else g, lower, upper)
        self.sweeper.n, self.sweeper.threads, self.sweeper.sums = n, 1, self.sums
        self.sweeper.bounds.lower, self.sweeper.bounds.upper = &v[2, 0], &v[3, 0]
        self.sweeper.bounds.lower_mask = self.sweeper.bounds.upper_mask = -1
        self.at = TestedPoint(&self.sweeper, &v[0, 0], &v[1, 0], f, NULL, INFINITY, INFINITY, 0,
                              &v[4, 0], &v[5, 0], &v[6, 0], NULL, NULL, NULL, NULL, NULL, 0)
        t.source = curvature.FROM_VALUES if g is None else curvature.FROM_GRADIENTS
        t.dense, t.lanczos_steps, t.columns.n = not lanczos_steps, lanczos_steps, n
        t.has_products, t.needs_smoothness = has_products, True
        t.decrease, t.fraction = decrease, fraction
        t.only_measures = only_measures
        t.noise, t.max_noise = 8.0 * DBL_EPSILON * abs(f), 1e-2 * max(abs(f), decrease)
        if t.dense and not core.reserve_columns(&t.columns):
            raise MemoryError(f"A Hessian of {n} variables needs {24e-9 * n * n:.3g} GB.")
        self.outcome = core.begin_test(t, &self.at)

    def __dealloc__(self):
        core.release_test(&self.test)

    @property
    def verdict(self):
        return VERDICTS[self.outcome]

    @property
    def want(self):
        """What `tell` needs at `point`: "value", "gradient", or "product" with `direction`."""
        return ("value", "gradient", "product")[self.test.want]

    @property
    def point(self):
        """The point that is wanted, or after the verdict a lower one if that says so."""
        x, _, lower, upper, d = self.vectors[:5]
        return np.clip(x + self.test.step * d, lower, upper)

    @property
    def direction(self):
        return self.vectors[4].copy()

    @property
    def predicted_decrease(self):
        return self.test.predicted

    @property
    def noise(self):
        return self.test.noise

    def tell(self, double f, const double[::1] g=None):
        """Give f and the gradient at `point`, or the product in place of the gradient."""
        if self.outcome != curvature.UNDECIDED or self.vectors is None:
            raise RuntimeError("The test has its verdict.")
        if self.test.want == curvature.WANTS_VALUE:
            g = None
        elif g is None or g.shape[0] != self.sweeper.n:
            raise ValueError(f"The test wants a vector of {self.sweeper.n} numbers.")
        if not isfinite(f) or g is not None and not np.isfinite(g).all():
            f = INFINITY
        cdef const double* vector = NULL
        if g is not None:
            vector = &g[0]
        self.outcome = core.tell_test(&self.test, &self.at, f, vector)

    def points_ahead(self):
        """Return the points that the test is sure to ask for next, as rows."""
        rows = np.empty((self.test.columns.column + 1, self.sweeper.n))
        cdef double[:, ::1] first = rows
        return rows[:core.write_cross_points(&self.test, &self.at, &first[0, 0])]

    def measured(self):
        """Return B with H^-1 = B'B and None, or None and a direction that has no curvature."""
        cdef curvature.Columns* c = &self.test.columns
        cdef Py_ssize_t n = c.n
        if c.block == NULL or c.column < c.count or self.outcome == curvature.NOT_MINIMUM:
            return None, self.direction
        block = np.asarray(<double[:3 * n + 5, :n]>c.block)  # See curvature/basis.pxi.
        directions, triangle, is_flat = block[:n], block[n:2 * n], block[3 * n + 4, :c.count]
        if c.flat:
            return None, triangle[is_flat.argmax()] @ directions
        if c.rough:
            return None, directions[c.rough - 1].copy()
        core.factor_inverse(c, &self.at)
        return block[2 * n:2 * n + c.rank].copy(), None
