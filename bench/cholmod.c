/* CHOLMOD behind three calls, for test_factor.py. */
#include <string.h>
#include <suitesparse/cholmod.h>

static cholmod_common common;
static cholmod_sparse matrix;
static cholmod_factor *factor;

/* The ordering is CHOLMOD_AMD or CHOLMOD_METIS. Returns the entries of L, without padding. */
double analyse(int n, int *start, int *row, double *value, int ordering) {
    cholmod_start(&common);
    common.nmethods = 1;
    common.method[0].ordering = ordering;
    matrix = (cholmod_sparse){.nrow = n, .ncol = n, .nzmax = start[n], .p = start, .i = row,
                              .x = value, .stype = 1, .itype = CHOLMOD_INT, .xtype = CHOLMOD_REAL,
                              .dtype = CHOLMOD_DOUBLE, .sorted = 1, .packed = 1};
    factor = cholmod_analyze(&matrix, &common);
    return common.lnz;
}

void compute(void) { cholmod_factorize(&matrix, factor, &common); }

void solve(double *v) {
    size_t n = matrix.nrow;
    cholmod_dense b = {.nrow = n, .ncol = 1, .nzmax = n, .d = n, .x = v, .xtype = CHOLMOD_REAL,
                       .dtype = CHOLMOD_DOUBLE};
    cholmod_dense *x = cholmod_solve(CHOLMOD_A, factor, &b, &common);
    memcpy(v, x->x, n * sizeof *v);
    cholmod_free_dense(&x, &common);
}
