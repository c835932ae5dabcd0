"""The beta rules: pure functions of a few scalars. docs/methods.md has their guarantees."""

from libc.math cimport sqrt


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


cdef class Rule:
    """A formula for beta, with the options in which its method departs from the common ones."""

    def __init__(self):
        raise TypeError("The rules are those of RULES.")


cdef Rule rule(str name, Formula formula, str summary, dict defaults=None):
    cdef Rule row = Rule.__new__(Rule)
    row.name, row.formula, row.summary, row.defaults = name, formula, summary, defaults or {}
    return row


cdef dict APPROXIMATE = {"line_search": "hager-zhang"}
cdef dict WOLFE_TYPE = {"line_search": "wolfe-type"}
cdef dict CHEN_DU = WOLFE_TYPE | {"direction": "projected"}
cdef dict POWELL = {"restart": "powell"}
cdef dict SCALED = POWELL | {"accelerate": True, "u": 0.4, "v": 0.6, "w": 0.8}

RULES = (
    rule("sd", sd, "steepest descent"),
    rule("fr", fr, "Fletcher-Reeves"),
    rule("prp", prp, "Polak-Ribiere-Polyak"),
    rule("prp+", prp_plus, "prp clipped at zero"),
    rule("hs", hs, "Hestenes-Stiefel"),
    rule("hs+", hs_plus, "hs clipped at zero"),
    rule("dy", dy, "Dai-Yuan"),
    rule("cd", cd, "conjugate descent"),
    rule("ls", ls, "Liu-Storey"),
    rule("fr-prp", fr_prp, "prp clipped to [-fr, fr]"),
    rule("hs-dy", hs_dy, "hs clipped to [0, dy]"),
    rule("hz", hz, "Hager-Zhang", APPROXIMATE | {"eta": 0.01}),
    rule("dk", dk, "Dai-Kou", APPROXIMATE | {"eta": 0.5}),
    rule("dl", dl, "Dai-Liao", {"t": 0.1}),
    rule("dl+", dl_plus, "Dai-Liao on hs+", {"t": 0.1}),
    rule("mdl", mdl, "modified Dai-Liao", {"t": 0.05}),
    rule("mdl+", mdl_plus, "modified Dai-Liao on hs+", {"t": 0.05}),
    rule("yt+", yt_plus, "Yabe-Takano", {"t": 0.1, "rho": 1.0}),
    rule("ltw+", ltw_plus, "Li-Tang-Wei", {"t": 0.1}),
    rule("chen-du-cd", cd, "Chen-Du, Algorithm 1", CHEN_DU),
    rule("chen-du-fr-prp", chen_du_fr_prp, "Chen-Du, prp clipped to [0, fr]", CHEN_DU),
    rule("chen-du-ls-cd", chen_du_ls_cd, "Chen-Du, ls clipped to [0, cd]", CHEN_DU),
    rule("chen-du-dy-fr", chen_du_dy_fr, "Chen-Du, Algorithm 8", WOLFE_TYPE),
    rule("chen-du-prp", chen_du_prp, "Chen-Du, Algorithm 12", CHEN_DU | {"mu": 0.5}),
    rule("chen-du-prp+", chen_du_prp_plus, "chen-du-prp clipped at zero", CHEN_DU | {"mu": 0.5}),
    rule("sun-liu", sun_liu, "Sun-Liu", {"t": 2.0, "line_search": "goldstein"}),
    rule("ba1", ba1, "Al-Bayati and Al-Assady 1", POWELL),
    rule("ba2", ba2, "Al-Bayati and Al-Assady 2", POWELL),
    rule("ba3", ba3, "Al-Bayati and Al-Assady 3", POWELL),
    rule("scaled-ba1", scaled_ba1, "Al-Bayati and Jameel 1", SCALED),
    rule("scaled-ba2", scaled_ba2, "Al-Bayati and Jameel 2",
         SCALED | {"u": 0.3, "v": 0.4, "w": 0.5}),
    rule("scaled-ba3", scaled_ba3, "Al-Bayati and Jameel 3", SCALED),
)
