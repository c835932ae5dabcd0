# All zeros is a valid empty state of each of these. They own their arrays.

ctypedef struct Matrix:
    # Symmetric, in compressed rows with both triangles and the diagonal, and sorted columns.
    Py_ssize_t n
    Py_ssize_t* start  # NULL if there is no matrix.
    int* column
    double* value  # NULL for a pattern.
    int* length  # Of each row, once a checkpoint has needed it.

ctypedef struct Entries:
    # A list of a symmetric matrix's entries, each on either side of the diagonal. Repeats add up.
    Py_ssize_t count, capacity
    int* row
    int* column
    double* value

ctypedef struct Colouring:
    int count
    int* order
    int* position  # Of each variable, in that order.
    int* colour

cdef enum:
    MAX_ROUNDS = 12
    SUMS = 3  # Differences for each colour of a round, and so numbers in a cell.

ctypedef struct Round:
    # A random colouring of `size` variables. Slot s has the colour s % colours.
    int size, colours
    int* member  # The variable in each slot.
    int* slot  # Of each variable, or -1.
    double* cells  # For each slot and colour, the weighted sums of that row over that colour.
    unsigned char* marks  # For each cell: has changed while peeling, or is unexplained after it.

ctypedef struct PatternSearch:
    Py_ssize_t n
    int count  # Of the rounds.
    int told  # Differences, in the last of them.
    int calls_left
    double negligible  # A sum below this fraction of its row's size needs no explanation.
    double* row_size
    Round[MAX_ROUNDS] rounds
    Entries found

cdef enum Stage:
    IDLE
    COUNTING  # A difference along a few variables shows how many entries a row has.
    CHECKING  # One along all, which the measured matrix must reproduce.
    CALIBRATING  # The same with longer steps, until they are most precise.
    SEARCHING_PATTERN
    COLOURING
    STAGES

cdef enum Widening:  # Of the pattern, after a failed check.
    NOT_WIDENED
    WIDENED
    WIDENED_IN_VAIN

ctypedef struct Estimator:
    # Measures a sparse Hessian by ask and tell.
    int stage
    int index  # Of the difference, within its stage.
    bint searches, calibrates  # What this measurement includes.
    bint calibrated
    bint prunes  # The pattern is new from a search, and has spare entries.
    int widening
    double step  # Of a difference, over the size of each variable.
    double degree  # The mean number of entries in a row: 0 if unknown, infinite if dense.
    double noise  # The typical relative error of a difference.
    double unexplained  # The fraction of rows in which the last matrix failed its check.
    double* sizes  # Of the variables, with the sign of their steps; 0 for those that stay.
    double* check  # The scaled Hessian times the random weights.
    double* shorter  # The same at the last step, while calibrating.
    Matrix pattern  # Its values exist while COLOURING.
    Matrix earlier  # The pattern before the search, until the new one is pruned.
    Colouring colouring
    PatternSearch search
    Matrix hessian  # The result, without its negligible entries.
    bint has_new_pattern  # It differs from that of the result before.

ctypedef struct Sparsity:
    # The caller's pattern, as pairs of indices below n. The driver keeps them alive.
    bint is_given
    Py_ssize_t count
    const Py_ssize_t* rows
    const Py_ssize_t* columns

ctypedef struct Trend:
    # Of log |g| against the calls since `origin`, of which it covers the last half or more.
    double origin
    double level  # A running mean.
    double old_calls, old_level, new_calls, new_level

cdef enum Task:
    NO_TASK
    COUNT_ENTRIES
    FIND_PATTERN
    MEASURE_ENTRIES
    READ_MATRIX  # From the caller's `hess`.
    TASKS

cdef enum Trust:  # In the caller's Hessian, if there is one.
    TRUSTS_MATRIX
    TRUSTS_PRODUCTS  # It is not a sparse matrix.
    TRUSTS_NEITHER  # It has failed, or made a poor metric.

ctypedef struct Schedule:
    int trust
    int task  # That is due.
    int measurements, searches  # So far.
    double measured_at, searched_at  # The calls at the end of the last of each.
    double not_before  # After a defeat or a failure.
    double first_gnorm
    double nonlinearity  # The relative error of the trapezoid rule over a step; a running mean.
    double drift  # The largest relative error in B s = y since the last measurement.
    Trend trend
