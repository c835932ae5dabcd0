# The tables of line searches and of methods.

cdef enum:
    MAX_METHODS = 64
    MAX_ALIASES = 16

cdef Search search_table[<int>tables.MAX_CHOICES]
cdef Method method_table[MAX_METHODS]
cdef Alias alias_table[MAX_ALIASES]
cdef int search_count, method_count, alias_count


cdef const Search* search_at(int index) noexcept nogil:
    return &search_table[index] if 0 <= index < search_count else NULL


cdef const Method* method_at(int index) noexcept nogil:
    return &method_table[index] if 0 <= index < method_count else NULL


cdef const Alias* alias_at(int index) noexcept nogil:
    return &alias_table[index] if 0 <= index < alias_count else NULL


cdef inline bint is_auto(const Method* method) noexcept nogil:
    return method == &method_table[0]


cdef Search* add_search(const char* name, SearchStep search_step, double c1, double c2,
                        bint nonmonotone, const char* summary) noexcept nogil:
    """A constant of NaN is one that the search does not use."""
    global search_count
    cdef Search* row = &search_table[search_count]
    search_count += 1
    row.name, row.search_step, row.summary = name, search_step, summary
    clear_options(&row.defaults)
    row.defaults.c1, row.defaults.c2 = c1, c2
    row.defaults.nonmonotone = 1.0 if nonmonotone else NAN
    add_choice(&option_table[&common_defaults.line_search - numbers_of(&common_defaults)], name)
    return row


cdef void define_searches() noexcept nogil:
    cdef Search* row = add_search("armijo", armijo, 1e-4, NAN, True,
                                  "backtracking from a unit step")
    row.defaults.shrink, row.values_only, row.unit_first_step = 0.5, True, True
    row = add_search("goldstein", goldstein, 0.38, 0.75, True, "a decrease between two bounds")
    row.values_only = True
    add_search("wolfe", wolfe, 1e-4, 0.1, True, "the Wolfe conditions")
    add_search("strong-wolfe", strong_wolfe, 1e-4, 0.1, True,
               "the strong Wolfe conditions, by More and Thuente")
    add_search("wolfe-type", wolfe_type, 1e-4, 0.1, True,
               "Chen and Du's conditions in the step's length")
    add_search("hager-zhang", hager_zhang, 0.1, 0.9, False, "Wolfe or approximate Wolfe")
    add_search("exact", exact, NAN, NAN, False, "a minimiser along the line, to working precision")
    add_search("approximate-wolfe", approximate_wolfe, 1e-4, 0.1, True,
               "strong Wolfe, trusting slopes where f is noise")


cdef Options searching_by(SearchStep search_step) noexcept nogil:
    """Return the defaults of a plain method with this search."""
    cdef Options defaults
    clear_options(&defaults)
    defaults.direction, defaults.restart = <int>tables.STANDARD, <int>tables.NEVER
    defaults.accelerate, defaults.line_search = False, 0
    while search_table[<int>defaults.line_search].search_step != search_step:
        defaults.line_search += 1
    return defaults


cdef Options* add_method(const char* name, Formula formula, Options defaults,
                         const char* summary) noexcept nogil:
    """Return the method's defaults, so that those of its rule's parameters can be set."""
    global method_count
    method_table[method_count] = Method(name, summary, formula, defaults)
    method_count += 1
    return &method_table[method_count - 1].defaults


cdef void add_alias(const char* name, const char* method) noexcept nogil:
    global alias_count
    alias_table[alias_count] = Alias(name, method)
    alias_count += 1


cdef void define_methods() noexcept nogil:
    cdef Options plain = searching_by(strong_wolfe), approximate = searching_by(hager_zhang)
    cdef Options by_length = searching_by(wolfe_type), chen_du = by_length, powell = plain
    chen_du.direction, powell.restart = <int>tables.PROJECTED, <int>tables.POWELL
    cdef Options scaled = powell
    scaled.accelerate, scaled.u, scaled.v, scaled.w = True, 0.4, 0.6, 0.8
    cdef Options* own

    add_method("auto", dk, searching_by(approximate_wolfe),
               "L-BFGS with a learned preconditioner; dk if memory is 0")
    add_method("sd", sd, plain, "steepest descent")
    add_method("fr", fr, plain, "Fletcher-Reeves")
    add_method("prp", prp, plain, "Polak-Ribiere-Polyak")
    add_method("prp+", prp_plus, plain, "prp clipped at zero")
    add_method("hs", hs, plain, "Hestenes-Stiefel")
    add_method("hs+", hs_plus, plain, "hs clipped at zero")
    add_method("dy", dy, plain, "Dai-Yuan")
    add_method("cd", cd, plain, "conjugate descent")
    add_method("ls", ls, plain, "Liu-Storey")
    add_method("fr-prp", fr_prp, plain, "prp clipped to [-fr, fr]")
    add_method("hs-dy", hs_dy, plain, "hs clipped to [0, dy]")
    add_method("hz", hz, approximate, "Hager-Zhang").eta = 0.01
    add_method("dk", dk, approximate, "Dai-Kou").eta = 0.5
    add_method("dl", dl, plain, "Dai-Liao").t = 0.1
    add_method("dl+", dl_plus, plain, "Dai-Liao on hs+").t = 0.1
    add_method("mdl", mdl, plain, "modified Dai-Liao").t = 0.05
    add_method("mdl+", mdl_plus, plain, "modified Dai-Liao on hs+").t = 0.05
    own = add_method("yt+", yt_plus, plain, "Yabe-Takano")
    own.t, own.rho = 0.1, 1.0
    add_method("ltw+", ltw_plus, plain, "Li-Tang-Wei").t = 0.1
    add_method("chen-du-cd", cd, chen_du, "Chen-Du, Algorithm 1")
    add_method("chen-du-fr-prp", chen_du_fr_prp, chen_du, "Chen-Du, prp clipped to [0, fr]")
    add_method("chen-du-ls-cd", chen_du_ls_cd, chen_du, "Chen-Du, ls clipped to [0, cd]")
    add_method("chen-du-dy-fr", chen_du_dy_fr, by_length, "Chen-Du, Algorithm 8")
    add_method("chen-du-prp", chen_du_prp, chen_du, "Chen-Du, Algorithm 12").mu = 0.5
    add_method("chen-du-prp+", chen_du_prp_plus, chen_du, "chen-du-prp clipped at zero").mu = 0.5
    add_method("sun-liu", sun_liu, searching_by(goldstein), "Sun-Liu").t = 2.0
    add_method("ba1", ba1, powell, "Al-Bayati and Al-Assady 1")
    add_method("ba2", ba2, powell, "Al-Bayati and Al-Assady 2")
    add_method("ba3", ba3, powell, "Al-Bayati and Al-Assady 3")
    add_method("scaled-ba1", scaled_ba1, scaled, "Al-Bayati and Jameel 1")
    own = add_method("scaled-ba2", scaled_ba2, scaled, "Al-Bayati and Jameel 2")
    own.u, own.v, own.w = 0.3, 0.4, 0.5
    add_method("scaled-ba3", scaled_ba3, scaled, "Al-Bayati and Jameel 3")

    add_alias("cg", "auto")
    add_alias("l-bfgs-b", "auto")
    add_alias("bfgs", "auto")  # The drivers add full memory, where it fits.
    add_alias("slsqp", "auto")
    add_alias("trust-constr", "auto")
    add_alias("pr", "prp")
    add_alias("pr+", "prp+")
    add_alias("new1", "scaled-ba1")
    add_alias("new2", "scaled-ba2")
    add_alias("new3", "scaled-ba3")
