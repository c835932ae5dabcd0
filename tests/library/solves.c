/* Read solves from standard input, one a line, and print the bits of each result:
   method rows is_grid is_bounded edge option value */
#include <cgcore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

cgcore_objective sheet;

static unsigned long long bits_of(const double *numbers, ptrdiff_t n) {
    unsigned long long all = 0, bits;
    for (ptrdiff_t i = 0; i < n; i++) {
        memcpy(&bits, numbers + i, sizeof bits);
        all = (all << 1 | all >> 63) ^ bits;
    }
    return all;
}

static void solve(const char *method, ptrdiff_t rows, int is_grid, int is_bounded, double edge,
                  const char *option, const char *value, int by_callback) {
    ptrdiff_t shape[] = {rows, 12}, n = 12 * rows;
    double *x = malloc(n * sizeof *x), *g = malloc(n * sizeof *x), *lower = malloc(n * sizeof *x), f;
    for (ptrdiff_t i = 0; i < n; i++) x[i] = i % 5 / 4.0, lower[i] = -(i % 3) / 16.0;
    cgcore_solver *s = cgcore_new(n, method);
    if (cgcore_set(s, "maxiter", rows > 100 ? 12 : 60) || cgcore_set_text(s, option, value) ||
        cgcore_set_grid(s, 2 * is_grid, shape) || cgcore_set_bounds(s, is_bounded ? lower : 0, 0))
        exit(puts(cgcore_message(s)));
    if (by_callback) {
        cgcore_minimize(s, x, sheet, &edge);
        cgcore_stop(s, NULL, &f, g);
    } else {
        while (cgcore_next(s, x, &f, g)) sheet(n, x, &f, g, &edge);
    }
    printf("%s %s %.0f %.0f %.0f %.0f %016llX %016llX %016llX\n", cgcore_reason(s),
           cgcore_get_text(s, "metric"), cgcore_get(s, "status"), cgcore_get(s, "nit"),
           cgcore_get(s, "nfev"), cgcore_get(s, "nactive"), bits_of(&f, 1), bits_of(x, n),
           bits_of(g, n));
    cgcore_free(s);
    free(x), free(g), free(lower);
}

int main(int argc, char **argv) {
    char method[40], option[40], value[40];
    int rows, is_grid, is_bounded;
    double edge;
    while (scanf("%39s %d %d %d %lf %39s %39s", method, &rows, &is_grid, &is_bounded, &edge, option,
                 value) == 7)
        solve(method, rows, is_grid, is_bounded, edge, option, value, !strcmp(argv[argc - 1], "callback"));
}
