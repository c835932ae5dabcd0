# The threads that help one caller. It posts a task, starts on it at once, and waits only for
# helpers that have joined it. So a task must come out right with any of the helpers, or none.

ctypedef void (*TeamTask)(void* data, int member) noexcept nogil

# Seconds, tuned on solves of 2e4 to 1e6 variables on two cores.
cdef const double SPIN = 2e-5  # It bridges the passes between two evaluations.
cdef const double CALLER_SPIN = 2e-4  # A helper that takes longer has lost its core.
cdef const double GIVE_WAY = 0.03  # A helper that was in the way sleeps at once for this long.
cdef const double LONGEST_SLEEP = 0.1  # A helper that sleeps for this long ends.

cdef enum:
    OPEN = 1
    MEMBER = 2
    MAX_TEAMS = 64

cdef struct Team:
    size_t taken  # By a caller, for one task.
    size_t key  # Of the caller, its CPU affinity, which helpers inherit, and the size.
    size_t size, living, has_sleepers
    # A line takes as long to reach another core as a thousand elements take to sum. So what the
    # idle helpers watch, what the caller watches and what neither does lie apart.
    char[128] before_post
    size_t posted
    TeamTask task
    void* data
    char[128] before_door
    size_t door  # OPEN while helpers may join the task, plus MEMBER for each that is at it.
    char[128] after_door
    system.Mutex mutex
    system.Condition news
    char is_alive[MAX_THREADS]

cdef Team teams[MAX_TEAMS]
cdef size_t core_quota  # In whole cores. It is read when the first helper starts.


cdef bint spin_for_news(const Team* team, size_t seen) noexcept nogil:
    cdef double until = now() + SPIN
    while shared_load(&team.posted) == seen and now() < until:
        system.relax()
    return shared_load(&team.posted) != seen


cdef bint stay_awake(const Team* team, size_t seen) noexcept nogil:
    """Wait through a quick objective. Return False if another thread wants the core."""
    cdef double until = now() + min(longest_awake, LONGEST_SLEEP)
    cdef size_t displaced = system.times_displaced()
    while now() < until:
        system.yield_core()
        if system.times_displaced() != displaced:
            return False
        if spin_for_news(team, seen):
            break
    return True


cdef bint sleep_for_news(Team* team, size_t seen) noexcept nogil:
    cdef bint late = False
    system.lock_mutex(&team.mutex)
    while not late:
        shared_store(&team.has_sleepers, True)  # Before looking, or the caller could miss it.
        if shared_load(&team.posted) != seen:
            break
        late = not system.await_waking(&team.news, &team.mutex, LONGEST_SLEEP)
    system.unlock_mutex(&team.mutex)
    return shared_load(&team.posted) != seen


cdef void* run_helper(void* number) noexcept nogil:
    cdef Team* team = &teams[<size_t>number // MAX_THREADS]
    cdef int member = <size_t>number % MAX_THREADS
    cdef double idle_since, last_wait = 0.0, giving_way_until = 0.0
    cdef size_t seen
    while True:
        seen = shared_load(&team.posted)
        if shared_add(&team.door, MEMBER) & OPEN:
            team.task(team.data, member)
        shared_add(&team.door, -MEMBER)
        if spin_for_news(team, seen):
            continue
        idle_since = now()
        # Under a container's quota, the time spent awake would be taken from the caller.
        if last_wait < longest_awake and team.size <= shared_load(&core_quota):
            if idle_since > giving_way_until and not stay_awake(team, seen):
                giving_way_until = now() + GIVE_WAY
        if shared_load(&team.posted) == seen and not sleep_for_news(team, seen):
            break
        last_wait = now() - idle_since
    shared_store(&team.is_alive[member], False)
    shared_add(&team.living, -1)
    return NULL


cdef Team* take_team(size_t size, double time) noexcept nogil:
    """Return the caller's team of this size, or else a vacant one, or NULL."""
    cdef size_t key = system.thread_id() + size
    cdef Team* team
    cdef int i
    key += affinity_since(time - AFFINITY_LIFE).hash
    for i in range(2 * MAX_TEAMS):
        team = &teams[i % MAX_TEAMS]
        if (i >= MAX_TEAMS or shared_load(&team.key) == key) and not shared_swap(&team.taken, 1):
            if not team.size:
                system.create_mutex(&team.mutex)
                system.create_condition(&team.news)
            if not shared_load(&team.living):
                shared_store(&team.key, key)
                team.size = size
            if team.key == key and team.size == size:
                return team
            shared_store(&team.taken, False)
    return NULL


cdef void start_helpers(Team* team) noexcept nogil:
    cdef double quota = INFINITY
    cdef size_t member, first = (team - &teams[0]) * MAX_THREADS
    if not shared_load(&core_quota):
        if system.HAS_CONTROL_GROUPS:
            quota = group_limit(False, "/sys/fs/cgroup", "/proc/self/cgroup")
        shared_store(&core_quota, <size_t>min(max(quota, 1.0), <double>MAX_THREADS))
    for member in range(1, team.size):
        if shared_swap(&team.is_alive[member], True):
            continue
        shared_add(&team.living, 1)
        if not system.start_thread(run_helper, <void*>(first + member)):
            shared_store(&team.is_alive[member], False)
            shared_add(&team.living, -1)
            return
    # A new thread may wait for milliseconds behind this one. Once it has run and gone to sleep,
    # it is woken on an idle core.
    system.yield_core()


cdef void wait_for_members(const Team* team) noexcept nogil:
    cdef double spin_until = now() + CALLER_SPIN
    while shared_load(&team.door):
        if now() < spin_until:
            system.relax()
        else:
            system.nap(SPIN)


cdef void run_with_helpers(int size, TeamTask task, void* data, double time) noexcept nogil:
    """Run the task as member 0, and let members 1 to size - 1 join it, perhaps more than once."""
    cdef Team* team = take_team(size, time)
    if team == NULL:
        task(data, 0)
        return
    team.task, team.data = task, data
    shared_add(&team.door, OPEN)
    shared_add(&team.posted, 1)
    if shared_swap(&team.has_sleepers, False):
        system.lock_mutex(&team.mutex)  # A helper that is about to sleep holds it.
        system.unlock_mutex(&team.mutex)
        system.wake_all(&team.news)
    if shared_load(&team.living) + 1 < team.size:
        start_helpers(team)
    task(data, 0)
    if shared_add(&team.door, -OPEN) != OPEN:
        wait_for_members(team)
    shared_store(&team.taken, False)


cdef void forget_teams() noexcept nogil:
    """A forked child has none of its parent's helpers, and starts its own."""
    memset(teams, 0, sizeof(teams))
