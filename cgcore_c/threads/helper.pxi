# How a helper waits for tasks. Waking it takes as long as a short pass, so it stays awake through
# a quick objective, but only while no other thread wants its core.

from cgcore_c.threads.allowance import core_quota, longest_linger


cdef double BRIEF_SPIN = 2e-5  # Seconds that bridge the passes between two evaluations.
cdef double LONGEST_LINGER = longest_linger()
cdef double CORE_QUOTA = core_quota()

cdef enum:
    MOST_ABSTENTIONS = 1000

ctypedef struct Patience:
    double last_wait
    int abstentions  # Waits to sleep through, because lingering was in another thread's way.
    int sentence  # The last number of them, which grows until lingering does no harm.


cdef inline bint has_news(const Crew* crew, size_t seen) noexcept nogil:
    return shared_load(&crew.posted) != seen or shared_load(&crew.is_leaving)


cdef bint spin_briefly(const Crew* crew, size_t seen) noexcept nogil:
    """Return whether there is news."""
    cdef double until = now() + BRIEF_SPIN
    while not has_news(crew, seen):
        if now() >= until:
            return False
        system.relax()
    return True


cdef void linger(const Crew* crew, size_t seen, Patience* patience) noexcept nogil:
    cdef double until = now() + LONGEST_LINGER
    cdef long displaced = system.times_displaced()
    while now() < until:
        system.sched_yield()
        if system.times_displaced() != displaced:
            patience.sentence = min(4 * patience.sentence + 1, <int>MOST_ABSTENTIONS)
            patience.abstentions = patience.sentence
            return
        if spin_briefly(crew, seen):
            break
    patience.sentence = 0


cdef void sleep_until_news(Crew* crew, size_t seen) noexcept nogil:
    system.pthread_mutex_lock(&crew.mutex)
    while True:
        shared_store(&crew.has_sleepers, True)  # Before looking, or the caller could miss it.
        if has_news(crew, seen):
            break
        system.pthread_cond_wait(&crew.news, &crew.mutex)
    system.pthread_mutex_unlock(&crew.mutex)


cdef void wait_for_news(Crew* crew, size_t seen, Patience* patience) noexcept nogil:
    cdef double started = now()
    if spin_briefly(crew, seen):
        return
    if patience.abstentions:
        patience.abstentions -= 1
    # Under a container's quota, the time of a lingering thread would be taken from the caller.
    elif patience.last_wait < LONGEST_LINGER and shared_load(&crew.size) <= CORE_QUOTA:
        linger(crew, seen, patience)
    if not has_news(crew, seen):
        sleep_until_news(crew, seen)
    patience.last_wait = now() - started


cdef void help_until_dismissed(Crew* crew, int member) noexcept nogil:
    cdef Patience patience = Patience(0.0, 0, 0)
    cdef size_t seen
    while not shared_load(&crew.is_leaving):
        seen = shared_load(&crew.posted)
        shared_add(&crew.joined, 1)  # Before looking, so that an open task cannot end unseen.
        if shared_load(&crew.is_open):
            crew.task(crew.data, member)
        shared_add(&crew.joined, -1)
        wait_for_news(crew, seen, &patience)
