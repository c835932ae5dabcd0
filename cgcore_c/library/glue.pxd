from cgcore_c.system.system cimport Mutex, Once


cdef extern from "cgcore_c/library/cgcore.h" nogil:
    enum:
        CGCORE_NO_MEMORY
        CGCORE_BAD_ARGUMENT

ctypedef public int (*Objective)(
    ptrdiff_t n, const double* x, double* f, double* g, void* data
) noexcept nogil

cdef extern from "cgcore_c/library/cgcore_glue.h" nogil:
    void* cgcore_scalar_build()
    void* cgcore_baseline_build()
    void* cgcore_avx2_build()
    void* cgcore_avx512_build()

    unsigned long long folded_product(unsigned long long a, unsigned long long b)

    Once library_prepared
    Mutex store_mutex

    const bint HAS_GFORTRAN "(flush_unit && put_on_unit)"
    void flush_unit(int* unit)
    int put_on_unit(const int* unit, char* character, size_t length)

    ctypedef struct Lb3:
        int mp, lp
        double gtol
    ctypedef struct Units:
        int mp, lp
    ctypedef struct Counts:
        int iter, nfun
    Lb3 lb3_
    Units cgdd_
    Counts runinf_
