/* Minimise Rosenbrock's function in a thousand variables, with the objective as a callback.

       cc rosenbrock.c $(cgcore config --cflags --libs) */
#include <cgcore.h>
#include <stdio.h>

enum { N = 1000 };

static int rosenbrock(ptrdiff_t n, const double *x, double *f, double *g, void *data) {
    double steepness = *(double *)data;
    *f = 0;
    for (ptrdiff_t i = 0; i < n; i += 2) {
        double across = x[i + 1] - x[i] * x[i], along = 1 - x[i];
        *f += steepness * across * across + along * along;
        g[i] = -4 * steepness * across * x[i] - 2 * along;
        g[i + 1] = 2 * steepness * across;
    }
    return 0;
}

int main(void) {
    double x[N], steepness = 100;
    for (int i = 0; i < N; i++) x[i] = i % 2 ? 1 : -1.2;

    cgcore_solver *solver = cgcore_new(N, "auto");
    int status = cgcore_set(solver, "gtol", 1e-8);
    if (status == 0) status = cgcore_minimize(solver, x, rosenbrock, &steepness);
    printf("%s\nx[0] = %.6f after %.0f calls\n", cgcore_message(solver), x[0],
           cgcore_get(solver, "nfev"));
    cgcore_free(solver);
    return status != CGCORE_CONVERGED;
}
