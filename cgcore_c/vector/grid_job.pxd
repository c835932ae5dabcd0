# What a pass over a grid is asked to do. metrics/ makes the plans, and the loops give the formulas.

cdef enum:
    BOX_AXES = 3
    GROUP = 8  # Doubles in the widest register. Rows are padded to this, and buffers have it spare.
    MAX_STAGES = 40  # 3^40 is beyond any length.
    LARGEST_BUTTERFLY = 47  # A larger prime factor is quicker as a convolution.

cdef enum Boundary:  # Of an axis. Checkpoints store them by number.
    BOTH_FREE
    BOTH_FIXED
    PERIODIC_BOUNDARY
    FIRST_FIXED
    LAST_FIXED
    BOUNDARY_KINDS

cdef struct Convolution

ctypedef struct Fourier:
    # The plan of a complex transform.
    Py_ssize_t length
    int stages
    Py_ssize_t radix[MAX_STAGES]
    const double* roots  # The two parts of exp(-2 pi i j / length), for each j.
    const Convolution* convolutions  # One for each radix above LARGEST_BUTTERFLY, in their order.

cdef struct Convolution:
    # The transform of a prime length p, with g a primitive root of p.
    Fourier fourier  # Of length p - 1, or at least 2 p - 3. Its factors are all small.
    const double* kernel  # The inverse transform of exp(-2 pi i g^j / p).
    const Py_ssize_t* power  # g^j mod p
    const Py_ssize_t* logarithm

ctypedef struct Basis:
    # The eigenvectors of the second difference on `length` points, for this boundary condition.
    Py_ssize_t length
    Boundary boundary
    const Fourier* fourier
    const double* sines  # sin(pi j / 2 L), for j up to the length L of that transform.

ctypedef struct Lines:
    # Line t starts at (t // inner) span + t % inner, and its elements are `inner` apart.
    # With an inner of 1 the span is a multiple of GROUP; any other inner is such a multiple.
    double* first
    Py_ssize_t count, inner, span

ctypedef struct Buffers:
    double* first  # Sets of four planes, which are the two parts of two complex arrays.
    Py_ssize_t plane, sets

ctypedef struct Box:
    # Values in C order, whose rows are padded with zeros to a multiple of GROUP.
    Py_ssize_t length[BOX_AXES]
    Py_ssize_t pitch, size

ctypedef struct Mesh:
    # Linear interpolation from a box of knots to a box of points. Along an axis, point j lies
    # position[j] knots from the first; or evenly from the first to the last, if that is NULL.
    Box points, knots
    const double* position[BOX_AXES]

ctypedef struct Placement:
    # Where the points of a box lie in a vector of the solve.
    Py_ssize_t start
    Py_ssize_t stride[BOX_AXES]

cdef enum GridPass:
    FOURIER
    TO_MODES
    FROM_MODES
    READ_PAIR
    READ_VECTOR
    WRITE_VECTOR
    BAND_ENERGIES
    APPLY_GAINS
    WHITEN
    COARSEN
    COARSEN_SQUARES
    LEARN_DETAIL
    ADD_DETAIL
    SET_SCALES
    ROUGHNESS

ctypedef struct GridJob:
    GridPass kind
    # The transforms.
    const Basis* basis
    Lines lines
    Buffers buffers
    Py_ssize_t batch  # Pairs of lines that the buffers hold, at most GROUP.
    Py_ssize_t first_line, stop_line  # Multiples of twice that, or the end.
    # The other passes.
    const Mesh* mesh
    const Placement* component
    const double* s
    const double* y
    double* a  # These two are on the mesh's points, and so is `learned`.
    double* b
    double* learned
    const double* table  # These three are on its knots.
    double* a_sums
    double* b_sums
    double* spare
    double a_factor, b_factor
    # Whether a negative local scale counts as zero, and not by its size. For READ_PAIR, whether y
    # counts as zero wherever s is.
    bint masks
    bint inverts  # Whether a vector is to be multiplied by H^-1, and not by H.
    double shift  # Added to the eigenvalues of H^-1.
    double kept_detail, kept_evidence, min_evidence
