# Changing between the shape that the caller gave and one that the pairs have elected. The memory
# of an elected shape is allocated only once it has passed the test for a grid.

from libc.stdlib cimport free, malloc

from cgcore_c.metrics.metric cimport UNDECIDED


cdef bint take_shape(GridMetric* self, const Shape* shape) noexcept nogil:
    """Start afresh on this shape, unless there is no memory for it."""
    cdef Grid counted
    cdef size_t line = CACHE_LINE * sizeof(double)
    cdef char* block = <char*>malloc(lay_out_grid(&counted, shape, NULL) * sizeof(double) + line)
    if block == NULL:
        return False
    free(self.found_workspace)
    self.found, self.found_workspace, self.has_learned = shape[0], block, False
    lay_out_grid(&self.grid, shape, <double*>(block + (-<size_t>block) % line))
    return True


cdef void return_to_given_shape(void* data) noexcept nogil:
    cdef GridMetric* self = <GridMetric*>data
    if self.found_workspace != NULL:
        free(self.found_workspace)
        self.found_workspace, self.found.axes, self.has_learned = NULL, 0, False
        lay_out_grid(&self.grid, &self.given, self.given_workspace)
        self.grid.components *= self.given_workspace != NULL


cdef inline bint count_ballot(GridMetric* self, Py_ssize_t n, const Pair* pair) noexcept nogil:
    """Let the pair vote, if its turn has come."""
    if not self.searches or pair.number < self.votes.next_pair:
        return False
    hold_vote(&self.votes, n, pair)
    return True


cdef Evidence take_elected_shape(GridMetric* self, Py_ssize_t n, const Pair* pair) noexcept nogil:
    """Take a new shape that has won the vote and passes the test, and return its evidence."""
    cdef Shape shape
    cdef Grid grid
    if self.votes.ballots < 2 or not elect_shape(&self.votes, &self.given, n, &shape) or (
        is_same_shape(&shape, &self.found if self.found.axes else &self.given)
    ):
        return NO_EVIDENCE
    lay_out_grid(&grid, &shape, NULL)
    if not has_neighbours(&grid, pair):
        return NO_EVIDENCE
    cdef Evidence evidence = evidence_of_grid(&grid, pair, True)  # The vote has shown nearness.
    return evidence if evidence != NO_EVIDENCE and take_shape(self, &shape) else NO_EVIDENCE


cdef inline Evidence evidence_of_present_shape(const GridMetric* self,
                                               const Pair* pair) noexcept nogil:
    if not self.grid.components:
        return NO_EVIDENCE
    return evidence_of_grid(&self.grid, pair, pair.number <= tuning.early_pairs)


cdef Evidence grid_metric_detect(void* data, const Iterate* at, const Pair* pair) noexcept nogil:
    cdef GridMetric* self = <GridMetric*>data
    cdef Evidence evidence = NO_EVIDENCE
    if self.found_has_lost:
        evidence = evidence_of_present_shape(self, pair)
        if evidence != NO_EVIDENCE:
            return evidence
    count_ballot(self, at.sweeper.n, pair)
    evidence = take_elected_shape(self, at.sweeper.n, pair)
    if evidence != NO_EVIDENCE:
        self.found_has_lost = False
    elif not self.found_has_lost:
        evidence = evidence_of_present_shape(self, pair)
    if evidence == NO_EVIDENCE and self.searches and self.votes.next_pair == pair.number + 1:
        return UNDECIDED
    return evidence


cdef void archive_shape_search(GridMetric* self, Archive* archive) noexcept nogil:
    cdef Shape found = self.found
    archive_flag(archive, "found_has_lost", &self.found_has_lost)
    archive_votes(&self.votes, archive)
    archive_shape(&found, size_of_shape(&self.given), archive)
    if archive.loading and found.axes and not archive.failed:
        archive.failed = count_long_axes(&found) < 2 or not take_shape(self, &found)
