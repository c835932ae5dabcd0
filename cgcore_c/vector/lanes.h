/* A "pack" is one vector register of doubles. Every build sums into the same eight lanes, held
   in as many packs as that takes, so the bits do not depend on the instruction set. */
#include <math.h>
#include <string.h>

#if defined(SCALAR_BUILD)
#define WIDTH 1
#define LANES 1
#else
#define LANES 8
#if defined(__AVX512F__)
#define WIDTH 8
#elif defined(__AVX2__)
#define WIDTH 4
#else
#define WIDTH 2
#endif
#endif
#define PACKS (LANES / WIDTH)

#if WIDTH == 1
typedef double pack;
#else
typedef double pack __attribute__((vector_size(8 * WIDTH)));
typedef long long pack_bits __attribute__((vector_size(8 * WIDTH)));
#endif

#if WIDTH > 1 && defined(__SSE2__)
#include <immintrin.h>
#endif

#define LANE_FUNCTION static inline __attribute__((always_inline))

typedef struct {
    pack part[PACKS];
} Lanes;

LANE_FUNCTION pack load(const double *from) {
    pack value;
    memcpy(&value, from, sizeof value);
    return value;
}

LANE_FUNCTION void store(double *to, pack value) { memcpy(to, &value, sizeof value); }

LANE_FUNCTION pack spread(double value) { return value - (pack){0}; }

LANE_FUNCTION pack magnitude(pack a) {
#if WIDTH == 1
    return fabs(a);
#else
    return (pack)((pack_bits)a & 0x7fffffffffffffffLL);
#endif
}

/* Gives b where either is NaN, as the x86 instruction does. */
LANE_FUNCTION pack larger(pack a, pack b) {
#if WIDTH == 1
    return a > b ? a : b;
#elif WIDTH == 8
    return _mm512_max_pd(a, b);
#elif WIDTH == 4
    return _mm256_max_pd(a, b);
#elif defined(__SSE2__)
    return _mm_max_pd(a, b);
#else
    pack_bits a_wins = (pack_bits)(a > b);
    return (pack)(((pack_bits)a & a_wins) | ((pack_bits)b & ~a_wins));
#endif
}

LANE_FUNCTION pack raised(pack a, double power) {
    double lane[WIDTH];
    store(lane, a);
    for (int i = 0; i < WIDTH; i++) lane[i] = pow(lane[i], power);
    return load(lane);
}

LANE_FUNCTION Lanes no_lanes(void) {
    Lanes lanes;
    for (int k = 0; k < PACKS; k++) lanes.part[k] = spread(0.0);
    return lanes;
}

LANE_FUNCTION double lane_sum(Lanes lanes) {
#if WIDTH == 1
    return lanes.part[0];
#else
    for (int half = PACKS / 2; half > 0; half /= 2)
        for (int k = 0; k < half; k++) lanes.part[k] += lanes.part[k + half];
    pack a = lanes.part[0];
#if WIDTH == 8
    return ((a[0] + a[4]) + (a[2] + a[6])) + ((a[1] + a[5]) + (a[3] + a[7]));
#elif WIDTH == 4
    return (a[0] + a[2]) + (a[1] + a[3]);
#else
    return a[0] + a[1];
#endif
#endif
}

LANE_FUNCTION double lane_max(Lanes lanes, double largest) {
    double lane[WIDTH];
    for (int k = 1; k < PACKS; k++) lanes.part[0] = larger(lanes.part[k], lanes.part[0]);
    store(lane, lanes.part[0]);
    for (int i = 0; i < WIDTH; i++) largest = lane[i] > largest ? lane[i] : largest;
    return largest;
}

/* A typed memoryview of memory that the caller keeps alive. Its owner is None, which Cython
   does not count references to, so it costs nothing and needs no GIL. */
#define borrow(pointer, length)                                                   \
    ((__Pyx_memviewslice){.memview = (struct __pyx_memoryview_obj *)Py_None,      \
                          .data = (char *)(pointer), .shape = {length},           \
                          .strides = {sizeof(double)}, .suboffsets = {-1}})
