/* The dense kernels of the sparse factor, for blocks too small to pay for a BLAS call.
 * Matrices are by columns. Several accumulators at once are more than simd.h's loops can say. */
#ifndef DDS_TILES_H
#define DDS_TILES_H

#include "kernels/simd.h"

/* A tile reads up to this many entries past the end of a column, and ignores them. */
#define DDS_TILE_ROWS 8

typedef double dds_four __attribute__((vector_size(32), aligned(8), may_alias));
#define DDS_AT(pointer) (*(dds_four*)(pointer))
#define DDS_TOTAL(v) ((v[0] + v[1]) + (v[2] + v[3]))
#define DDS_INLINE static inline __attribute__((always_inline))

DDS_INLINE void dds_strip(const int n, long i, long m, long k, const double* a, long lda,
                          const double* w, long ldw, const int* place, double* const* out) {
    for (; i < m; i += DDS_TILE_ROWS) {
        dds_four sum[4][2] = {{{0}}};
        for (long t = 0; t < k; t++) {
            const dds_four upper = DDS_AT(a + t * lda + i), lower = DDS_AT(a + t * lda + i + 4);
            _Pragma("GCC unroll 4") for (int j = 0; j < n; j++) {
                sum[j][0] += upper * w[t * ldw + j];
                sum[j][1] += lower * w[t * ldw + j];
            }
        }
        _Pragma("GCC unroll 2") for (int half = 0; half < 2; half++) {
            const long first = i + 4 * half;
            const int* row = place + first;
            if (first + 4 <= m && row[3] - row[0] == 3) {
                _Pragma("GCC unroll 4") for (int j = 0; j < n; j++)
                    DDS_AT(out[j] + row[0]) -= sum[j][half];
                continue;
            }
            _Pragma("GCC unroll 4") for (int r = 0; r < 4; r++) {
                if (first + r >= m) return;
                _Pragma("GCC unroll 4") for (int j = 0; j < n; j++)
                    out[j][row[r]] -= sum[j][half][r];
            }
        }
    }
}

/* target[place[i], place[j]] -= (A W')[i, j] for j < n and j <= i < m, and for some i < j too.
 * A is m by k, W is n by k, and `place` ascends. */
static DDS_VECTORIZED dds_subtract_product(long m, long n, long k, const double* a, long lda,
                                           const double* w, long ldw, const int* place,
                                           double* target, long ldt) {
    for (long j = 0; j < n; j += 4) {
        double* out[4];
        for (int c = 0; c < 4 && j + c < n; c++) out[c] = target + place[j + c] * ldt;
        switch (n - j) {
        case 1: dds_strip(1, j, m, k, a, lda, w + j, ldw, place, out); break;
        case 2: dds_strip(2, j, m, k, a, lda, w + j, ldw, place, out); break;
        case 3: dds_strip(3, j, m, k, a, lda, w + j, ldw, place, out); break;
        default: dds_strip(4, j, m, k, a, lda, w + j, ldw, place, out);
        }
    }
}

/* Of the m by n panel: column j becomes (itself - the columns before it times w) * factor. */
static DDS_VECTORIZED dds_finish_column(long m, long j, double* panel, long ld, const double* w,
                                        double factor) {
    double* restrict out = panel + j * ld;
    const double *restrict a = panel, *restrict b = panel + ld, *restrict c = panel + 2 * ld;
#define DDS_FINISH(rest) _Pragma("omp simd") \
    for (long i = j + 1; i < m; i++) out[i] = (out[i] - (rest)) * factor; break
    switch (j) {
    case 0: DDS_FINISH(0.0);
    case 1: DDS_FINISH(a[i] * w[0]);
    case 2: DDS_FINISH(a[i] * w[0] + b[i] * w[1]);
    default: DDS_FINISH(a[i] * w[0] + b[i] * w[1] + c[i] * w[2]);
    }
}

/* y -= A x for an m by n matrix. `other_x` and `other_y` are a second pair, or NULL. */
static DDS_VECTORIZED dds_subtract_image(long m, long n, const double* a, long lda, const double* x,
                                         double* y, const double* other_x, double* other_y) {
    for (long j = 0; j < n; j += 4, a += 4 * lda) {
        for (int side = 0; side < (other_y ? 2 : 1); side++) {
            const double* v = (side ? other_x : x) + j;
            double* restrict out = side ? other_y : y;
            if (j + 4 <= n) {
                const double p = v[0], q = v[1], r = v[2], s = v[3];
                _Pragma("omp simd") for (long i = 0; i < m; i++)
                    out[i] -= (a[i] * p + a[lda + i] * q)
                        + (a[2 * lda + i] * r + a[3 * lda + i] * s);
            } else for (long c = 0; j + c < n; c++) {
                const double p = v[c];
                _Pragma("omp simd") for (long i = 0; i < m; i++) out[i] -= a[c * lda + i] * p;
            }
        }
    }
}

DDS_INLINE void dds_dots(const int n, long m, const double* a, long lda, const double* y,
                         double* x) {
    dds_four sum[4] = {{0}};
    long i = 0;
    for (; i + 4 <= m; i += 4) {
        _Pragma("GCC unroll 4") for (int j = 0; j < n; j++)
            sum[j] += DDS_AT(a + j * lda + i) * DDS_AT(y + i);
    }
    _Pragma("GCC unroll 4") for (int j = 0; j < n; j++) {
        double total = DDS_TOTAL(sum[j]);
        for (long r = i; r < m; r++) total += a[j * lda + r] * y[r];
        x[j] -= total;
    }
}

/* x -= A'y, likewise. */
static DDS_VECTORIZED dds_subtract_dots(long m, long n, const double* a, long lda, double* x,
                                        const double* y, double* other_x, const double* other_y) {
    for (long j = 0; j < n; j += 4, a += 4 * lda) {
        for (int side = 0; side < (other_y ? 2 : 1); side++) {
            double* out = (side ? other_x : x) + j;
            const double* v = side ? other_y : y;
            switch (n - j) {
            case 1: dds_dots(1, m, a, lda, v, out); break;
            case 2: dds_dots(2, m, a, lda, v, out); break;
            case 3: dds_dots(3, m, a, lda, v, out); break;
            default: dds_dots(4, m, a, lda, v, out);
            }
        }
    }
}

#endif
