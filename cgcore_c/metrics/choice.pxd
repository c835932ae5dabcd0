ctypedef struct PairSums:
    # Of a pair, over the free variables. B is the diagonal before it learns, and H its inverse.
    double s_y, s_s, y_y, s_b_s, y_h_y

ctypedef struct Choice:
    int kind  # The Metric in use, or 0 before there is one.
    long long pairs  # Seen since the last restart.
    double scalar, diagonal, grid  # Running means of each metric's misfit.
    int wins  # Of the grid over the others, in a row.
    bint trying  # The grid metric has begun to learn.
