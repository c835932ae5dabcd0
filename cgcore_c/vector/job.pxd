# What a pass is asked to do. The loops give each pass's formula.

from cgcore_c.vector.constraint_job cimport StepJob
from cgcore_c.vector.front_job cimport FrontJob
from cgcore_c.vector.grid_job cimport GridJob
from cgcore_c.vector.triangle_job cimport TriangleJob


cdef enum Pass:
    GRID  # Whole, and not in blocks.
    FRONT  # Likewise.
    TRIANGLE  # Likewise.
    DOT
    SIZE
    POWER_SUM
    PRODUCT
    MOVE
    DIRECTION
    CG_DIRECTION
    MEASURE
    MEASURE_PRECONDITIONED
    PRODUCTS
    FREE_GRADIENT
    MASK
    AT_BOUNDS
    STORE_PAIR  # From here on, the passes over the pairs.
    COPY_PAIR
    SCALE_RESIDUAL
    PRECONDITION_RESIDUAL
    DOT_ROWS
    LBFGS_DIRECTION
    CONSTRAINED_STEP  # It takes the same short blocks.
    PASSES

# Indices in a pass's results. LARGEST is a maximum; the others are sums.
cdef enum:
    LARGEST = 0
    TOTAL = 1  # DOT, SIZE and POWER_SUM
    G_D = 1
    D_D = 2
    G_G = 2
    G_Y = 3
    Y_Y = 4
    G0_D = 5  # These three follow MEASURE's sums in PRODUCTS.
    G0_G0 = 6
    LAST_D_D = 7
    PRODUCT_SUMS = 8
    CLIPPED = 5  # And these follow them under bounds; each is positive if true of any variable.
    CHANGED = 6
    S_Y = 1
    S_B_S = 2
    Y_H_Y = 3
    ROW_SUMS = 8  # One for each stored pair, from here on.
    MAX_PAIRS = 1000
    MAX_SUMS = ROW_SUMS + MAX_PAIRS  # Any workspace for results has whole cache lines.

cdef enum:
    BLOCK = 1024  # Elements whose lanes are summed together.
    PAIR_BLOCK = 512  # These stay in the first cache between the loops of a pass over the pairs.

ctypedef struct Bounds:
    const double* lower  # NULL if there are no bounds.
    const double* upper
    # Variable i has the element i & mask. A mask of 0 has one number, copied to fill a block.
    Py_ssize_t lower_mask, upper_mask
    unsigned char* active  # The marks: a bit for each variable, set if its bound is active.

ctypedef struct Pairs:
    # Row i of s is a move, of y the change of the gradient, and of w that of M g.
    double* s
    double* y
    double* w
    Py_ssize_t stride
    double* diagonal  # B, the diagonal that estimates the Hessian.
    const double* weights  # Of the rows in a combination. Three zeros follow them.
    int count
    int newest, last  # `last` is the row before the newest, or the newest if it is alone.
    bint packed  # Rows 2 i and 2 i + 1 share vector i, as the upper and lower halves of its words.
    double rescale, over_s_b_s, over_s_y  # Of the diagonal's update.
    bint divides  # Whether B is the metric.
    double of_last_s, of_last_y  # The multiples of the last rows that the newest lose.

ctypedef struct Job:
    Pass kind
    double* x
    double* d
    double* out
    const double* g
    const double* g0
    const double* z  # M g, or g itself.
    const double* z0
    double taken  # The step along the old d that x has yet to take.
    double step
    double beta, theta
    double unit, power
    const Pairs* pairs
    const GridJob* grid
    const FrontJob* front
    const TriangleJob* triangle
    const StepJob* constrained
    bint dots_rows
    bint for_rules  # With bounds, whether G_Y and CHANGED are wanted.
    const Bounds* bounds  # NULL for a pass that takes no notice of them.

# Runs a job on `length` elements from `start`, and adds its results to `sums`.
ctypedef void (*BlockRunner)(
    const Job* job, Py_ssize_t start, Py_ssize_t length, double* sums
) noexcept nogil

# The passes as compiled for one instruction set.
ctypedef BlockRunner (*Build)(Pass kind) noexcept nogil
