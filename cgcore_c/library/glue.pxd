from cgcore_c.threads.system cimport pthread_mutex_t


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

    ctypedef struct FloatMode:
        pass
    void use_default_floats(FloatMode* saved)
    void restore_floats(FloatMode* saved)

    unsigned long long folded_product(unsigned long long a, unsigned long long b)

    ctypedef struct pthread_once_t:
        pass
    int pthread_once(pthread_once_t* once, void (*function)() noexcept nogil)
    pthread_once_t library_prepared
    pthread_mutex_t store_mutex
    void require_thread_functions()

    const bint HAS_GFORTRAN "(_gfortran_flush_i4 && _gfortran_fputc)"
    void flush_unit "_gfortran_flush_i4" (int* unit)
    int put_on_unit "_gfortran_fputc" (const int* unit, char* character, size_t length)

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
