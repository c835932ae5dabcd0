cdef extern from "cgcore_c/system/system.h" nogil:
    # Clocks, in seconds. The coarse one is good to 16 ms, and cheap enough for every evaluation.
    double now "seconds_now" ()
    double coarse_now "coarse_seconds_now" ()
    unsigned long long calendar_ticks()

    size_t process_id()
    void at_fork(void* before, void* in_parent, void (*in_child)() noexcept nogil)
    const char* READ_MODE  # For fopen. A child process does not inherit the file.
    const bint HAS_CONTROL_GROUPS
    int strcasecmp(const char* a, const char* b)

    const bint HAS_THREADS
    size_t thread_id()
    bint start_thread(void* (*run)(void*) noexcept nogil, void* data)  # It is never joined.
    void yield_core()
    void nap(double seconds)  # Leave the core to others for about so long, which is under 1 ms.
    size_t times_displaced()  # How often this thread has had to leave its core to another.
    void require_thread_functions()  # For a static link with gfortran's library.

    ctypedef struct Affinity:
        int cores
        size_t hash
        double read_at
    Affinity own_affinity  # Each thread has its own, of these two.
    int own_limit
    int usable_cores(size_t* hash)  # Counts this thread's CPU affinity, and mixes it into the hash.

    ctypedef struct Once:
        pass
    void run_once(Once* once, void (*function)() noexcept nogil)

    ctypedef struct Mutex:
        pass
    void create_mutex(Mutex* mutex)
    void lock_mutex(Mutex* mutex)
    void unlock_mutex(Mutex* mutex)

    ctypedef struct Condition:
        pass
    void create_condition(Condition* condition)
    bint await_waking(Condition* condition, Mutex* mutex, double seconds)  # False at the time-out.
    void wake_all(Condition* condition)

    # Sequentially consistent, on an integer of any size. The last two return the old value.
    size_t shared_load(const void* address)
    void shared_store(void* address, size_t value)
    size_t shared_swap(void* address, size_t value)
    size_t shared_add(size_t* address, Py_ssize_t change)
    # For an estimate that any calling thread may overwrite. A lost update costs only time.
    double shared_read(const double* address)
    void shared_write(double* address, double value)
    void relax()  # For the body of a spin.

    const bint HAS_AVX2, HAS_AVX512

    # A program may trap on overflow, flush small numbers to zero or report raised flags when it
    # stops. The library runs in the default mode, and leaves the caller's as it was.
    ctypedef struct FloatMode:
        pass
    void use_default_floats(FloatMode* saved)
    void restore_floats(FloatMode* saved)
