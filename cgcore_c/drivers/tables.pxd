from cgcore_c.engine.state cimport Settings


cdef class Plan:
    cdef Settings settings
    cdef readonly dict values
