# The part of the engine's state that only auto reads.

ctypedef struct Ring:
    int count, newest
    bint spare  # The newest row holds no usable pair.
    double scale  # Of the matrix that the pairs update; 0 until one has been usable.

ctypedef struct Recovery:
    bint relative  # The next restart measures each variable by its own size.
    bint rescaled
    double rescaled_at  # f when that was last tried.
    long long skirting  # Iterations along the wall of a flat valley,
    int descents  # and restarts made to reach its floor.
