/* cgcore: minimising smooth functions of many variables. The manual is docs/library.md.

       cc program.c $(cgcore config --cflags --libs)

   No function aborts, or prints unless "iprint" is set, and each accepts a NULL solver. Separate
   solvers may run on separate threads. */
#ifndef CGCORE_H
#define CGCORE_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

enum cgcore_status {
    CGCORE_NO_MEMORY = -3,
    CGCORE_BAD_ARGUMENT = -2,
    CGCORE_RUNNING = -1, /* The solve has not ended. */
    CGCORE_CONVERGED = 0,
    CGCORE_LIMITED = 1,       /* By maxiter, maxfev or max_time. */
    CGCORE_NO_PROGRESS = 2,   /* cgcore_reason and cgcore_message say why. */
    CGCORE_BAD_OBJECTIVE = 3, /* It was not finite at the start, or returned an error code. */
    CGCORE_STOPPED = 99       /* By cgcore_stop. */
};

typedef struct cgcore_solver cgcore_solver;

/* Set *f and g[0..n-1] at x, and return 0. Any other code ends the solve at the best point so far.
   Outside the function's domain, return 0 with *f = NAN, and the solver tries a shorter step. */
typedef int cgcore_objective(ptrdiff_t n, const double *x, double *f, double *g, void *data);

/* A NULL method is "auto". The result is NULL only if memory has run out. After a bad n or method
   its status is CGCORE_BAD_ARGUMENT, it refuses all work, and it must still be freed. */
cgcore_solver *cgcore_new(ptrdiff_t n, const char *method);
void cgcore_free(cgcore_solver *solver);

/* A setter returns 0, or else a negative status with a message, and has then changed nothing.
   During a solve only the stopping tests, the limits and "iprint" can change. */
int cgcore_set(cgcore_solver *solver, const char *option, double value);
/* For a choice such as "line_search", or a number as text. NULL restores the default. */
int cgcore_set_text(cgcore_solver *solver, const char *option, const char *value);
/* Each is n numbers, which are copied, or NULL. An infinite number is no bound. */
int cgcore_set_bounds(cgcore_solver *solver, const double *lower, const double *upper);
/* The typical size of a change in each variable: n numbers, which are copied, or NULL. The option
   "x_scale" gives one number for all. */
int cgcore_set_scale(cgcore_solver *solver, const double *x_scale);
/* lower <= A x <= upper. A is m rows of n numbers, by rows, and each side m numbers or NULL. They
   are copied, and replace any earlier ones. m may be 0 to 1000. */
int cgcore_set_linear_constraints(cgcore_solver *solver, ptrdiff_t m, const double *A,
                                  const double *lower, const double *upper);
/* The shape of the grid that x fills, with the last index running fastest. ndim = 0 is no grid. */
int cgcore_set_grid(cgcore_solver *solver, int ndim, const ptrdiff_t *shape);
/* The pairs of variables that interact, for the sparse metric. One triangle will do, and the
   diagonal is implied. They count from 0, and are copied. NULL for both removes the pattern. */
int cgcore_set_sparsity(cgcore_solver *solver, ptrdiff_t count, const ptrdiff_t *rows,
                        const ptrdiff_t *columns);

/* Solve from x, leave the result there, and return the status. x also holds each trial point. */
int cgcore_minimize(cgcore_solver *solver, double *x, cgcore_objective *objective, void *data);

/* Reverse communication. The first call reads the start from x. While the result is nonzero, set
   *f and g at x and call again. At 0, x, *f and g are the result, unless the status is negative.
   A further call begins a new solve. */
int cgcore_next(cgcore_solver *solver, double *x, double *f, double *g);

/* End a solve by cgcore_next, or from inside the objective, at its last iterate. Then write the
   result of the last solve to those of x, f and g that are not NULL, and return its status. */
int cgcore_stop(cgcore_solver *solver, double *x, double *f, double *g);

/* Write the inverse Hessian at the last result times v, n numbers each, and return 0 or a negative
   status. It gives standard errors if "measured" is 1, and is otherwise the solver's model. */
int cgcore_apply_hess_inv(cgcore_solver *solver, const double *v, double *product);

/* "status", "success", "fun", "gnorm", "nit", "nfev", "njev", "nrestart", "nsearch",
   "naccelerated", "nnonfinite", "nactive", "measured", "maxcv", "seconds", "n" or a numeric
   option. Otherwise NaN. */
double cgcore_get(const cgcore_solver *solver, const char *name);
/* "reason", "message", "method", "metric" or another option that is a choice. Otherwise NULL. */
const char *cgcore_get_text(const cgcore_solver *solver, const char *name);
/* Why the last call was refused, or else why the solve ended. They last until the next call. */
const char *cgcore_reason(const cgcore_solver *solver);
const char *cgcore_message(const cgcore_solver *solver);

#ifdef __cplusplus
}
#endif
#endif
