/* A "pack" is one vector register of doubles. Every build sums into the same eight lanes, held
   in as many packs as that takes, so the bits do not depend on the instruction set. */
#include <stddef.h>
#include <string.h>

#include "cgcore_c/system/libm.h"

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
typedef unsigned long long pack_bits;
#else
typedef double pack __attribute__((vector_size(8 * WIDTH)));
typedef unsigned long long pack_bits __attribute__((vector_size(8 * WIDTH)));
#endif

#if WIDTH > 1 && defined(__SSE2__)
#include <immintrin.h>
#endif

#define LANE_FUNCTION static inline __attribute__((always_inline))

/* A loop is then compiled once for each constant that it is called with, such as no bounds. */
#ifndef CGCORE_CHECKED
#undef CYTHON_INLINE
#define CYTHON_INLINE inline __attribute__((always_inline))
#endif

typedef struct {
    pack part[PACKS];
} Lanes;

LANE_FUNCTION pack load(const double *from) {
    pack value;
    memcpy(&value, from, sizeof value);
    return value;
}

LANE_FUNCTION void store(double *to, pack value) { memcpy(to, &value, sizeof value); }

/* A processor fetches ahead too late for stores, and for loads with much arithmetic between them.
   So a loop that streams through a vector asks for each line early. An address beyond the vector's
   end is harmless. Tuned on the time of whole solves. */
#define BYTES_AHEAD 768

LANE_FUNCTION void ask_ahead(const double *vector, ptrdiff_t i) {
    if (WIDTH > 1 && (i & (LANES - 1)) == 0)
        __builtin_prefetch((const char *)(vector + i) + BYTES_AHEAD);
}

LANE_FUNCTION pack load_ahead(const double *vector, ptrdiff_t i) {
    ask_ahead(vector, i);
    return load(vector + i);
}

LANE_FUNCTION void store_ahead(double *vector, ptrdiff_t i, pack value) {
    ask_ahead(vector, i);
    store(vector + i, value);
}

LANE_FUNCTION pack spread(double value) { return value - (pack){0}; }

LANE_FUNCTION pack_bits bits_of(pack a) {
    pack_bits bits;
    memcpy(&bits, &a, sizeof bits);
    return bits;
}

LANE_FUNCTION pack from_bits(pack_bits bits) {
    pack a;
    memcpy(&a, &bits, sizeof a);
    return a;
}

LANE_FUNCTION pack magnitude(pack a) { return from_bits(bits_of(a) & 0x7fffffffffffffffULL); }

LANE_FUNCTION pack with_sign_of(pack size, pack sign) {
    return from_bits(bits_of(size) | (bits_of(sign) & 0x8000000000000000ULL));
}

LANE_FUNCTION pack root(pack a) {
    double lane[WIDTH];
    store(lane, a);
    for (int i = 0; i < WIDTH; i++) lane[i] = sqrt(lane[i]);
    return load(lane);
}

/* A word can hold the upper halves of two doubles, which keep their range and 21 bits each. */
#define UPPER_HALF 0xffffffff00000000ULL

LANE_FUNCTION pack upper(pack word) { return from_bits(bits_of(word) & UPPER_HALF); }

LANE_FUNCTION pack lower(pack word) { return from_bits(bits_of(word) << 32); }

LANE_FUNCTION pack_bits rounded_half(pack a) { return (bits_of(a) + (1ULL << 31)) & UPPER_HALF; }

LANE_FUNCTION pack word_of(pack for_upper, pack for_lower) {
    return from_bits(rounded_half(for_upper) | rounded_half(for_lower) >> 32);
}

/* The product of a half and a number of 32 bits is exact. So a fused multiply-add gives the same
   bits as the two operations of a processor that has none. */
LANE_FUNCTION pack shortened(pack a) { return from_bits(bits_of(a) & 0xffffffffffe00000ULL); }

LANE_FUNCTION pack plus_exact(pack total, pack a, pack b) {
#if WIDTH == 8
    return _mm512_fmadd_pd(a, b, total);
#elif WIDTH == 4
    return _mm256_fmadd_pd(a, b, total);
#else
    return total + a * b;
#endif
}

/* A stored vector, which has whole words or one half of each. */
typedef struct {
    double *words;
    int packed;
    pack_bits shift, kept;
} Row;

LANE_FUNCTION Row whole_row(double *words) { return (Row){.words = words}; }

/* Writing to it clears the other half, unless that is in use. */
LANE_FUNCTION Row half_row(double *words, int is_lower, int other_in_use) {
    unsigned long long other = is_lower ? UPPER_HALF : ~UPPER_HALF;
    pack_bits shift = (pack_bits){0} + (is_lower ? 32 : 0);
#if WIDTH >= 4
    __asm__("" : "+v"(shift)); /* Compilers prefer one count for all lanes, which is slower. */
#endif
    return (Row){words, 1, shift, (pack_bits){0} + (other_in_use ? other : 0)};
}

LANE_FUNCTION pack read_row(Row row, ptrdiff_t i) {
    pack word = load(row.words + i);
    return row.packed ? from_bits(bits_of(word) << row.shift & UPPER_HALF) : word;
}

/* Returns the value as it was rounded. */
LANE_FUNCTION pack write_row(Row row, ptrdiff_t i, pack value) {
    pack word = value;
    if (row.packed) {
        value = from_bits(rounded_half(value));
        word = from_bits((bits_of(load(row.words + i)) & row.kept) | bits_of(value) >> row.shift);
    }
    store(row.words + i, word);
    return value;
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

LANE_FUNCTION pack smaller(pack a, pack b) {
#if WIDTH == 1
    return a < b ? a : b;
#elif WIDTH == 8
    return _mm512_min_pd(a, b);
#elif WIDTH == 4
    return _mm256_min_pd(a, b);
#elif defined(__SSE2__)
    return _mm_min_pd(a, b);
#else
    return -larger(-a, -b);
#endif
}

LANE_FUNCTION pack raised(pack a, double power) {
    if (power == 2.0) return a * a;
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
