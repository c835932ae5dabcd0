/* Several callers at once, each with a team of threads, for ThreadSanitizer to watch. Every solve
   must give the bits of one thread. */
#include <cgcore.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { SIDE = 400, N = SIDE * SIDE, CALLERS = 3, KINDS = 3 };

static int membrane(ptrdiff_t n, const double *x, double *f, double *g, void *data) {
    *f = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        double beside = (i % SIDE ? x[i - 1] : 0) + ((i + 1) % SIDE ? x[i + 1] : 0);
        beside += (i >= SIDE ? x[i - SIDE] : 0) + (i + SIDE < n ? x[i + SIDE] : 0);
        g[i] = 4 * x[i] - beside - 1e-3;
        *f += x[i] * (g[i] - 1e-3) / 2;
    }
    return 0;
}

/* The kinds are the plain passes, those with bounds, and the grid's transforms. */
static double *solve(int kind, int threads) {
    double *x = calloc(N, sizeof(double)), *upper = malloc(N * sizeof(double));
    cgcore_solver *solver = cgcore_new(N, NULL);
    for (int i = 0; i < N; i++) upper[i] = 1e-3 * (1 + i % 7);
    cgcore_set(solver, "threads", threads);
    cgcore_set(solver, "maxiter", 8);
    if (kind == 1) cgcore_set_bounds(solver, NULL, upper);
    if (kind == 2) cgcore_set_grid(solver, 2, (ptrdiff_t[]){SIDE, SIDE});
    if (cgcore_minimize(solver, x, membrane, NULL) < 0) exit(2);
    cgcore_free(solver);
    free(upper);
    return x;
}

static double *expected[KINDS];

static void *call(void *number) {
    for (int round = 0; round < KINDS; round++) {
        int kind = (round + (size_t)number) % KINDS;
        double *x = solve(kind, 2 + (size_t)number % 2);
        if (memcmp(x, expected[kind], N * sizeof(double))) exit(1);
        free(x);
        usleep(round ? 150000 : 5000); /* The helpers fall asleep, and then end. */
    }
    return NULL;
}

int main(void) {
    pthread_t callers[CALLERS];
    for (int kind = 0; kind < KINDS; kind++) expected[kind] = solve(kind, 1);
    call(NULL);
    for (size_t i = 0; i < CALLERS; i++) pthread_create(&callers[i], NULL, call, (void *)i);
    for (size_t i = 0; i < CALLERS; i++) pthread_join(callers[i], NULL);
    puts("The pool has no race, and gives the bits of one thread.");
    return 0;
}
