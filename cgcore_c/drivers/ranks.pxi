# The reduction that ends a pass when the vectors are split over ranks.

cdef enum:
    HEADER = 2  # The news goes before the sums.


cdef class Ranks:
    """Gathers every rank's sums and adds them in rank order, so all get the same bits."""

    cdef names.RankNews* news
    cdef object gather, error
    cdef int size
    cdef dict buffers
    cdef readonly long long reductions

    cdef int reduce(self, double* sums, int count) except -1:
        cdef int rank, i, width = HEADER + count
        cdef names.RankNews* news = self.news
        if count not in self.buffers:
            self.buffers[count] = np.empty(width), np.empty(width * self.size)
        sent, received = self.buffers[count]
        cdef double* row = data(sent)
        row[0], row[1] = news.alarms, news.f
        memcpy(row + HEADER, sums, count * sizeof(double))
        self.gather(sent, received)
        self.reductions += 1
        news.f = data(received)[1]
        memset(sums, 0, count * sizeof(double))
        for rank in range(self.size):
            row = data(received) + rank * width
            news.alarms |= <int>row[0]
            if not isfinite(row[1]):
                news.f = row[1]
            sums[LARGEST] = max(sums[LARGEST], row[HEADER + LARGEST])
            for i in range(LARGEST + 1, count):
                sums[i] += row[HEADER + i]
        return 0


cdef void reduce_over_ranks(void* context, double* sums, int count) noexcept with gil:
    cdef Ranks ranks = <Ranks>context
    try:
        ranks.reduce(sums, count)
    except BaseException as error:
        ranks.error = error
        ranks.news.alarms |= names.INTERRUPTED
