from cgcore_c.search.line cimport Action, Conditions, Judge, Line, Point


cdef class Search:
    cdef Judge judge
    cdef readonly str name, summary
    cdef readonly dict defaults
    cdef readonly bint values_only, unit_first_step


cdef void begin(Line* line, double step) noexcept nogil
cdef Action respond(Line* line, Judge judge, const Conditions* c, Point trial) noexcept nogil
