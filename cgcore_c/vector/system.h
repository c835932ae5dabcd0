/* What the threads of the passes need from OpenMP, the compiler and the operating system. */
#include <pthread.h>
#include <sched.h>

#define shared_load(place) __atomic_load_n(place, __ATOMIC_SEQ_CST)
#define shared_store(place, value) __atomic_store_n(place, value, __ATOMIC_SEQ_CST)
#define shared_swap(place, value) __atomic_exchange_n(place, value, __ATOMIC_SEQ_CST)
#define shared_add(place, value) __atomic_fetch_add(place, value, __ATOMIC_SEQ_CST)

#if defined(__x86_64__)
#define relax() __builtin_ia32_pause()
#elif defined(__aarch64__)
#define relax() __asm__ volatile("yield")
#else
#define relax() ((void)0)
#endif

#ifdef _OPENMP
#include <omp.h>
#define HAS_OPENMP 1
#else
#define HAS_OPENMP 0
#define omp_get_max_threads() 1
#define omp_get_num_procs() 1
#endif

/* Cython's parallel() asks about the GIL, which a thread unknown to Python cannot do safely. */
static void run_team(int size, void (*run_member)(void *, int), void *data) {
#ifdef KMP_VERSION_MAJOR
    kmp_set_blocktime(0); /* LLVM's threads would go on spinning after the team's end. */
#endif
#ifdef _OPENMP
#pragma omp parallel num_threads(size)
    run_member(data, omp_get_thread_num());
#endif
}

static int usable_cores(void) {
#if defined(_OPENMP) && defined(__linux__)
    /* LLVM's runtime reads the affinity only once. A bound thread's says nothing of the rest. */
    cpu_set_t cores;
    if (!omp_get_proc_bind() && !sched_getaffinity(0, sizeof cores, &cores))
        return CPU_COUNT(&cores);
#endif
    return omp_get_num_procs();
}

#ifdef __linux__
#include <sys/resource.h>
static long times_displaced(void) {
    struct rusage usage;
    return getrusage(RUSAGE_THREAD, &usage) ? 0 : usage.ru_nivcsw;
}
#else
#define times_displaced() 0L
#endif
