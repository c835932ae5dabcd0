/* What the threads need from the compiler and the operating system. */
#include <pthread.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#ifndef HAS_THREADS
#define HAS_THREADS 1
#endif

#define shared_load(address) __atomic_load_n(address, __ATOMIC_SEQ_CST)
#define shared_store(address, value) __atomic_store_n(address, value, __ATOMIC_SEQ_CST)
#define shared_swap(address, value) __atomic_exchange_n(address, value, __ATOMIC_SEQ_CST)
#define shared_add(address, value) __atomic_fetch_add(address, value, __ATOMIC_SEQ_CST)

/* For an estimate that any calling thread may overwrite. A lost update costs only time. */
static inline double shared_read(const double *address) {
    double value;
    __atomic_load(address, &value, __ATOMIC_RELAXED);
    return value;
}

static inline void shared_write(double *address, double value) {
    __atomic_store(address, &value, __ATOMIC_RELAXED);
}

typedef struct {
    int cores;
    size_t hash;
    double read_at;
} Affinity;

static __thread Affinity own_affinity;
static __thread int own_limit;

#if defined(__x86_64__)
#define relax() __builtin_ia32_pause()
#elif defined(__aarch64__)
#define relax() __asm__ volatile("yield")
#else
#define relax() ((void)0)
#endif

static int usable_cores(size_t *hash) {
#ifdef __linux__
    union {
        cpu_set_t cores;
        size_t words[sizeof(cpu_set_t) / sizeof(size_t)];
    } own;
    if (!sched_getaffinity(0, sizeof own, &own.cores)) {
        for (size_t i = 0; i < sizeof own / sizeof *hash; i++) *hash = *hash * 1000003 + own.words[i];
        return CPU_COUNT(&own.cores);
    }
#endif
    return (int)sysconf(_SC_NPROCESSORS_ONLN);
}

static long times_displaced(void) {
#ifdef RUSAGE_THREAD
    struct rusage usage;
    if (!getrusage(RUSAGE_THREAD, &usage)) return usage.ru_nivcsw;
#endif
    return 0;
}
