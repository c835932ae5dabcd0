/* What the processor offers: its instruction sets, its floating-point mode and atomic operations. */
#ifdef __x86_64__
#include <cpuid.h>

/* Some compilers' __builtin_cpu_supports always says no, so this asks the processor. `state` has the
   bits of XCR0 for the registers that the system must save (Intel's manual, volume 1, 14.3). */
static inline int has_instructions(unsigned in_leaf_1, unsigned in_leaf_7, unsigned state) {
    unsigned a, b, c, d;
    in_leaf_1 |= bit_OSXSAVE | bit_AVX;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & in_leaf_1) != in_leaf_1) return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    return (a & state) == state && __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & in_leaf_7);
}

#define HAS_AVX2 has_instructions(bit_FMA, bit_AVX2, 0x06)
#define HAS_AVX512 has_instructions(bit_FMA, bit_AVX512F, 0xe6)
#define relax() __builtin_ia32_pause()

typedef unsigned FloatMode;
#define save_and_reset(mode) (*(mode) = __builtin_ia32_stmxcsr(), __builtin_ia32_ldmxcsr(0x1f80))
#define set_mode(mode) __builtin_ia32_ldmxcsr(*(mode))

#else
#include <fenv.h>

#define HAS_AVX2 0
#define HAS_AVX512 0
#ifdef __aarch64__
#define relax() __asm__ volatile("yield")
#else
#define relax() ((void)0)
#endif

typedef fenv_t FloatMode;
#define save_and_reset(mode) (fegetenv(mode), fesetenv(FE_DFL_ENV))
#define set_mode(mode) fesetenv(mode)
#endif

#define keep_order() __asm__ volatile("" ::: "memory")
#define use_default_floats(mode) do { save_and_reset(mode); keep_order(); } while (0)
#define restore_floats(mode) do { keep_order(); set_mode(mode); } while (0)

#define shared_load(address) __atomic_load_n(address, __ATOMIC_SEQ_CST)
#define shared_store(address, value) __atomic_store_n(address, value, __ATOMIC_SEQ_CST)
#define shared_swap(address, value) __atomic_exchange_n(address, value, __ATOMIC_SEQ_CST)
#define shared_add(address, value) __atomic_fetch_add(address, value, __ATOMIC_SEQ_CST)

static inline double shared_read(const double *address) {
    double value;
    __atomic_load(address, &value, __ATOMIC_RELAXED);
    return value;
}

static inline void shared_write(double *address, double value) {
    __atomic_store(address, &value, __ATOMIC_RELAXED);
}
