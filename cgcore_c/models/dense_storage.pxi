# The memory of the dense model, what a checkpoint holds of it, and its passage to another solve.

cdef enum:
    MAX_PIVOTS_PER_PASS = 16


cdef void dense_clear(void* data) noexcept nogil:
    cdef Dense* self = <Dense*>data
    self.steps, self.scale, self.matrix.terms = 0, 1.0, 0
    self.is_formed = self.has_product = False


cdef void dense_archive(void* data, Archive* archive) noexcept nogil:
    cdef Dense* self = <Dense*>data
    cdef Py_ssize_t n = self.matrix.n
    archive_count(archive, "steps", &self.steps)
    archive_flag(archive, "is_formed", &self.is_formed)
    if not self.is_formed:
        return
    archive_real(archive, "scale", &self.scale)
    archive_flag(archive, "has_product", &self.has_product)
    archive_matrix(&self.matrix, archive)
    if self.has_product:
        archive_vector(archive, "dense_gradient", self.gradient, n)
        archive_vector(archive, "dense_product", self.product, n)
    if self.is_fixed != NULL:
        archive_indices(archive, "dense_fixed", self.is_fixed, n, 0, 1)


cdef bint copy_dense_model(Dense* source, const Iterate* at, const Scratch* scratch,
                           Dense* self) noexcept nogil:
    """Take the H of a model in the same variables, which is at this iterate, if it has one."""
    if source.matrix.n != self.matrix.n or (source.is_fixed == NULL) != (self.is_fixed == NULL):
        return False
    if not (source.is_formed or form_matrix(source, at, scratch)):
        return False
    copy_matrix(&source.matrix, &self.matrix)
    if self.is_fixed != NULL:
        memcpy(self.is_fixed, source.is_fixed, self.matrix.n * sizeof(int))
    self.is_formed, self.has_product, self.scale = True, False, source.scale
    return True


cdef Model dense_model(Arena* arena, const Settings* settings, const Space* space,
                       Model limited) noexcept nogil:
    cdef Dense self
    cdef bint has_bounds = space.lower != NULL
    memset(&self, 0, sizeof(Dense))
    self.limited = limited
    self.gradient, self.product = reserve_vectors(arena, 1), reserve_vectors(arena, 1)
    self.s, self.other_product = reserve_vectors(arena, 1), reserve_vectors(arena, 1)
    self.free_part = reserve_padded(arena, 1, space.n)
    self.is_fixed = <int*>reserve_vectors(arena, has_bounds)
    self.matrix = reserve_matrix(arena, space.n, MAX_PIVOTS_PER_PASS if has_bounds else 2,
                                 settings.threads)
    cdef Part part = Part("dense", &self, dense_clear, dense_archive, NULL)
    return Model(add_part(arena, part, sizeof(Dense)), True, dense_reset, dense_update,
                 dense_direction, dense_multiply, dense_hessian_diagonal)
