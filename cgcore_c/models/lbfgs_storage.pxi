# The memory of L-BFGS, and what a checkpoint holds of it.

from cgcore_c.common.archive cimport archive_rows


cdef void lbfgs_clear(void* data) noexcept nogil:
    cdef Lbfgs* self = <Lbfgs*>data
    memset(&self.history, 0, sizeof(History))
    self.begun = False
    sync_pairs(self)


cdef void lbfgs_archive(void* data, Archive* archive) noexcept nogil:
    cdef Lbfgs* self = <Lbfgs*>data
    cdef History* h = &self.history
    cdef Pairs* pairs = &self.pairs
    archive_flag(archive, "begun", &self.begun)
    archive_int(archive, "capacity", &h.capacity, self.memory)
    archive_int(archive, "count", &h.count, h.capacity)
    archive_int(archive, "newest", &h.newest, max(h.count - 1, 0))
    archive_flag(archive, "skipped", &h.skipped)
    archive_flag(archive, "wrapped", &h.wrapped)
    archive_flag(archive, "ill_conditioned", &h.ill_conditioned)
    archive_real(archive, "metric_fraction", &h.metric_fraction)
    archive_real(archive, "scale", &h.scale)
    archive_real(archive, "curvature", &h.curvature)
    archive.failed |= h.scale != 0.0 and h.count == 0
    sync_pairs(self)
    if not self.begun:
        return
    cdef Py_ssize_t rows = (h.count + pairs.packed) >> pairs.packed
    archive_vector(archive, "diagonal", pairs.diagonal, self.n)
    archive_rows(archive, <const char*>"s_packed" if pairs.packed else <const char*>"s", pairs.s,
                 rows, self.n, pairs.stride)
    archive_rows(archive, <const char*>"y_packed" if pairs.packed else <const char*>"y", pairs.y,
                 rows, self.n, pairs.stride)
    archive_rows(archive, "gram", self.gram, h.count, h.count, self.memory)
    archive_vector(archive, "s_g", self.s_g, h.count)
    archive_vector(archive, "scaling", self.scaling, h.count)
    if self.was_active != NULL:
        archive_vector(archive, "s_y", self.s_y, h.count)
        archive_vector(archive, "active", <double*>self.was_active, words_of_marks(self.n))
    if self.is_preconditioned:
        archive_rows(archive, "w", pairs.w, h.count, self.n, pairs.stride)


cdef inline bint lbfgs_needs_z(const Space* space) noexcept nogil:
    """Tell whether the caller's M must be applied. A diagonal is only the first value of B."""
    return space.preconditioned and space.diagonal == NULL


cdef Model lbfgs_model(Arena* arena, const Settings* settings, const Space* space,
                       Selection* metrics) noexcept nogil:
    cdef Lbfgs self
    cdef Py_ssize_t memory = settings.memory
    cdef bint packed = settings.packed and not lbfgs_needs_z(space)
    memset(&self, 0, sizeof(Lbfgs))
    self.n, self.memory, self.initial_memory = space.n, memory, settings.initial_memory
    self.metrics, self.preconditioner = metrics, space.diagonal
    self.is_preconditioned = lbfgs_needs_z(space)
    self.pairs.packed, self.pairs.stride = packed, arena.stride
    self.pairs.diagonal = reserve_vectors(arena, 1)
    self.pairs.s = reserve_vectors(arena, (memory + packed) >> packed)
    self.pairs.y = reserve_vectors(arena, (memory + packed) >> packed)
    self.pairs.w = reserve_vectors(arena, memory * self.is_preconditioned)
    self.gram = reserve(arena, memory * memory)
    self.s_g = reserve(arena, memory)
    self.s_y = reserve(arena, memory)
    self.scaling = reserve(arena, memory)
    self.pairs.weights = self.weights = reserve(arena, memory + 3)
    if space.lower != NULL:
        self.was_active = <unsigned long long*>reserve(arena, words_of_marks(space.n))
        self.gram_change = reserve(arena, parts_of_marks(space.n) * size_of_change(memory))
    cdef Part part = Part("lbfgs", &self, lbfgs_clear, lbfgs_archive, NULL)
    return Model(add_part(arena, part, sizeof(Lbfgs)), True, lbfgs_reset, lbfgs_update,
                 lbfgs_direction, lbfgs_multiply, lbfgs_hessian_diagonal)
