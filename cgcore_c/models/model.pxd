# A model turns gradients into search directions: nonlinear CG, or L-BFGS.
#
# After each step the engine calls `update` and then `direction`. At the start, and whenever either
# returns False, it calls `reset`.

from cgcore_c.common.iterate cimport Iterate, Scratch

ctypedef struct Proposal:
    # A direction, which the model has written to d.
    double slope, d_d  # g.d < 0, and d.d.
    double step  # Of the first trial. The model predicts the decrease -step slope / 2.
    double beta  # The weight of the last direction in this one.
    double d_d_under_m  # d.M^-1 d, for the beta rules.
    bint restarted  # It owes nothing to earlier steps.
    bint tentative  # The metric wants to review the first trial.

ctypedef struct Model:
    void* self
    bint is_quasi_newton  # It needs g_previous, and of at.products only y_y under M.
    # Forget all steps, and write a first direction to d. `diagonal` is a guess at the Hessian's, or
    # NULL, and may lie in scratch.trial. Nothing is pending. Fill the proposal's slope and d_d, and
    # return whether the direction descends.
    bint (*reset)(void* self, const Iterate* at, const Scratch* scratch, const double* diagonal,
                  Proposal* proposal) noexcept nogil
    # Move x by the pending step, and learn from it. If this is NULL, `direction` moves x.
    bint (*update)(void* self, const Iterate* at, const Scratch* scratch) noexcept nogil
    # Write d, and the first trial point to scratch.trial, and return whether d descends. After a
    # measurement this is asked again, with no update and at.products NULL.
    bint (*direction)(void* self, const Iterate* at, const Scratch* scratch,
                      Proposal* proposal) noexcept nogil
    # The rest may be NULL.
    # Write H v over the free variables, or return False if there is no H. Nothing is pending, and
    # neither vector is scratch.
    bint (*multiply)(void* self, const Iterate* at, const Scratch* scratch, const double* v,
                     double* out) noexcept nogil
    # Return the learned diagonal of the Hessian, or NULL.
    const double* (*hessian_diagonal)(const void* self) noexcept nogil
