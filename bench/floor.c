/* The streaming floor: the two passes of a trial, twice per iteration, and nothing else.
   It may use every instruction of this processor and add in any order, as cgcore may not. */
#include <math.h>
#include <stddef.h>
#include <time.h>

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

/* A stretched string, sum (x[i+1] - x[i])^2 / 2, with fixed ends. It adds its time to *seconds. */
int string(ptrdiff_t n, const double *restrict x, double *f, double *restrict g, void *seconds) {
    double start = now();
    g[0] = 2 * x[0] - x[1];
    g[n - 1] = 2 * x[n - 1] - x[n - 2];
    double twice = g[0] * x[0] + g[n - 1] * x[n - 1];
    for (ptrdiff_t i = 1; i < n - 1; i++) {
        g[i] = 2 * x[i] - x[i - 1] - x[i + 1];
        twice += g[i] * x[i];
    }
    *f = twice / 2;
    *(double *)seconds += now() - start;
    return 0;
}

static double measure(ptrdiff_t n, const double *g, const double *g0, const double *d) {
    double g_d = 0, g_g = 0, g_y = 0, y_y = 0, largest = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        double y = g[i] - g0[i];
        g_d += g[i] * d[i], g_g += g[i] * g[i], g_y += g[i] * y, y_y += y * y;
        largest = fmax(largest, fabs(g[i]));
    }
    return g_d + g_g + g_y + y_y + largest;
}

/* `vectors` has five rows, `stride` apart, and the first is x. */
double stream(ptrdiff_t n, double *vectors, ptrdiff_t stride, int iterations, double *seconds) {
    double *restrict x = vectors, *restrict d = x + stride, *restrict trial = d + stride;
    double *g = trial + stride, *g0 = g + stride, f, total = 0;
    while (iterations--) {
        for (ptrdiff_t i = 0; i < n; i++) {
            x[i] += 1e-3 * d[i];
            d[i] = 0.5 * d[i] - g0[i];
            trial[i] = x[i] + 2e-3 * d[i];
        }
        string(n, trial, &f, g, seconds);
        total += measure(n, g, g0, d);
        for (ptrdiff_t i = 0; i < n; i++) trial[i] = x[i] + 1e-3 * d[i];
        string(n, trial, &f, g, seconds);
        total += measure(n, g, g0, d);
        double *spare = g0;
        g0 = g, g = spare;
    }
    return total;
}
