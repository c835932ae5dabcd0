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
    int pthread_join(pthread_t thread, void** result)
    int pthread_atfork(void* before, void* in_parent, void (*in_child)() noexcept nogil)
    int pthread_mutex_init(pthread_mutex_t* mutex, void* attributes)
    int pthread_mutex_lock(pthread_mutex_t* mutex)
    int pthread_mutex_unlock(pthread_mutex_t* mutex)
    int pthread_cond_init(pthread_cond_t* condition, void* attributes)
    int pthread_cond_wait(pthread_cond_t* condition, pthread_mutex_t* mutex)
    int pthread_cond_timedwait(pthread_cond_t* condition, pthread_mutex_t* mutex,
                               const timespec* until)
    int pthread_cond_broadcast(pthread_cond_t* condition)
    int sched_yield()

    # Sequentially consistent. A swap and an addition return the old value.
    size_t shared_load(const size_t* place)
    void shared_store(size_t* place, size_t value)
    size_t shared_swap(size_t* place, size_t value)
    size_t shared_add(size_t* place, Py_ssize_t change)
    void relax()  # For the body of a spin.

    const bint HAS_OPENMP
    const long IDLE_MILLISECONDS  # After which a team should end.
    int omp_get_max_threads()
    int usable_cores()
    size_t caller_key()  # A hash of this thread and its CPU affinity.
    void run_team(int size, void (*run_member)(void*, int) noexcept nogil, void* data)
    long times_displaced()  # How often this thread has had to leave its core to another.
