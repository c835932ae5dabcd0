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
#define omp_get_proc_bind() 0
#endif

/* LLVM's runtime keeps a team's threads after its end, and leaks a little for each leader. */
#ifdef KMP_VERSION_MAJOR
#define IDLE_MILLISECONDS 10000
#else
#define IDLE_MILLISECONDS 100
#endif

#if defined(_OPENMP) && defined(__linux__)
#include <sys/resource.h>
typedef cpu_set_t Cores;
#define read_cores(cores) !sched_getaffinity(0, sizeof(Cores), cores)
#define count_cores(cores) CPU_COUNT(cores)
#define keep_to_cores(cores) sched_setaffinity(0, sizeof(Cores), cores)

static long times_displaced(void) {
    struct rusage usage;
    return getrusage(RUSAGE_THREAD, &usage) ? 0 : usage.ru_nivcsw;
}
#else
typedef size_t Cores;
#define read_cores(cores) ((void)(cores), 0)
#define count_cores(cores) 0
#define keep_to_cores(cores) ((void)0)
#define times_displaced() 0L
#endif

static int usable_cores(void) {
    /* LLVM's runtime reads the affinity only once. A bound thread's says nothing of the rest. */
    Cores cores;
    return !omp_get_proc_bind() && read_cores(&cores) ? count_cores(&cores) : omp_get_num_procs();
}

static size_t caller_key(void) {
    union {
        Cores cores;
        size_t words[sizeof(Cores) / sizeof(size_t)];
    } own;
    size_t key = (size_t)pthread_self();
    if (read_cores(&own.cores))
        for (size_t i = 0; i < sizeof own / sizeof key; i++) key = key * 1000003 + own.words[i];
    return key;
}

/* Cython's parallel() asks about the GIL, which a thread unknown to Python cannot do safely. */
static void run_team(int size, void (*run_member)(void *, int), void *data) {
#ifdef _OPENMP
    Cores cores; /* LLVM's runtime gives its threads the affinity that the process began with. */
    int inherited = read_cores(&cores);
#ifdef KMP_VERSION_MAJOR
    kmp_set_blocktime(0); /* Or they would go on spinning after the team's end. */
#endif
#pragma omp parallel num_threads(size)
    {
        if (inherited && !omp_get_proc_bind()) keep_to_cores(&cores);
        run_member(data, omp_get_thread_num());
    }
#endif
}
