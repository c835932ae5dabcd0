from cgcore_c.settings.settings cimport Settings


cdef class Plan:
    cdef Settings settings
    cdef readonly dict values
