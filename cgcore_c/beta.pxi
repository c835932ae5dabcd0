# The beta rules: pure functions of a few scalars. docs/methods.md has their guarantees.

# A NaN must survive clipping, so that the engine sees it and restarts.
cdef inline double at_least(double beta, double floor) noexcept nogil:
    return floor if beta < floor else beta


cdef inline double at_most(double beta, double ceiling) noexcept nogil:
    return ceiling if beta > ceiling else beta


cdef inline double d_y(const Products* p) noexcept nogil:
    return p.g_d - p.g0_d


cdef double sd(const Products* p, const Parameters* c) noexcept nogil:
    return 0.0


cdef double fr(const Products* p, const Parameters* c) noexcept nogil:
    # Fletcher and Reeves (1964).
    return p.g_g / p.g0_g0


cdef double prp(const Products* p, const Parameters* c) noexcept nogil:
    # Polak and Ribiere (1969); Polyak (1969).
    return p.g_y / p.g0_g0


cdef double prp_plus(const Products* p, const Parameters* c) noexcept nogil:
    # Gilbert and Nocedal (1992).
    return at_least(prp(p, c), 0.0)


cdef double hs(const Products* p, const Parameters* c) noexcept nogil:
    # Hestenes and Stiefel (1952).
    return p.g_y / d_y(p)


cdef double hs_plus(const Products* p, const Parameters* c) noexcept nogil:
    # Gilbert and Nocedal (1992).
    return at_least(hs(p, c), 0.0)


cdef double dy(const Products* p, const Parameters* c) noexcept nogil:
    # Dai and Yuan (1999).
    return p.g_g / d_y(p)


cdef double cd(const Products* p, const Parameters* c) noexcept nogil:
    # Fletcher (1987).
    return p.g_g / -p.g0_d


cdef double ls(const Products* p, const Parameters* c) noexcept nogil:
    # Liu and Storey (1991).
    return p.g_y / -p.g0_d


cdef double fr_prp(const Products* p, const Parameters* c) noexcept nogil:
    # Gilbert and Nocedal (1992).
    return at_least(at_most(prp(p, c), fr(p, c)), -fr(p, c))


cdef double hs_dy(const Products* p, const Parameters* c) noexcept nogil:
    # Dai and Yuan (2001).
    return at_least(at_most(hs(p, c), dy(p, c)), 0.0)


cdef inline double corrected_hs(const Products* p, double weight) noexcept nogil:
    return (p.g_y - weight * p.y_y * (p.g_d / d_y(p))) / d_y(p)


cdef double hz(const Products* p, const Parameters* c) noexcept nogil:
    # Hager and Zhang (2005). The new slope is at most -7/8 g.g, whatever the step.
    return at_least(corrected_hs(p, 2.0), -1.0 / (sqrt(p.d_d) * min(c.eta, sqrt(p.g0_g0))))


cdef double dk(const Products* p, const Parameters* c) noexcept nogil:
    # Dai and Kou (2013). The new slope is at most -min(3/4, 1 - eta) g.g, whatever the step.
    return at_least(corrected_hs(p, 1.0), c.eta * p.g_d / p.d_d)


cdef inline double conjugacy_term(const Products* p, const Parameters* c,
                                  double slope) noexcept nogil:
    return c.t * p.step * slope / d_y(p)


cdef double dl(const Products* p, const Parameters* c) noexcept nogil:
    # Dai and Liao (2001): (new d).y = -t g.s.
    return hs(p, c) - conjugacy_term(p, c, p.g_d)


cdef double dl_plus(const Products* p, const Parameters* c) noexcept nogil:
    return hs_plus(p, c) - conjugacy_term(p, c, p.g_d)


cdef double mdl(const Products* p, const Parameters* c) noexcept nogil:
    # The modified Dai-Liao condition, (new d).y = -t g0.s, takes the old gradient.
    return hs(p, c) - conjugacy_term(p, c, p.g0_d)


cdef double mdl_plus(const Products* p, const Parameters* c) noexcept nogil:
    # Never negative after a Wolfe step.
    return hs_plus(p, c) - conjugacy_term(p, c, p.g0_d)


cdef inline double secant_defect(const Products* p) noexcept nogil:
    """Return 2 (f0 - f) + (g0 + g).s, which vanishes on a quadratic."""
    return 2.0 * p.decrease + p.step * (p.g0_d + p.g_d)


cdef inline double modified_secant(const Products* p, double t, double theta) noexcept nogil:
    """Return max(g.z / d.z, 0) - t g.s / d.z for z = y + theta s / s.s."""
    cdef double d_z = d_y(p) + theta / p.step
    cdef double g_z = p.g_y + theta / p.step * (p.g_d / p.d_d)
    return at_least(g_z / d_z, 0.0) - t * p.step * p.g_d / d_z


cdef double yt_plus(const Products* p, const Parameters* c) noexcept nogil:
    # Yabe and Takano (2004).
    return modified_secant(p, c.t, 3.0 * c.rho * secant_defect(p))


cdef double ltw_plus(const Products* p, const Parameters* c) noexcept nogil:
    # Li, Tang and Wei (2007).
    return modified_secant(p, c.t, at_least(secant_defect(p), 0.0))


cdef double chen_du_fr_prp(const Products* p, const Parameters* c) noexcept nogil:
    # Chen and Du (2013), Remark 7, (20).
    return at_least(at_most(prp(p, c), fr(p, c)), 0.0)


cdef double chen_du_ls_cd(const Products* p, const Parameters* c) noexcept nogil:
    # Chen and Du (2013), Remark 7, (21).
    return at_least(at_most(ls(p, c), cd(p, c)), 0.0)


cdef double chen_du_dy_fr(const Products* p, const Parameters* c) noexcept nogil:
    # Chen and Du (2013), Algorithm 8. It descends after any step along a descent direction.
    return dy(p, c) if p.g0_g0 <= p.g_d else fr(p, c)


cdef double chen_du_prp(const Products* p, const Parameters* c) noexcept nogil:
    # Chen and Du (2013), Algorithm 12: prp - q.
    return prp(p, c) - c.mu * (p.y_y / p.g0_g0) * (p.g_d / p.g0_g0)


cdef double chen_du_prp_plus(const Products* p, const Parameters* c) noexcept nogil:
    # Chen and Du (2013), Remark 17: prp - min(prp, q).
    return at_least(chen_du_prp(p, c), 0.0)


cdef double sun_liu(const Products* p, const Parameters* c) noexcept nogil:
    # Sun and Liu. The new slope is at most -(t - 1)/t g.g, whatever the step.
    return sqrt(p.g_g) / (c.t * sqrt(p.d_d))


cdef double ba1(const Products* p, const Parameters* c) noexcept nogil:
    # Al-Bayati and Al-Assady (1986), as are the next two.
    return p.y_y / -p.g0_d


cdef double ba2(const Products* p, const Parameters* c) noexcept nogil:
    return p.y_y / p.g0_g0


cdef double ba3(const Products* p, const Parameters* c) noexcept nogil:
    return p.y_y / d_y(p)


cdef inline double scaled_numerator(const Products* p, const Parameters* c) noexcept nogil:
    # Al-Bayati and Jameel (2013): (u (g.g + g0.g0) - 2 v g.g0) / w, written around y.y so that
    # it does not cancel when u = v.
    return (c.u * p.y_y + 2.0 * (c.u - c.v) * (p.g_g - p.g_y)) / c.w


cdef double scaled_ba1(const Products* p, const Parameters* c) noexcept nogil:
    return scaled_numerator(p, c) / -p.g0_d


cdef double scaled_ba2(const Products* p, const Parameters* c) noexcept nogil:
    return scaled_numerator(p, c) / p.g0_g0


cdef double scaled_ba3(const Products* p, const Parameters* c) noexcept nogil:
    return scaled_numerator(p, c) / d_y(p)
