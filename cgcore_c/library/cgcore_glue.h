/* What the library needs that Cython cannot say. */
#include <fenv.h>
#include <pthread.h>

#define WEAK __attribute__((weak))

/* Only the library links the builds of the passes with the core. Python imports them. */
WEAK void *cgcore_scalar_build(void);
WEAK void *cgcore_baseline_build(void);
WEAK void *cgcore_avx2_build(void);
WEAK void *cgcore_avx512_build(void);

/* A program may trap on overflow, flush small numbers to zero or report raised flags when it stops.
   The solver runs in the default mode, and leaves the caller's as it was. */
#ifdef __x86_64__
typedef unsigned FloatMode;
#define save_and_reset(mode) (*(mode) = __builtin_ia32_stmxcsr(), __builtin_ia32_ldmxcsr(0x1f80))
#define set_mode(mode) __builtin_ia32_ldmxcsr(*(mode))
#else
typedef fenv_t FloatMode;
#define save_and_reset(mode) (fegetenv(mode), fesetenv(FE_DFL_ENV))
#define set_mode(mode) fesetenv(mode)
#endif
#define keep_order() __asm__ volatile("" ::: "memory")
#define use_default_floats(mode) do { save_and_reset(mode); keep_order(); } while (0)
#define restore_floats(mode) do { keep_order(); set_mode(mode); } while (0)

/* The two halves of a b, one over the other. */
static inline unsigned long long folded_product(unsigned long long a, unsigned long long b) {
#ifdef __SIZEOF_INT128__
    unsigned __int128 product = (unsigned __int128)a * b;
    return (unsigned long long)product ^ (unsigned long long)(product >> 64);
#else
    return a * b ^ (a << 32 | a >> 32) * (b << 32 | b >> 32);
#endif
}

static pthread_once_t library_prepared = PTHREAD_ONCE_INIT;
static pthread_mutex_t store_mutex = PTHREAD_MUTEX_INITIALIZER;

/* gfortran's FLUSH and FPUTC, if the program has them. */
WEAK void _gfortran_flush_i4(int *unit);
WEAK int _gfortran_fputc(const int *unit, char *character, size_t length);

/* libgfortran refers to these weakly, and calls them once a program has any thread function. A
   static link takes only what something refers to strongly, and would leave them null. */
static inline void require_thread_functions(void) {
    static void *const functions[] = {
        pthread_cond_broadcast, pthread_cond_destroy, pthread_cond_init, pthread_cond_signal,
        pthread_cond_wait, pthread_create, pthread_equal, pthread_getspecific, pthread_join,
        pthread_key_create, pthread_key_delete, pthread_mutex_destroy, pthread_mutex_init,
        pthread_mutex_lock, pthread_mutex_trylock, pthread_mutex_unlock, pthread_rwlock_destroy,
        pthread_rwlock_init, pthread_rwlock_rdlock, pthread_rwlock_tryrdlock,
        pthread_rwlock_trywrlock, pthread_rwlock_unlock, pthread_rwlock_wrlock, pthread_self,
        pthread_setspecific
    };
    __asm__ volatile("" : : "r"(functions));
}

/* The COMMON blocks of L-BFGS and CG+, and the BLOCK DATA units that drivers declare EXTERNAL.
   gfortran aligns a block for the widest vectors of its target, and the linker warns of less. */
struct { int mp, lp; double gtol, stpmin, stpmax; } lb3_ __attribute__((aligned(64))) = {
    6, 6, 0.9, 1e-20, 1e20
};
struct { int mp, lp; } cgdd_ __attribute__((aligned(64))) = {6, 6};
struct { int iter, nfun; } runinf_ __attribute__((aligned(64))) = {0, 0};
WEAK void lb2_(void) {}
WEAK void cgcd_(void) {}
WEAK void timer_(double *seconds); /* A program may well have its own. */
