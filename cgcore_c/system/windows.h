/* Windows, through its own threads, so that no pthreads DLL is needed. */
#define WIN32_LEAN_AND_MEAN
#define NOGDI
#define NOUSER
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <process.h>
#include <windows.h>
#undef near
#undef far

static inline double seconds_now(void) {
    LARGE_INTEGER count, frequency;
    QueryPerformanceCounter(&count);
    QueryPerformanceFrequency(&frequency);
    return (double)count.QuadPart / frequency.QuadPart;
}

#define coarse_seconds_now() (1e-3 * GetTickCount64())

static inline unsigned long long ticks_in(FILETIME time) { /* Of 100 ns. */
    return (unsigned long long)time.dwHighDateTime << 32 | time.dwLowDateTime;
}

static inline double processor_seconds(void) {
    FILETIME created, ended, kernel, user;
    GetProcessTimes(GetCurrentProcess(), &created, &ended, &kernel, &user);
    return 1e-7 * (ticks_in(kernel) + ticks_in(user));
}

static inline unsigned long long calendar_ticks(void) {
    FILETIME time;
    GetSystemTimeAsFileTime(&time);
    return ticks_in(time);
}

#define process_id GetCurrentProcessId
/* These are small numbers, which must not be mistaken for one another when a count is added. */
#define thread_id() ((size_t)GetCurrentThreadId() << 32)
#define at_fork(before, in_parent, in_child) ((void)0)
#define READ_MODE "rN" /* The "e" of POSIX would end the process. */
#define HAS_CONTROL_GROUPS 0

typedef INIT_ONCE Once;
#define ONCE_INITIALIZER INIT_ONCE_STATIC_INIT

static inline void run_once(Once *once, void (*function)(void)) {
    BOOL is_first;
    if (InitOnceBeginInitialize(once, 0, &is_first, NULL) && is_first) {
        function();
        InitOnceComplete(once, 0, NULL);
    }
}

typedef SRWLOCK Mutex;
#define MUTEX_INITIALIZER SRWLOCK_INIT
#define create_mutex InitializeSRWLock
#define lock_mutex AcquireSRWLockExclusive
#define unlock_mutex ReleaseSRWLockExclusive

typedef CONDITION_VARIABLE Condition;
#define create_condition InitializeConditionVariable
#define wake_all WakeAllConditionVariable
#define await_waking(condition, mutex, seconds) \
    SleepConditionVariableSRW(condition, mutex, (DWORD)(1e3 * (seconds)), 0)

static inline int start_thread(void *(*run)(void *), void *data) {
    HMODULE own; /* Idle threads outlive a solve, so their code must never be unloaded. */
    GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_PIN | GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS,
                       (LPCWSTR)run, &own);
    /* 64-bit Windows has one calling convention, and this result is ignored. */
    return _beginthread((void (*)(void *))run, 0, data) != (uintptr_t)-1;
}

/* Windows does not count a thread's pre-emptions, but it says whether a yield was taken up. */
static __thread size_t yields_taken __attribute__((unused));
#define yield_core() (yields_taken += SwitchToThread() != 0)
#define times_displaced() yields_taken

#define nap(seconds) Sleep(0) /* Any longer sleep lasts up to 16 ms. */

/* A new thread runs in its process's processor group, which has at most 64 cores. */
static inline int usable_cores(size_t *hash) {
    DWORD_PTR own, all;
    if (!GetProcessAffinityMask(GetCurrentProcess(), &own, &all) || !own)
        return (int)GetActiveProcessorCount(0);
    *hash = *hash * 1000003 + own;
    return __builtin_popcountll(own);
}

/* A weak reference would not reach into a DLL. */
#define from_gfortran(name) \
    ((__typeof__(&name))(void *)GetProcAddress(GetModuleHandleW(L"libgfortran-5.dll"), #name))

#define require_thread_functions() ((void)0)
