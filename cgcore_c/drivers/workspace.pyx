"""The settings and the memory of one engine."""

cimport numpy as cnp
from cpython.object cimport PyObject

from cgcore_c.beta cimport Rule
from cgcore_c.engine cimport machine
from cgcore_c.engine.state cimport ARRIVED, PRECONDITIONING, Vectors
from cgcore_c.search.catalogue cimport Search
from cgcore_c.vector cimport passes
from cgcore_c.vector.job cimport MOST_PAIRS, ROW_SUMS
from cgcore_c.vector.sweep cimport MOST_SEGMENTS, plan_threads


cdef extern from "Python.h":
    """
    #define is_weakly_referenced(array) (((PyArrayObject_fields*)(array))->weakreflist != NULL)
    """
    bint is_weakly_referenced(PyObject* array)

cnp.import_array()

cdef enum:
    LINE = 8  # Doubles in a cache line. A load that straddles two takes twice as long.
    CACHE_LINE = 64
    # Beyond this n, auto without pairs saves a vector by keeping no best point off its line.
    LEAN_SIZE = 1_000_000
    # Beyond this n, reading the pairs is most of the work, so they are kept in half the bits.
    PACKING_SIZE = 2_000

RESTARTS = ("none", "powell", "periodic")
MOST_MEMORY = MOST_PAIRS


cdef class Plan:
    """Checked options in the engine's form. Many solves may share one."""

    def __cinit__(self, Rule rule not None, Search search not None, dict options not None,
                  double total_n, bint adaptive, bint one_search=False):
        cdef Settings* s = &self.settings
        s.formula, s.parameters = rule.formula, options
        s.judge, s.stops = search.judge, options
        s.conditions.c1, s.conditions.c2 = options["c1"], options["c2"]
        s.conditions.shrink = options["shrink"]
        s.conditions.values_only, s.unit_first_step = search.values_only, search.unit_first_step
        s.projected, s.accelerate = options["direction"] == "projected", options["accelerate"]
        s.restart, s.psi = RESTARTS.index(options["restart"]), options["psi"]
        s.restart_period, s.nonmonotone = options["restart_period"], options["nonmonotone"]
        s.initial_step, s.max_step = options["initial_step"], options["max_step"]
        s.memory, s.total_n = options["memory"], total_n
        s.adaptive, s.one_search = adaptive, one_search
        # Without pairs the first trial is a guess, and conjugacy needs a nearly exact step.
        s.conditions.first_c2 = s.conditions.c2 if s.memory else 0.1 * s.conditions.c2
        s.probes = adaptive and search.name == "approximate-wolfe"
        self.threads = options["threads"]
        if not 0 <= s.memory <= MOST_PAIRS or s.restart_period < 1 or s.nonmonotone < 1:
            raise ValueError("memory, restart_period or nonmonotone is out of range.")

    def vectors(self, bint preconditioned=False, bint diagonal=False):
        """Return how many vectors of n numbers a solve holds."""
        cdef Vectors v
        cdef double one = 1.0
        v.stride, v.diagonal = 1, &one if diagonal else NULL
        return 4 + lay_out(&v, &self.settings, preconditioned, NULL)


cdef inline double* take(double* block, Py_ssize_t* used, Py_ssize_t size) noexcept:
    used[0] += size
    return block + (used[0] - size) if size and block != NULL else NULL


cdef Py_ssize_t lay_out(Vectors* v, const Settings* s, bint preconditioned,
                        double* block) noexcept:
    """Place the vectors that keep their roles in a block, and return the room they take."""
    cdef Py_ssize_t used = 0, n = v.stride
    cdef bint lean = s.adaptive and s.memory == 0 and s.nonmonotone == 1 and s.total_n > LEAN_SIZE
    # With pairs, a diagonal is only the first value of the one that they update.
    cdef bint applies_m = preconditioned and not (s.memory and v.diagonal != NULL)
    v.x = take(block, &used, n)
    v.d = take(block, &used, n)
    v.x_best = take(block, &used, n * (not lean))
    v.g_held = take(block, &used, n * s.accelerate)
    v.z = take(block, &used, n * applies_m)
    v.z0 = take(block, &used, n * applies_m)
    v.curvature = take(block, &used, n * (s.memory > 0))
    v.packed = s.total_n > PACKING_SIZE and not applies_m
    v.s_rows = take(block, &used, n * (s.memory + v.packed >> v.packed))
    v.y_rows = take(block, &used, n * (s.memory + v.packed >> v.packed))
    v.w_rows = take(block, &used, n * s.memory * applies_m)
    return used


cdef cnp.ndarray allocate(Py_ssize_t size):
    cdef cnp.npy_intp padded = size + LINE
    return cnp.PyArray_EMPTY(1, &padded, cnp.NPY_DOUBLE, 0)


cdef inline double* aligned(cnp.ndarray memory) noexcept:
    return <double*>((<size_t>data(memory) + CACHE_LINE - 1) // CACHE_LINE * CACHE_LINE)


cdef class Workspace:
    """An engine with its vectors, which Python sees in the shape and type of `layout.template`."""

    def __init__(self, Plan plan not None, layout, bint preconditioned=False,
                 cnp.ndarray diagonal=None):
        cdef Engine* e = &self.engine
        self.layout, self.template, self.diagonal = layout, layout.template, diagonal
        cdef Py_ssize_t n = cnp.PyArray_NBYTES(self.template) // sizeof(double)
        cdef Py_ssize_t memory = plan.settings.memory, sums = ROW_SUMS + memory
        e.settings = plan.settings
        e.sweeper.n = n
        plan_threads(&e.sweeper, memory, plan.threads)
        e.v.diagonal = NULL if diagonal is None else data(diagonal)
        e.v.stride = (n // LINE | 1) * LINE + 2 * LINE  # Odd, so that rows spread over the cache.

        cdef Py_ssize_t used = lay_out(&e.v, &e.settings, preconditioned, NULL)
        cdef Py_ssize_t gram = memory * (memory + 3), recent = e.settings.nonmonotone
        cdef Py_ssize_t partial = MOST_SEGMENTS * sums if e.sweeper.threads > 1 else 0
        self.block = allocate(used + gram + recent + sums + partial)
        cdef double* block = aligned(self.block)
        lay_out(&e.v, &e.settings, preconditioned, block)
        e.v.gram = take(block, &used, gram)
        e.v.recent_f = take(block, &used, recent)
        e.sweeper.sums = take(block, &used, sums)
        e.sweeper.partial_sums = take(block, &used, partial)
        # These swap roles, and are apart so that a spare one can become the result's gradient.
        self.gradients = [allocate(n), allocate(n), allocate(n)]
        e.v.g, e.v.g_trial = aligned(self.gradients[0]), aligned(self.gradients[1])
        e.v.g_best = aligned(self.gradients[2])

    def begin(self, cnp.ndarray x0 not None, cnp.ndarray d=None):
        """Start from x0, and along d if the plan is one search. Return whether x0 is finite."""
        cdef Engine* e = &self.engine
        if fits(x0, self.template):
            passes.copy(&e.sweeper, data(x0), e.v.x)
        else:
            cnp.PyArray_CopyInto(self.view(self.block, e.v.x), x0)
        if d is not None:
            cnp.PyArray_CopyInto(self.view(self.block, e.v.d), d)
        return machine.start(e)

    def set_stops(self, Plan plan not None):
        self.engine.settings.stops = plan.settings.stops

    cdef cnp.ndarray view(self, cnp.ndarray owner, double* first):
        cdef cnp.ndarray array = cnp.PyArray_SimpleNewFromData(
            cnp.PyArray_NDIM(self.template), cnp.PyArray_DIMS(self.template),
            cnp.PyArray_TYPE(self.template), first,
        )
        cnp.set_array_base(array, owner)
        return array

    cdef cnp.ndarray new_array(self):
        return cnp.PyArray_EMPTY(cnp.PyArray_NDIM(self.template), cnp.PyArray_DIMS(self.template),
                                 cnp.PyArray_TYPE(self.template), 0)

    cdef int renew_scratch(self) except -1:
        """Replace the trial array if the objective kept or altered it, and any lent gradient."""
        cdef Engine* e = &self.engine
        if not owns_trial(self):
            self.trial = None
            self.trial_memory = allocate(e.sweeper.n)
            e.v.trial, e.trial_written = aligned(self.trial_memory), False
            self.trial = self.view(self.trial_memory, e.v.trial)
        if e.v.g_trial == NULL:
            self.gradients.append(allocate(e.sweeper.n))
            e.v.g_trial = aligned(self.gradients[len(self.gradients) - 1])
        return 0

    cdef bint holds_previous_gradient(self) noexcept:
        """Tell whether the next direction needs what is in g_trial."""
        cdef const Engine* e = &self.engine
        return (
            e.state.phase in (ARRIVED, PRECONDITIONING) and e.state.here.step != 0.0
            and (e.settings.memory > 0 or e.v.z != NULL)
        )

    cdef tuple give_up_scratch(self):
        """Return two arrays for a result, from memory that is idle between evaluations."""
        cdef Engine* e = &self.engine
        self.renew_scratch()
        first, self.trial, self.trial_memory = self.trial, None, None
        if self.holds_previous_gradient():
            return first, self.new_array()
        owner = self.release_trial_gradient()
        if owner is None:
            return first, self.new_array()
        second, e.v.g_trial = self.view(owner, e.v.g_trial), NULL
        return first, second

    cdef cnp.ndarray release_trial_gradient(self):
        """Take the array under g_trial off the list and return it, unless it is the block."""
        cdef cnp.ndarray owner
        for i, owner in enumerate(self.gradients):
            if 0 <= <Py_ssize_t>self.engine.v.g_trial - <Py_ssize_t>data(owner) < CACHE_LINE:
                del self.gradients[i]
                return owner
        return None

    cdef int adopt_gradient(self, PyObject* array) except -1:
        """Make the objective's array g_trial, which saves its copy, if no one else can reach it."""
        if Py_REFCNT(array) == 1 and not is_weakly_referenced(array) and cnp.PyArray_CHKFLAGS(
            <cnp.ndarray>array, cnp.NPY_ARRAY_OWNDATA | cnp.NPY_ARRAY_WRITEABLE
        ):
            self.release_trial_gradient()
            self.gradients.append(<object>array)
            self.engine.v.g_trial = data(<cnp.ndarray>array)
        return 0
