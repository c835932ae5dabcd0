/* Solve under two linear rows, and print what the refusals and the solves return. */
#include <math.h>
#include <stdio.h>

#include "cgcore.h"

static int distance(ptrdiff_t n, const double *x, double *f, double *g, void *data) {
    *f = 0;
    for (int i = 0; i < n; i++) {
        g[i] = (i + 1) * (x[i] - (i + 1));
        *f += 0.5 * g[i] * (x[i] - (i + 1));
    }
    return 0;
}

int main(void) {
    double A[] = {1, 1, 1, 1, -1, 0}, lower[] = {1, 0.5}, upper[] = {1, INFINITY}, x[3] = {0};
    double bad[] = {1, NAN, 1}, apart[] = {1, 0, 0, -1, 0, 0};
    cgcore_solver *solver = cgcore_new(3, NULL);
    cgcore_set_linear_constraints(solver, 2, A, lower, upper);
    printf("%d ", cgcore_set_linear_constraints(solver, -1, A, lower, upper));
    printf("%d ", cgcore_set_linear_constraints(solver, 1001, A, lower, upper));
    printf("%d ", cgcore_set_linear_constraints(solver, 2, NULL, lower, upper));
    printf("%d ", cgcore_set_linear_constraints(solver, 2, A, upper, lower));
    printf("%d ", cgcore_set_linear_constraints(solver, 1, bad, lower, upper));
    printf("%d\n", cgcore_set_linear_constraints(NULL, 2, A, lower, upper));
    cgcore_minimize(solver, x, distance, NULL);
    printf("%s %.17g %.17g %.17g\n", cgcore_reason(solver), x[0], x[1], x[2]);
    cgcore_set_linear_constraints(solver, 2, apart, lower, NULL);
    int status = cgcore_minimize(solver, x, distance, NULL);
    printf("%d %s %.2f\n", status, cgcore_reason(solver), cgcore_get(solver, "maxcv"));
    cgcore_set_linear_constraints(solver, 0, NULL, NULL, NULL);
    cgcore_minimize(solver, x, distance, NULL);
    printf("%.3f %.3f %.3f\n", x[0], x[1], x[2]);
    cgcore_free(solver);
    return 0;
}
