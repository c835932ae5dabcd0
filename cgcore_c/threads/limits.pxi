# What the environment and Linux's control groups allow this process.

from libc.stdio cimport FILE, fclose, fgets, fopen, fscanf, sscanf
from libc.stdlib cimport getenv, strtol
from libc.string cimport strchr, strrchr, strstr

from cgcore_c.system.system cimport strcasecmp


cdef enum:
    MAX_THREADS = 256
    ANY_COUNT = 1 << 30
    PATH_SIZE = 4096

cdef const double AFFINITY_LIFE = 1e-3  # Seconds. A short pass cannot afford the system call.

cdef int default_threads, max_threads
cdef double longest_awake


cdef double read_limit(const char* root, const char* controller, const char* group,
                       const char* name, double missing) noexcept nogil:
    """Return a file's number, over its second if it has two."""
    cdef char[2 * PATH_SIZE] path
    cdef long long amount = 0, period = 1
    snprintf(path, sizeof(path), "%s/%s%s/%s", root, controller, group, name)
    cdef FILE* file = fopen(path, system.READ_MODE)
    if file != NULL:
        fscanf(file, "%lld %lld", &amount, &period)
        fclose(file)
    return <double>amount / period if amount > 0 and period > 0 else missing


cdef double limit_along(const char* root, char* group, bint of_memory) noexcept nogil:
    """Return the tightest limit on the group and those around it, in versions 2 and 1."""
    cdef double limit = read_limit(root, "", group, "memory.max" if of_memory else "cpu.max",
                                   INFINITY)
    if of_memory:
        limit = min(limit, read_limit(root, "memory", group, "memory.limit_in_bytes", INFINITY))
    else:
        limit = min(limit, read_limit(root, "cpu", group, "cpu.cfs_quota_us", INFINITY)
                    / read_limit(root, "cpu", group, "cpu.cfs_period_us", 1.0))
    if strchr(group, c"/") == NULL:
        return limit
    strrchr(group, c"/")[0] = 0
    return min(limit, limit_along(root, group, of_memory))


cpdef double group_limit(bint of_memory, const char* root,
                         const char* membership) noexcept nogil:
    """Return the bytes, or the cores' worth of time, that the process's control groups allow."""
    cdef char[PATH_SIZE] line, group
    cdef FILE* file = fopen(membership, system.READ_MODE)
    group[0] = 0
    while file != NULL and fgets(line, PATH_SIZE, file) != NULL:
        # Version 1 has lines like "4:cpu,cpuacct:/job", which outrank version 2's "0::/job".
        if (
            strstr(line, ":memory:") if of_memory
            else strstr(line, ":cpu:") or strstr(line, "cpuacct")
        ) or not group[0] and strstr(line, "::/"):
            sscanf(line, "%*[^/]%4095[^\n]", group)
    if file != NULL:
        fclose(file)
    return limit_along(root, group, of_memory)


cdef int count_in(const char* variable) noexcept nogil:
    cdef Py_ssize_t count = strtol(getenv(variable), NULL, 10) if getenv(variable) else 0
    return count if 0 < count < ANY_COUNT else ANY_COUNT


cdef void read_limits() noexcept nogil:
    global default_threads, max_threads, longest_awake
    cdef char[16] policy
    policy[0] = 0
    if getenv("OMP_WAIT_POLICY"):
        sscanf(getenv("OMP_WAIT_POLICY"), "%15s", policy)
    # After a wait of more than 2 ms, the time to wake is a few percent of it at most.
    longest_awake = (
        0.0 if not strcasecmp(policy, "passive") else 2e-3 if strcasecmp(policy, "active")
        else INFINITY
    )
    default_threads = count_in("OMP_NUM_THREADS")
    max_threads = min(count_in("OMP_THREAD_LIMIT"), <int>MAX_THREADS) if has_threads() else 1


cpdef bint has_threads() noexcept nogil:
    return system.HAS_THREADS


cpdef double seconds_awake() noexcept nogil:
    """Return how long an idle helper may stay awake."""
    return longest_awake


cdef const system.Affinity* affinity_since(double time) noexcept nogil:
    """Return the calling thread's CPU affinity, as it was at that time or later."""
    cdef system.Affinity* affinity = &system.own_affinity
    if affinity.read_at <= time:
        affinity.hash, affinity.read_at = 0, now()
        affinity.cores = system.usable_cores(&affinity.hash)
    return affinity


cdef int threads_allowed_since(double time) noexcept nogil:
    cdef int wanted = min(system.own_limit or default_threads, affinity_since(time).cores)
    return max(wanted, 1) if has_threads() else 1


cpdef int available_threads() noexcept nogil:
    """Return the threads that the calling thread's limit and CPU affinity allow."""
    return threads_allowed_since(INFINITY)


cpdef void limit_threads(int count) noexcept nogil:
    """Replace OMP_NUM_THREADS for the calling thread, as omp_set_num_threads would."""
    system.own_limit = max(count, 1)


cdef public int cgcore_thread_limit() noexcept nogil:
    """Return that limit. threadpoolctl tells this module from others by the symbol."""
    cdef int limit = system.own_limit or default_threads
    return limit if limit < ANY_COUNT else affinity_since(INFINITY).cores
