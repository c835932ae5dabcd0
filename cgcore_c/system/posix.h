/* Linux, macOS and other POSIX systems. */
#include <pthread.h>
#include <sched.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#ifndef CLOCK_MONOTONIC_COARSE
#define CLOCK_MONOTONIC_COARSE CLOCK_MONOTONIC
#endif

static inline double seconds_on(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

#define seconds_now() seconds_on(CLOCK_MONOTONIC)
#define coarse_seconds_now() seconds_on(CLOCK_MONOTONIC_COARSE)
#define processor_seconds() seconds_on(CLOCK_PROCESS_CPUTIME_ID)

static inline unsigned long long calendar_ticks(void) {
    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    return time.tv_sec * 1000000000ULL + time.tv_nsec;
}

#define process_id() getpid()
#define thread_id() ((size_t)pthread_self())
#define at_fork pthread_atfork
#define READ_MODE "re"

#ifdef __linux__
#define HAS_CONTROL_GROUPS 1
#else
#define HAS_CONTROL_GROUPS 0
#endif

typedef pthread_once_t Once;
#define ONCE_INITIALIZER PTHREAD_ONCE_INIT
#define run_once pthread_once

typedef pthread_mutex_t Mutex;
#define MUTEX_INITIALIZER PTHREAD_MUTEX_INITIALIZER
#define create_mutex(mutex) pthread_mutex_init(mutex, NULL)
#define lock_mutex pthread_mutex_lock
#define unlock_mutex pthread_mutex_unlock

typedef pthread_cond_t Condition;
#define create_condition(condition) pthread_cond_init(condition, NULL)
#define wake_all pthread_cond_broadcast

static inline int await_waking(Condition *condition, Mutex *mutex, double seconds) {
    unsigned long long ticks = calendar_ticks() + (unsigned long long)(1e9 * seconds);
    struct timespec until = {ticks / 1000000000, ticks % 1000000000};
    return !pthread_cond_timedwait(condition, mutex, &until);
}

static inline int start_thread(void *(*run)(void *), void *data) {
    pthread_t thread;
    if (pthread_create(&thread, NULL, run, data)) return 0;
    pthread_detach(thread);
    return 1;
}

#define yield_core sched_yield

static inline void nap(double seconds) {
    nanosleep(&(struct timespec){0, (long)(1e9 * seconds)}, NULL);
}

static inline size_t times_displaced(void) {
#ifdef RUSAGE_THREAD
    struct rusage usage;
    if (!getrusage(RUSAGE_THREAD, &usage)) return usage.ru_nivcsw;
#endif
    return 0;
}

static inline int usable_cores(size_t *hash) {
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

/* A routine of gfortran's library, which is declared WEAK, or null. */
#define from_gfortran(name) name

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
