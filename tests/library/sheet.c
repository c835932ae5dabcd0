/* An objective on a grid of rows of COLUMNS numbers, which every language calls alike. */
#include <math.h>
#include <stddef.h>

enum { COLUMNS = 12 };

/* data points at the height below which f is NaN, so that a solve can fail. */
int sheet(ptrdiff_t n, const double *x, double *f, double *g, void *data) {
    *f = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        double load = 0.01 * (i % 7 - 2), square = x[i] * x[i];
        *f += x[i] < *(double *)data ? NAN : 0.01 * square + square * square / 4 + load * x[i];
        g[i] = 0.02 * x[i] + square * x[i] + load;
        for (ptrdiff_t j = i - 1, k = i % COLUMNS == 0; k < 2; k++) {
            if (k) j = i - COLUMNS;
            if (j < 0) continue;
            *f += (x[i] - x[j]) * (x[i] - x[j]) / 2;
            g[i] += x[i] - x[j];
            g[j] -= x[i] - x[j];
        }
    }
    return 0;
}
