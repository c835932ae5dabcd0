/* The sum of (i + 1) (x[i] - c)^2 + (x[i] - c)^4, in each convention. */
#include <stddef.h>

double variable[4];

/* data points at c, or is null for c = 1. A negative c is an error. */
int bowl(ptrdiff_t n, const double *x, double *f, double *g, void *data) {
    double c = data ? *(double *)data : 1.0;
    if (c < 0) return 7;
    *f = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        double r = x[i] - c;
        *f += (i + 1) * r * r + r * r * r * r;
        if (g) g[i] = 2 * (i + 1) * r + 4 * r * r * r;
    }
    return 0;
}

/* data counts the calls that are left before an error. */
int mortal(ptrdiff_t n, const double *x, double *f, double *g, void *data) {
    return (*(double *)data)-- > 0 ? bowl(n, x, f, g, NULL) : 1;
}

int forgetful(ptrdiff_t n, const double *x, double *f, double *g, void *data) {
    return bowl(n, x, f, NULL, data);
}

void value(double *f, const double *x, const int *n) { bowl(*n, x, f, NULL, NULL); }

void grad(double *g, const double *x, const int *n) {
    double f;
    bowl(*n, x, &f, g, NULL);
}
