/* What the library needs that Cython cannot say. */
#include "cgcore_c/system/system.h"

/* Only the library links the builds of the passes with the core. Python imports them. */
WEAK void *cgcore_scalar_build(void);
WEAK void *cgcore_baseline_build(void);
WEAK void *cgcore_avx2_build(void);
WEAK void *cgcore_avx512_build(void);

/* The two halves of a b, one over the other. */
static inline unsigned long long folded_product(unsigned long long a, unsigned long long b) {
#ifdef __SIZEOF_INT128__
    unsigned __int128 product = (unsigned __int128)a * b;
    return (unsigned long long)product ^ (unsigned long long)(product >> 64);
#else
    return a * b ^ (a << 32 | a >> 32) * (b << 32 | b >> 32);
#endif
}

static Once library_prepared = ONCE_INITIALIZER;
static Mutex store_mutex = MUTEX_INITIALIZER;

/* gfortran's FLUSH and FPUTC, if the program has them. */
WEAK void _gfortran_flush_i4(int *unit);
WEAK int _gfortran_fputc(const int *unit, char *character, size_t length);
#define flush_unit from_gfortran(_gfortran_flush_i4)
#define put_on_unit from_gfortran(_gfortran_fputc)

/* The COMMON blocks of L-BFGS and CG+. gfortran aligns a block for the widest vectors of its
   target, and the linker warns of less. */
struct { int mp, lp; double gtol, stpmin, stpmax; } lb3_ __attribute__((aligned(64))) = {
    6, 6, 0.9, 1e-20, 1e20
};
struct { int mp, lp; } cgdd_ __attribute__((aligned(64))) = {6, 6};
struct { int iter, nfun; } runinf_ __attribute__((aligned(64))) = {0, 0};
