# The places of a solve's vectors. The engine allocates nothing, so a driver lends it all of them.

cdef enum:
    CACHE_LINE = 8  # In doubles. A load that straddles two lines takes twice as long.
    LONGEST_TRIED_CHAIN = 200_000  # A single axis needs much room for its transforms.
    SHORTEST_PART = 10_000  # Of the marks, that is worth handing to a thread.
    MOST_PARTS = 16
    BATCH = 32  # Of the variables whose marks have changed, that are read together.

ctypedef struct Block:
    double* first  # NULL while the room is only being counted.
    Py_ssize_t used


cdef inline double* take(Block* block, Py_ssize_t size) noexcept nogil:
    cdef double* place = block.first + block.used if size and block.first != NULL else NULL
    block.used += (size + CACHE_LINE - 1) // CACHE_LINE * CACHE_LINE
    return place


cdef const double* place_side(Block* block, const double* side, bint shared,
                              Py_ssize_t n) noexcept nogil:
    """Return the side as the passes read it, where one number fills what they take at once."""
    cdef Py_ssize_t i, count = min(n, <Py_ssize_t>BLOCK) * shared
    cdef double* copies = take(block, count)
    if copies == NULL:
        return side
    for i in range(count):
        copies[i] = side[0]
    return copies


cdef void place_bounds(Engine* e, const Space* space, Block* block) noexcept nogil:
    cdef Bounds* bounds = &e.sweeper.bounds
    cdef Py_ssize_t memory = e.settings.memory
    bounds.lower = place_side(block, space.lower, space.one_lower, space.n)
    bounds.upper = place_side(block, space.upper, space.one_upper, space.n)
    bounds.lower_mask, bounds.upper_mask = space.one_lower - 1, space.one_upper - 1
    bounds.held = <unsigned char*>take(block, words_of_marks(space.n))
    if bounds.held != NULL:  # No pass writes the marks beyond n.
        memset(bounds.held + space.n // 64 * 8, 0, 8)
    bounds.clearance = take(block, (space.n // kinds.PAIR_BLOCK + 1) * (memory > 0))
    e.v.was_held = <unsigned long long*>take(block, words_of_marks(space.n))
    e.v.gram_change = take(block, parts_of_marks(space.n) * room_of_change(memory))


cdef inline Py_ssize_t words_of_marks(Py_ssize_t n) noexcept nogil:
    return n // 64 + 1


cdef inline Py_ssize_t parts_of_marks(Py_ssize_t n) noexcept nogil:
    return min(1 + n // SHORTEST_PART, <Py_ssize_t>MOST_PARTS)


cdef inline Py_ssize_t room_of_change(Py_ssize_t memory) noexcept nogil:
    return CACHE_LINE + memory * (memory + BATCH)  # See auto/held.pxi.


cdef bint place_grid(Engine* e, const Settings* s, const Space* space, Block* block) noexcept nogil:
    """Give the grid metric the start of the block, and tell whether the solve may use it."""
    cdef bint chosen = s.metric == tables.GRID
    if space.preconditioned or not (chosen or s.metric == tables.LEARNED and s.memory):
        return False
    cdef Py_ssize_t size = grid_place(&e.grid, &space.shape, block.first)
    if not size or not chosen and is_chain(&e.grid) and e.grid.box.size > LONGEST_TRIED_CHAIN:
        return False
    e.v.grid_room, e.v.grid_memory = take(block, size), e.grid.memory_size
    return True


cdef Py_ssize_t lay_out(Engine* e, const Settings* s, const Space* space,
                        double* first) noexcept nogil:
    """Set up the engine in a block, best aligned to 64 bytes, and return its size in doubles.

    With a block of NULL this only counts. `lend_gradients` and `lend_trial` must follow.
    """
    cdef Block block = Block(first, 0)
    cdef Vectors* v = &e.v
    cdef Py_ssize_t n = (space.n // CACHE_LINE | 1) * CACHE_LINE + 2 * CACHE_LINE
    cdef Py_ssize_t memory = s.memory, sums = ROW_SUMS + memory
    # With pairs, a diagonal is only the first value of the one that they update.
    cdef bint applies_m = space.preconditioned and not (memory and space.diagonal != NULL)
    memset(e, 0, sizeof(Engine))
    applies_m |= place_grid(e, s, space, &block) and not memory
    e.settings, e.sweeper.n = s[0], space.n
    plan_threads(&e.sweeper, 1.0 + 0.75 * s.usual_memory, s.threads)
    v.stride = n  # An odd number of lines, so that rows spread over the cache.
    v.diagonal, v.packed = space.diagonal, s.packs_pairs and not applies_m
    v.x = take(&block, n)
    v.d = take(&block, n)
    v.x_best = take(&block, n * s.sets_best_aside)
    v.g_held = take(&block, n * s.accelerate)
    v.z = take(&block, n * applies_m)
    v.z0 = take(&block, n * applies_m)
    v.curvature = take(&block, n * (memory > 0))
    v.s_rows = take(&block, n * (memory + v.packed >> v.packed))
    v.y_rows = take(&block, n * (memory + v.packed >> v.packed))
    v.w_rows = take(&block, n * memory * applies_m)
    v.gram = take(&block, memory * (memory + names.GRAM_EXTRAS))
    v.recent_f = take(&block, s.nonmonotone)
    e.sweeper.sums = take(&block, sums)
    e.sweeper.partial_sums = take(&block, MOST_SEGMENTS * sums * (e.sweeper.threads > 1))
    if space.lower != NULL:
        place_bounds(e, space, &block)
    return block.used


cdef void lend_gradients(Engine* e, double* first, double* second, double* third) noexcept nogil:
    """Give the three vectors that swap roles as g, g_trial and g_best."""
    e.v.g, e.v.g_trial, e.v.g_best = first, second, third


cdef void lend_trial_gradient(Engine* e, double* vector) noexcept nogil:
    """Replace g_trial, unless `holds_previous_gradient`. After NULL, one must follow."""
    e.v.g_trial = vector


cdef void lend_trial(Engine* e, double* vector) noexcept nogil:
    e.v.trial, e.trial_written = vector, False
