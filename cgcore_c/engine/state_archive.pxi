# Every field of the State by name, for a driver without Python, which cannot list a struct.
#
# Stored workspaces of setulb know the fields by these names, so a renamed field keeps its name
# here. A field that a workspace lacks is 0, and one that is no longer listed is ignored. The
# fields of `confirmation` are left out, since such a solve has no termination test.

cdef enum:
    MAX_INT = 2147483647


cdef void archive_sample(Archive* archive, const char* name, Sample* sample) noexcept nogil:
    archive.part = name
    archive_real(archive, "step", &sample.step)
    archive_real(archive, "f", &sample.f)
    archive_real(archive, "gnorm", &sample.gnorm)
    archive_real(archive, "g_d", &sample.g_d)
    archive_real(archive, "g_g", &sample.g_g)
    archive_real(archive, "g_y", &sample.g_y)
    archive_real(archive, "y_y", &sample.y_y)
    archive_flag(archive, "clipped", &sample.clipped)
    archive_flag(archive, "changed", &sample.changed)


cdef void archive_point(Archive* archive, const char* name, Point* point) noexcept nogil:
    archive.part = name
    archive_real(archive, "step", &point.step)
    archive_real(archive, "f", &point.f)
    archive_real(archive, "slope", &point.slope)


cdef void archive_line(Archive* archive, LineSearch* line) noexcept nogil:
    archive_point(archive, "line.origin", &line.origin)
    archive_point(archive, "line.earlier", &line.earlier)
    archive_point(archive, "line.low", &line.low)
    archive_point(archive, "line.high", &line.high)
    archive_point(archive, "line.probe", &line.probe)
    archive.part = "line"
    archive_real(archive, "d_d", &line.d_d)
    archive_real(archive, "longest", &line.longest)
    archive_real(archive, "ceiling", &line.ceiling)
    archive_real(archive, "lowest", &line.lowest)
    archive_real(archive, "allowance", &line.allowance)
    archive_real(archive, "noise", &line.noise)
    archive_real(archive, "noise_cap", &line.noise_cap)
    archive_flag(archive, "lenient", &line.lenient)
    archive_flag(archive, "probing", &line.probing)
    archive_real(archive, "runaway_step", &line.runaway_step)
    archive_flag(archive, "estimated", &line.estimated)
    archive_real(archive, "step", &line.step)
    archive_int(archive, "trials", &line.trials, MAX_INT)
    archive_flag(archive, "bracketed", &line.bracketed)
    archive_real(archive, "spread", &line.spread)
    archive_real(archive, "earlier_spread", &line.earlier_spread)
    archive_int(archive, "stage", &line.stage, MAX_INT)
    archive.part = "line.diagnostics"
    archive_int(archive, "disagreements", &line.diagnostics.disagreements, MAX_INT)
    archive_int(archive, "streak", &line.diagnostics.streak, MAX_INT)
    archive_real(archive, "ratio", &line.diagnostics.ratio)
    archive_real(archive, "ratio_step", &line.diagnostics.ratio_step)
    archive_real(archive, "rough_span", &line.diagnostics.rough_span)
    archive_real(archive, "roughness", &line.diagnostics.roughness)
    archive_flag(archive, "ran_away", &line.diagnostics.ran_away)
    archive_flag(archive, "hit_nonfinite", &line.diagnostics.hit_nonfinite)


cdef void archive_progress(Archive* archive, State* s) noexcept nogil:
    archive.part = "counters"
    archive_count(archive, "nit", &s.counters.nit)
    archive_count(archive, "nfev", &s.counters.nfev)
    archive_count(archive, "njev", &s.counters.njev)
    archive_count(archive, "nrestart", &s.counters.nrestart)
    archive_count(archive, "nsearch", &s.counters.nsearch)
    archive_count(archive, "naccelerated", &s.counters.naccelerated)
    archive_count(archive, "nnonfinite", &s.counters.nnonfinite)
    archive.part = "last"
    archive_real(archive, "f0", &s.last.f0)
    archive_real(archive, "step", &s.last.step)
    archive_real(archive, "beta", &s.last.beta)
    archive_real(archive, "slope", &s.last.slope)
    archive_real(archive, "decrease", &s.last.decrease)
    archive_real(archive, "length", &s.last.length)
    archive_flag(archive, "restarted", &s.last.restarted)
    archive_flag(archive, "cut_short", &s.last.cut_short)
    archive_int(archive, "restart", &s.last.restart, <int>names.RESTART_CAUSES - 1)
    archive.part = "progress"
    archive_real(archive, "start_f", &s.progress.start_f)
    archive_real(archive, "start_gnorm", &s.progress.start_gnorm)
    archive_real(archive, "start_g_g", &s.progress.start_g_g)
    archive_real(archive, "start_size", &s.progress.start_size)
    archive_real(archive, "lowest_f", &s.progress.lowest_f)
    archive_real(archive, "min_g_g", &s.progress.min_g_g)
    archive_count(archive, "stalled", &s.progress.stalled)
    archive_count(archive, "null_steps", &s.progress.null_steps)
    archive_int(archive, "failed_searches", &s.progress.failed_searches, MAX_INT)
    archive_real(archive, "noise", &s.progress.noise)
    archive_real(archive, "row_noise", &s.progress.row_noise)
    archive_real(archive, "mean_size", &s.progress.mean_size)
    archive_real(archive, "mean_weight", &s.progress.mean_weight)
    archive_real(archive, "longest_step", &s.progress.longest_step)


cdef void archive_watch(Archive* archive, State* s) noexcept nogil:
    archive.part = "watch"
    archive_real(archive, "digits", <double*>&s.watch.digits)
    archive_int(archive, "values", &s.watch.values, MAX_INT)
    archive_real(archive, "settled_f", &s.watch.settled_f)
    archive_real(archive, "settled_g_g", &s.watch.settled_g_g)
    archive_count(archive, "settled_at", &s.watch.settled_at)


cdef void archive_state(Archive* archive, State* s) noexcept nogil:
    """List the fields. After loading, `restore_state` must check them."""
    archive_sample(archive, "iterate", &s.iterate)
    archive_sample(archive, "accepted", &s.accepted)
    archive_sample(archive, "best.sample", &s.best.sample)
    archive_line(archive, &s.line)
    archive_progress(archive, s)
    archive_watch(archive, s)
    archive.part = "best"
    archive_int(archive, "location", &s.best.location, MAX_INT)
    archive_real(archive, "lowest_f", &s.best.lowest_f)
    archive.part = "direction"
    archive_real(archive, "beta", &s.direction.beta)
    archive_real(archive, "g_g", &s.direction.g_g)
    archive_real(archive, "d_d", &s.direction.d_d)
    archive_int(archive, "restart", &s.direction.restart, MAX_INT)
    archive_flag(archive, "steepest", &s.direction.steepest)
    archive_flag(archive, "tentative", &s.direction.tentative)
    archive.part = NULL
    archive_int(archive, "phase", &s.phase, MAX_INT)
    archive_int(archive, "reason", &s.reason, MAX_INT)
    archive_int(archive, "failure", &s.failure, MAX_INT)
    archive_flag(archive, "unreported", &s.unreported)
    archive_real(archive, "pending", &s.pending)
    archive_flag(archive, "has_step", &s.has_step)
    archive_flag(archive, "settled", &s.settled)
    archive_int(archive, "measurement", &s.measurement, MAX_INT)
    archive_flag(archive, "rescales", &s.rescales)
    archive_int(archive, "inset", &s.inset, <int>names.INSET)
    archive_count(archive, "bound_faults", &s.bound_faults)
