ctypedef struct NoiseWatch:
    unsigned long long digits  # The bits that any value of f has had set.
    int values  # How many have shown their digits, up to a few.
    double settled_f, settled_g_g  # At the last iterate that clearly lowered either,
    long long settled_at  # and its number.

ctypedef struct Confirmation:
    int stage, trials
    int examinations, convictions  # Trials of a suspect gradient, and those that accused it.
    int failure  # The Reason that is being checked, or RUNNING for a test that has passed.
    long long passed_at  # One more than the number of the iterate that was last checked.
    bint single_gradient  # It has the digits of a float32, whatever those of f.
    bint rounded  # The gradient is no larger than rounding explains.
    double share, reach  # Of the first trial: its size beside x, and the sum of |g d|.
    double error  # In the slope along d, at the last of them.
    bint doubted  # A check has sent the solve on,
    double doubted_f  # from this value.
    bint rescales  # The next iterate restarts, if it can with each variable measured by its size.
