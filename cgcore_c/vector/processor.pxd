cdef extern from * nogil:
    """
    #ifdef __x86_64__
    #define HAS_AVX2 (__builtin_cpu_init(), \\
        __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    #define HAS_AVX512 (__builtin_cpu_init(), __builtin_cpu_supports("avx512f") != 0)
    #else
    #define HAS_AVX2 0
    #define HAS_AVX512 0
    #endif
    """
    const bint HAS_AVX2, HAS_AVX512
