/* Bounds, a pack at a time. A variable is active if it is at a bound and its gradient pushes it
   out of the box. Include lanes.h first. */

typedef struct {
    const double *lower, *upper;
    unsigned char *active;
} Sides;

LANE_FUNCTION pack lower_side(const Sides *sides, ptrdiff_t i) { return load(sides->lower + i); }

LANE_FUNCTION pack upper_side(const Sides *sides, ptrdiff_t i) { return load(sides->upper + i); }

/* Every pass that forms a point does so here, and so rounds and clips it alike. */
LANE_FUNCTION pack along(pack x, double step, pack d, const Sides *sides, ptrdiff_t i) {
    pack point = x + step * d;
    if (!sides) return point;
    return smaller(larger(point, load_ahead(sides->lower, i)), load_ahead(sides->upper, i));
}

/* A mask has a bit for each lane where the processor has registers for that, and otherwise all the
   bits of a lane, or none. */
#if WIDTH == 8
typedef __mmask16 pack_mask;
#define COMPARE(a, operator, predicate, b) _mm512_cmp_pd_mask(a, b, predicate)
#else
typedef pack_bits pack_mask;
#define COMPARE(a, operator, predicate, b) \
    (WIDTH == 1 ? -(pack_mask)(a operator b) : (pack_mask)(a operator b))
#endif

LANE_FUNCTION pack_mask no_mask(void) { return (pack_mask){0}; }

LANE_FUNCTION pack_mask differ(pack a, pack b) { return COMPARE(a, !=, _CMP_NEQ_UQ, b); }

LANE_FUNCTION pack_mask same(pack a, pack b) { return COMPARE(a, ==, _CMP_EQ_OQ, b); }

LANE_FUNCTION pack_mask below(pack a, pack b) { return COMPARE(a, <, _CMP_LT_OQ, b); }

LANE_FUNCTION pack_mask at_most(pack a, pack b) { return COMPARE(a, <=, _CMP_LE_OQ, b); }

LANE_FUNCTION pack unless(pack_mask mask, pack a) {
#if WIDTH == 8
    return _mm512_mask_blend_pd(mask, a, spread(0.0));
#else
    return from_bits(bits_of(a) & ~mask);
#endif
}

/* Marks the variables that a move against v would take out of the box. */
LANE_FUNCTION pack_mask blocks(pack x, pack v, const Sides *sides, ptrdiff_t i) {
    return (at_most(x, lower_side(sides, i)) & below(spread(0.0), v)) |
           (at_most(upper_side(sides, i), x) & below(v, spread(0.0)));
}

LANE_FUNCTION unsigned lanes_in(pack_mask mask) {
#if WIDTH == 1
    return mask & 1;
#elif WIDTH == 2
    return (mask[0] & 1) | (mask[1] & 2);
#elif WIDTH == 4
    return _mm256_movemask_pd((__m256d)mask);
#else
    return mask & 255;
#endif
}

/* x - clip(x - g), without the rounding of x - g. */
LANE_FUNCTION pack projected(pack x, pack g, const Sides *sides, ptrdiff_t i) {
    return smaller(larger(g, x - upper_side(sides, i)), x - lower_side(sides, i));
}

/* `active` has a bit for each variable. */
LANE_FUNCTION pack_mask load_active(const Sides *sides, ptrdiff_t i) {
    unsigned long long bits = sides->active[i >> 3] >> (i & 7);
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
    return bits;
#endif
}

/* The packs of a byte must be stored in order. */
LANE_FUNCTION void store_active(const Sides *sides, ptrdiff_t i, pack_mask mask) {
    unsigned bits = lanes_in(mask);
    unsigned char *byte = sides->active + (i >> 3);
    *byte = i & 7 ? *byte | bits << (i & 7) : bits;
}
