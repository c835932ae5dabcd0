/* What the C interface promises beyond its results. It is run under the sanitizers. */
#define _GNU_SOURCE
#include <assert.h>
#include <cgcore.h>
#include <fenv.h>
#include <math.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { N = 24 };
cgcore_objective sheet;
static double no_edge = -1e9;

#define refused(call, s, words) \
    assert((call) == CGCORE_BAD_ARGUMENT && strstr(cgcore_message(s), words))

static double *start(double *x, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) x[i] = i % 5 / 4.0;
    return x;
}

static void unusable_solvers(void) {
    double x[N], f, g[N];
    cgcore_solver *all[] = {NULL, cgcore_new(0, NULL), cgcore_new(-5, NULL), cgcore_new(N, "%s%n")};
    const char *causes[] = {"NULL", "not 0", "not -5", "'%s%n'"};
    for (int i = 0; i < 4; i++) {
        cgcore_solver *s = all[i];
        refused(cgcore_set(s, "gtol", 1), s, causes[i]);
        refused(cgcore_set_text(s, "restart", "none"), s, causes[i]);
        refused(cgcore_set_bounds(s, NULL, NULL), s, causes[i]);
        refused(cgcore_set_grid(s, 0, NULL), s, causes[i]);
        refused(cgcore_minimize(s, start(x, N), sheet, &no_edge), s, causes[i]);
        refused(cgcore_stop(s, x, &f, g), s, causes[i]);
        assert(!cgcore_next(s, x, &f, g) && cgcore_get(s, "status") == CGCORE_BAD_ARGUMENT);
        assert(isnan(cgcore_get(s, "fun")) && !strcmp(cgcore_reason(s), "bad_argument"));
        cgcore_free(s);
    }
    for (ptrdiff_t n = PTRDIFF_MAX; n > 2e13; n /= 20) { /* Each vector exceeds 47 bits of addresses. */
        cgcore_solver *s = cgcore_new(n, NULL);
        assert(cgcore_set_bounds(s, NULL, NULL) <= 0);
        assert(cgcore_minimize(s, x, sheet, NULL) == CGCORE_NO_MEMORY);
        assert(strstr(cgcore_message(s), "bytes") && !strcmp(cgcore_reason(s), "no_memory"));
        cgcore_free(s);
    }
}

static void bad_arguments_change_nothing(void) {
    double x[N], y[N], f, g[N], lower[N] = {0}, upper[N] = {0};
    cgcore_solver *s = cgcore_new(N, "fr"), *plain = cgcore_new(N, "fr");
    refused(cgcore_stop(s, x, &f, g), s, "No solve");
    refused(cgcore_set(s, "gtoll", 1), s, "'gtoll'");
    refused(cgcore_set(s, NULL, 1), s, "Unknown option");
    refused(cgcore_set(s, "gtol", NAN), s, "gtol must be a number >= 0, not nan");
    refused(cgcore_set(s, "maxiter", 1.5), s, "an integer");
    refused(cgcore_set(s, "restart", 1), s, "none, powell, periodic");
    refused(cgcore_set_text(s, "line_search", "best"), s, "armijo");
    refused(cgcore_set_text(s, "gtol", "1e-3x"), s, "'1e-3x'");
    lower[7] = NAN, lower[9] = 1;
    refused(cgcore_set_bounds(s, lower, upper), s, "x[7]");
    refused(cgcore_set_grid(s, 2, (ptrdiff_t[]){-2, -12}), s, "n is 24");
    refused(cgcore_set_grid(s, 2, (ptrdiff_t[]){PTRDIFF_MAX, PTRDIFF_MAX}), s, "n is 24");
    refused(cgcore_set_grid(s, 2, NULL), s, "shape");
    refused(cgcore_set_sparsity(s, 1, (ptrdiff_t[]){3}, (ptrdiff_t[]){24}), s, "(3, 24)");
    refused(cgcore_set_sparsity(s, 1, (ptrdiff_t[]){-1}, (ptrdiff_t[]){0}), s, "(-1, 0)");
    refused(cgcore_set_sparsity(s, 1, NULL, NULL), s, "rows and columns");
    refused(cgcore_set_sparsity(s, -1, NULL, NULL), s, "count >= 0");
    refused(cgcore_minimize(s, NULL, sheet, NULL), s, "NULL");
    refused(cgcore_minimize(s, x, NULL, NULL), s, "NULL");
    start(x, N)[3] = INFINITY;
    refused(cgcore_minimize(s, x, sheet, NULL), s, "x[3] is inf");
    refused(cgcore_set(s, "memory", -1), s, "or 'full'");
    refused(cgcore_set_text(s, "memory", "all"), s, "or 'full'");
    assert(!cgcore_set_text(s, "memory", "Full") && !strcmp(cgcore_get_text(s, "memory"), "full"));
    assert(!cgcore_set(s, "memory", 3));
    refused(cgcore_minimize(s, start(x, N), sheet, NULL), s, "does not use memory");
    assert(!cgcore_set_text(s, "memory", NULL));
    assert(isnan(cgcore_get(s, "what")) && !cgcore_get_text(s, "what") && !cgcore_get_text(s, NULL));
    assert(cgcore_get(s, "gtol") == 1e-5 && !strcmp(cgcore_get_text(s, "restart"), "none"));
    assert(cgcore_minimize(s, x, sheet, &no_edge) == CGCORE_CONVERGED);
    cgcore_minimize(plain, start(y, N), sheet, &no_edge);
    assert(!memcmp(x, y, sizeof x));
    cgcore_free(s), cgcore_free(plain);
}

static void changes_during_a_solve(void) {
    double x[N], f, g[N], again, same[N];
    cgcore_solver *s = cgcore_new(N, NULL);
    start(x, N);
    while (cgcore_next(s, x, &f, g)) {
        assert(cgcore_get(s, "status") == CGCORE_RUNNING);
        sheet(N, x, &f, g, &no_edge);
        refused(cgcore_set(s, "memory", 2), s, "during a solve");
        refused(cgcore_set_bounds(s, NULL, NULL), s, "during a solve");
        assert(!cgcore_set(s, "maxiter", 4));
    }
    assert(cgcore_get(s, "nit") == 4 && cgcore_get(s, "status") == CGCORE_LIMITED);
    while (cgcore_next(s, x, &f, g) && cgcore_get(s, "nit") != 2) sheet(N, x, &f, g, &no_edge);
    assert(cgcore_stop(s, x, &f, g) == CGCORE_STOPPED);
    sheet(N, x, &again, same, &no_edge);
    assert(f == again && !memcmp(g, same, sizeof g));
    cgcore_free(s);
}

static int meddling(ptrdiff_t n, const double *x, double *f, double *g, void *s) {
    double y[N];
    cgcore_solver *inner = cgcore_new(N, "hz");
    assert(cgcore_minimize(inner, start(y, N), sheet, &no_edge) == CGCORE_CONVERGED);
    cgcore_free(inner);
    refused(cgcore_minimize(s, y, sheet, &no_edge), s, "nested");
    if (cgcore_get(s, "nit") == 3) cgcore_stop(s, NULL, NULL, NULL);
    return sheet(n, x, f, g, &no_edge);
}

static int mortal(ptrdiff_t n, const double *x, double *f, double *g, void *calls) {
    return --*(int *)calls < 0 || sheet(n, x, f, g, &no_edge);
}

/* It leaves g alone once the calls have run out. */
static int forgetful(ptrdiff_t n, const double *x, double *f, double *g, void *calls) {
    double unseen[N];
    return sheet(n, x, f, --*(int *)calls < 0 ? unseen : g, &no_edge);
}

static void objectives_that_misbehave(void) {
    double x[N], f, g[N];
    cgcore_solver *s = cgcore_new(N, NULL);
    assert(cgcore_minimize(s, start(x, N), meddling, s) == CGCORE_STOPPED);
    assert(cgcore_minimize(s, start(x, N), mortal, &(int){4}) == CGCORE_BAD_OBJECTIVE);
    sheet(N, x, &f, g, &no_edge);
    assert(f == cgcore_get(s, "fun") && !strcmp(cgcore_reason(s), "objective_error"));
    for (int calls = 0; calls < 5; calls++)
        assert(cgcore_minimize(s, start(x, N), forgetful, &(int){calls}) > CGCORE_LIMITED);
    cgcore_free(s);
}

static void *solve_large(void *result) {
    enum { LARGE = 24000 };
    double *x = start(malloc(LARGE * sizeof *x), LARGE);
    cgcore_solver *s = cgcore_new(LARGE, NULL);
    cgcore_set(s, "threads", 2), cgcore_set(s, "maxiter", 25);
    cgcore_minimize(s, x, sheet, &no_edge);
    *(double *)result = cgcore_get(s, "fun");
    cgcore_free(s), free(x);
    return NULL;
}

static void solvers_on_threads(void) {
    pthread_t threads[4];
    double results[4], alone;
    for (int i = 0; i < 4; i++) assert(!pthread_create(threads + i, NULL, solve_large, results + i));
    for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
    solve_large(&alone);
    for (int i = 0; i < 4; i++) assert(results[i] == alone);
}

static int in_callers_mode(ptrdiff_t n, const double *x, double *f, double *g, void *data) {
    volatile double one = 1, tiny = 1e-30;
    assert(one + tiny > 1);
    return sheet(n, x, f, g, data);
}

static void the_callers_floating_point_mode_is_its_own(void) {
    double x[N];
    fesetround(FE_UPWARD), feclearexcept(FE_ALL_EXCEPT);
#ifdef __GLIBC__
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
#endif
    cgcore_solver *s = cgcore_new(N, NULL);
    assert(cgcore_minimize(s, start(x, N), in_callers_mode, &no_edge) == CGCORE_CONVERGED);
    assert(cgcore_get(s, "gtol") > 0 && !fetestexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW));
    cgcore_free(s);
    fesetenv(FE_DFL_ENV);
}

int main(void) {
    solvers_on_threads(); /* First, so that they also race to prepare the library. */
    unusable_solvers();
    bad_arguments_change_nothing();
    changes_during_a_solve();
    objectives_that_misbehave();
    the_callers_floating_point_mode_is_its_own();
}
