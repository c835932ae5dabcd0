/* Bounds, a pack at a time. A variable is held if it is at a bound and its gradient pushes it
   out of the box. Include lanes.h first. */

typedef struct {
    const double *lower, *upper;
    ptrdiff_t lower_mask, upper_mask;
    unsigned char *held;
} Sides;

#if WIDTH == 1
#define MASK(...) (-(pack_bits)(__VA_ARGS__))
#else
#define MASK(...) ((pack_bits)(__VA_ARGS__))
#endif

LANE_FUNCTION pack lower_side(const Sides *sides, ptrdiff_t i) {
    return load(sides->lower + (i & sides->lower_mask));
}

LANE_FUNCTION pack upper_side(const Sides *sides, ptrdiff_t i) {
    return load(sides->upper + (i & sides->upper_mask));
}

/* Every pass that forms a point does so here, and so rounds and clips it alike. */
LANE_FUNCTION pack along(pack x, double step, pack d, const Sides *sides, ptrdiff_t i) {
    pack point = x + step * d;
    return sides ? smaller(larger(point, lower_side(sides, i)), upper_side(sides, i)) : point;
}

/* Masks: all bits of a lane, or none. */
LANE_FUNCTION pack_bits no_mask(void) { return (pack_bits){0}; }

LANE_FUNCTION pack_bits differ(pack a, pack b) { return MASK(a != b); }

LANE_FUNCTION pack unless(pack_bits mask, pack a) { return from_bits(bits_of(a) & ~mask); }

/* Marks the variables that a move against v would take out of the box. */
LANE_FUNCTION pack_bits blocks(pack x, pack v, const Sides *sides, ptrdiff_t i) {
    return (MASK(x <= lower_side(sides, i)) & MASK(v > spread(0.0))) |
           (MASK(x >= upper_side(sides, i)) & MASK(v < spread(0.0)));
}

LANE_FUNCTION unsigned lanes_in(pack_bits mask) {
#if WIDTH == 1
    return mask & 1;
#elif WIDTH == 2
    return (mask[0] & 1) | (mask[1] & 2);
#elif WIDTH == 4
    return _mm256_movemask_pd((__m256d)mask);
#else
    return _mm512_test_epi64_mask((__m512i)mask, (__m512i)mask);
#endif
}

/* x - clip(x - g), without the rounding of x - g. */
LANE_FUNCTION pack projected(pack x, pack g, const Sides *sides, ptrdiff_t i) {
    return smaller(larger(g, x - upper_side(sides, i)), x - lower_side(sides, i));
}

/* `held` has a bit for each variable. */
LANE_FUNCTION pack_bits load_held(const Sides *sides, ptrdiff_t i) {
    unsigned long long bits = sides->held[i >> 3] >> (i & 7);
#if WIDTH == 1
    return -(bits & 1);
#elif WIDTH == 2
    static const pack_bits masks[4] = {{0, 0}, {~0ULL, 0}, {0, ~0ULL}, {~0ULL, ~0ULL}};
    return masks[bits & 3];
#elif WIDTH == 4
#define FOUR(c, d) {0, 0, c, d}, {~0ULL, 0, c, d}, {0, ~0ULL, c, d}, {~0ULL, ~0ULL, c, d}
    static const pack_bits masks[16] = {FOUR(0, 0), FOUR(~0ULL, 0), FOUR(0, ~0ULL),
                                        FOUR(~0ULL, ~0ULL)};
    return masks[bits & 15];
#else
    return (pack_bits)_mm512_maskz_set1_epi64((__mmask8)bits, -1);
#endif
}

/* The packs of a byte must be stored in order. */
LANE_FUNCTION void store_held(const Sides *sides, ptrdiff_t i, pack_bits mask) {
    unsigned bits = lanes_in(mask);
    unsigned char *byte = sides->held + (i >> 3);
    *byte = i & 7 ? *byte | bits << (i & 7) : bits;
}
