from posix.time cimport timespec


cdef extern from "cgcore_c/threads/system.h" nogil:
    ctypedef struct pthread_t:
        pass
    ctypedef struct pthread_mutex_t:
        pass
    ctypedef struct pthread_cond_t:
        pass
    int pthread_create(pthread_t* thread, void* attributes, void* (*run)(void*) noexcept nogil,
                       void* data)
    int pthread_detach(pthread_t thread)
    size_t pthread_self()
    int pthread_atfork(void* before, void* in_parent, void (*in_child)() noexcept nogil)
    int pthread_mutex_init(pthread_mutex_t* mutex, void* attributes)
    int pthread_mutex_lock(pthread_mutex_t* mutex)
    int pthread_mutex_unlock(pthread_mutex_t* mutex)
    int pthread_cond_init(pthread_cond_t* condition, void* attributes)
    int pthread_cond_timedwait(pthread_cond_t* condition, pthread_mutex_t* mutex,
                               const timespec* until)
    int pthread_cond_broadcast(pthread_cond_t* condition)
    int sched_yield()

    # Sequentially consistent, on an integer of any size. The last two return the old value.
    size_t shared_load(const void* address)
    void shared_store(void* address, size_t value)
    double shared_read(const double* address)
    void shared_write(double* address, double value)
    size_t shared_swap(void* address, size_t value)
    size_t shared_add(size_t* address, Py_ssize_t change)
    void relax()  # For the body of a spin.

    const bint HAS_THREADS
    ctypedef struct Affinity:
        int cores
        size_t hash
        double read_at
    Affinity own_affinity  # Each thread has its own, of these two.
    int own_limit
    int usable_cores(size_t* hash)  # Counts this thread's CPU affinity, and mixes it into the hash.
    long times_displaced()  # How often this thread has had to leave its core to another.
