/* Write the transpose of a 4 x 4 block. */
#if defined(__AVX2__)
#include <immintrin.h>

static inline void transpose_block(const double *from, ptrdiff_t from_stride, double *to,
                                   ptrdiff_t to_stride) {
    for (int half = 0; half < 4; half += 2) {
        __m256d rows[2];
        for (int i = 0; i < 2; i++) {
            const double *near = from + i * from_stride + half, *far = near + 2 * from_stride;
            rows[i] = _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(near)),
                                           _mm_loadu_pd(far), 1);
        }
        _mm256_storeu_pd(to + half * to_stride, _mm256_unpacklo_pd(rows[0], rows[1]));
        _mm256_storeu_pd(to + (half + 1) * to_stride, _mm256_unpackhi_pd(rows[0], rows[1]));
    }
}
#else
static inline void transpose_block(const double *restrict from, ptrdiff_t from_stride,
                                   double *restrict to, ptrdiff_t to_stride) {
    for (int i = 0; i < 4; i++)
        for (int j = 0; j < 4; j++) to[i * to_stride + j] = from[j * from_stride + i];
}
#endif
