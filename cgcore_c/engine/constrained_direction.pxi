# With constraints, the model's direction is turned into one that keeps x feasible.

cdef bint constrain_direction(Engine* e, Proposal* proposal, bint has_model) noexcept nogil:
    """Change d and the proposal, and tell whether it still descends."""
    cdef Constraints* c = e.constraints
    lend_metric(e)
    has_model &= uses_subproblem(e)
    if not (has_model and solve_subproblem(c, e.v.x, e.v.g, e.v.d, proposal.step,
                                           multiply_by_model, e)):
        keep_active_rows(c)
    proposal.slope = open_path(c, e.v.x, e.v.g, e.v.d)
    proposal.d_d = c.path.d_d
    return -INFINITY < proposal.slope < 0.0 and 0.0 < proposal.d_d < INFINITY
