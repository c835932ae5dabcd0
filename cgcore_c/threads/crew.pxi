# The threads that help one caller. They are an OpenMP team, but not the caller's own, since the
# leader of a team must wait for every member to wake and finish. The caller posts a task, starts
# on it at once, and waits only for helpers that have joined it. So a task must come out right
# with any of the helpers, or none. The team's leader just ends it once the tasks stop coming.

ctypedef void (*Task)(void* data, int member) noexcept nogil

cdef enum:
    MOST_CREWS = 64
    NAP_NANOSECONDS = 20_000

ctypedef struct Crew:
    size_t taken  # By a caller, for one task.
    size_t caller  # The key of the thread, and of its affinity, that the crew was hired for.
    size_t size  # The helpers and the caller, or 0 while there are no threads.
    size_t posted  # Counts the tasks.
    size_t is_open, joined  # Whether helpers may still join the task, and how many are at it.
    size_t has_sleepers, is_leaving
    Task task
    void* data
    pthread_mutex_t mutex, gate
    pthread_cond_t news, dismissal

cdef double LONGEST_WAIT_AWAKE = 2e-4
cdef Crew crews[MOST_CREWS]
cdef size_t proven_size = 0

include "helper.pxi"


cdef void notify(Crew* crew, pthread_cond_t* condition) noexcept nogil:
    # A thread that has looked but is not yet asleep holds the mutex.
    system.pthread_mutex_lock(&crew.mutex)
    system.pthread_mutex_unlock(&crew.mutex)
    system.pthread_cond_broadcast(condition)


cdef void dismiss_when_idle(Crew* crew) noexcept nogil:
    cdef timespec until
    cdef long milliseconds
    cdef size_t seen
    system.pthread_mutex_lock(&crew.mutex)
    while not shared_load(&crew.is_leaving):
        seen = shared_load(&crew.posted)
        clock_gettime(CLOCK_REALTIME, &until)
        milliseconds = until.tv_nsec // 1_000_000 + system.IDLE_MILLISECONDS
        until = timespec(until.tv_sec + milliseconds // 1000, milliseconds % 1000 * 1_000_000)
        system.pthread_cond_timedwait(&crew.dismissal, &crew.mutex, &until)
        if not (has_news(crew, seen) or shared_load(&crew.taken)):
            shared_store(&crew.is_leaving, True)
    system.pthread_mutex_unlock(&crew.mutex)
    notify(crew, &crew.news)


cdef void run_member(void* crew, int member) noexcept nogil:
    if member:
        help_until_dismissed(<Crew*>crew, member)
    else:
        dismiss_when_idle(<Crew*>crew)


cdef void* pass_gate(void* gate) noexcept nogil:
    system.pthread_mutex_lock(<pthread_mutex_t*>gate)
    system.pthread_mutex_unlock(<pthread_mutex_t*>gate)
    return NULL


cdef int count_possible_threads(int wanted, pthread_mutex_t* gate) noexcept nogil:
    """Try how many threads can start, since OpenMP ends the process if one of its own cannot."""
    cdef pthread_t threads[MOST_SEGMENTS]
    cdef int i, started = 0
    system.pthread_mutex_lock(gate)
    while started < wanted and system.pthread_create(&threads[started], NULL, pass_gate, gate) == 0:
        started += 1
    system.pthread_mutex_unlock(gate)
    for i in range(started):
        system.pthread_join(threads[i], NULL)
    return started


cdef void* lead(void* data) noexcept nogil:
    cdef Crew* crew = <Crew*>data
    cdef size_t size = shared_load(&crew.size)
    if size > shared_load(&proven_size):
        # The leader is running already, so this leaves one to spare.
        size = max(count_possible_threads(size, &crew.gate), 1)
        shared_store(&proven_size, size)
    system.run_team(size, run_member, crew)
    shared_store(&crew.size, 0)
    return NULL


cdef inline bint is_match(const Crew* crew, size_t size, size_t caller) noexcept nogil:
    return shared_load(&crew.size) == size and (size == 0 or shared_load(&crew.caller) == caller)


cdef Crew* take_crew(size_t size, size_t caller) noexcept nogil:
    """Return the caller's crew of this size, or for 0 a vacant one. Return NULL for none."""
    cdef int i
    for i in range(MOST_CREWS):
        if is_match(&crews[i], size, caller) and not shared_swap(&crews[i].taken, True):
            if is_match(&crews[i], size, caller):
                return &crews[i]
            shared_store(&crews[i].taken, False)
    return NULL


cdef Crew* hire_crew(size_t size, size_t caller) noexcept nogil:
    cdef Crew* crew = take_crew(0, caller)
    cdef pthread_t leader
    if crew == NULL:
        return NULL
    shared_store(&crew.is_leaving, False)
    shared_store(&crew.caller, caller)
    shared_store(&crew.size, size)
    if system.pthread_create(&leader, NULL, lead, crew) != 0:
        shared_store(&crew.size, 0)
        shared_store(&crew.taken, False)
        return NULL
    system.pthread_detach(leader)
    return crew


cdef void wait_for_zero(const size_t* count, double deadline) noexcept nogil:
    cdef timespec nap = timespec(0, NAP_NANOSECONDS)
    cdef double awake_until = now() + LONGEST_WAIT_AWAKE
    while shared_load(count) and now() < deadline:
        if now() < awake_until:
            system.relax()
        else:  # The other thread has lost its core, and may need this one.
            nanosleep(&nap, NULL)


cdef void run_with_helpers(int size, Task task, void* data) noexcept nogil:
    """Run the task as member 0, and let members 1 to size - 1 join it, perhaps more than once."""
    cdef size_t caller = system.caller_key()
    cdef Crew* crew = take_crew(size, caller)
    if crew == NULL:
        crew = hire_crew(size, caller)
    if crew == NULL:
        task(data, 0)
        return
    crew.task, crew.data = task, data
    shared_store(&crew.is_open, True)
    shared_add(&crew.posted, 1)
    if shared_swap(&crew.has_sleepers, False):
        notify(crew, &crew.news)
    task(data, 0)
    shared_store(&crew.is_open, False)
    wait_for_zero(&crew.joined, INFINITY)
    shared_store(&crew.taken, False)


cdef void prepare_crews() noexcept nogil:
    cdef int i
    for i in range(MOST_CREWS):
        system.pthread_mutex_init(&crews[i].mutex, NULL)
        system.pthread_mutex_init(&crews[i].gate, NULL)
        system.pthread_cond_init(&crews[i].news, NULL)
        system.pthread_cond_init(&crews[i].dismissal, NULL)


cdef void dismiss_crews() noexcept nogil:
    cdef double deadline = now() + 1.0
    cdef int i
    for i in range(MOST_CREWS):
        shared_store(&crews[i].is_leaving, True)
        notify(&crews[i], &crews[i].dismissal)
        wait_for_zero(&crews[i].size, deadline)
