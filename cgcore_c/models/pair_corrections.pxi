# Two corrections of a new pair, before L-BFGS uses it.

cdef inline double biggs_scaling(const Iterate* at) noexcept nogil:
    """Return the mean curvature along the last step, over that of a cubic at the step's end."""
    # Biggs, J. Inst. Math. Appl. 8 (1971) 315-327. With H y = scaling s, the steps no longer fall
    # short where the curvature fades, as it does on a quartic or an exponential.
    cdef const Sample* sample = at.sample
    cdef double slope = sample.step * sample.g_d, s_y = slope - sample.step * at.last.slope
    cdef double gap = at.last.decrease + slope  # Of the old f above the new tangent.
    cdef double at_end = 6.0 * gap - 2.0 * s_y, limit = tuning.max_scaling
    cdef double resolved = tuning.scaling_f_fraction * fabs(sample.f)  # Less may be noise.
    if sample.clipped or min(s_y, at.last.decrease) <= resolved or not 0.0 < gap < s_y:
        return 1.0
    return s_y / min(max(at_end, s_y * (1.0 / limit)), s_y * limit)


cdef inline void conjugate_newest(Lbfgs* self, double s_y, double s_y_last) noexcept nogil:
    """Make the newest pair conjugate to the last, if both fit one quadratic.

    This corrects the products at once. The next two passes subtract the rows.
    """
    # Vlcek and Luksan, Appl. Math. Comput. 219 (2012) 800-809. On a quadratic all the pairs then
    # keep their secant equations, and the iteration is that of exact searches without their calls.
    cdef Pairs* pairs = &self.pairs
    cdef int i, newest = pairs.newest, last = pairs.last
    cdef double over_last = gram_row(self, last)[last], s_last_y = gram_row(self, last)[newest]
    cdef double of_s = s_y_last * over_last, of_y = s_last_y * over_last
    cdef double rest = s_y - of_s * s_last_y  # s.y of the conjugate pair.
    cdef double asymmetry = (of_s - of_y) * (s_y_last - s_last_y)  # 0 on a quadratic.
    if last == newest or not (
        0.0 < rest < (1.0 - tuning.min_overlap) * s_y and asymmetry < tuning.max_asymmetry * rest
    ):
        return
    pairs.of_last_s, pairs.of_last_y = of_s, of_y
    for i in range(pairs.count):
        gram_row(self, i)[newest] = gram_row(self, newest)[i] = (
            0.0 if i == last else gram_row(self, newest)[i] - of_y * gram_row(self, last)[i]
        )
    self.s_g[newest] -= of_s * self.s_g[last]
    set_newest_s_y(self, rest)
