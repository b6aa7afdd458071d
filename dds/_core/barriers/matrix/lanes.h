/* The images of several columns are interleaved, so that one pass over the data serves them all,
 * in vector registers. */
#ifndef DDS_LANES_H
#define DDS_LANES_H

#define DDS_LANES 16

static inline void dds_add_lanes(double* restrict sums, double factor,
                                 const double* restrict lanes) {
    _Pragma("GCC unroll 16")
    for (int lane = 0; lane < DDS_LANES; lane++) sums[lane] += factor * lanes[lane];
}

/* out = factor (a b + c d), or with `adds` out plus that. */
static inline void dds_add_lane_products(double* restrict out, int adds, double factor,
                                         const double* a, const double* b, const double* c,
                                         const double* d) {
#define DDS_PRODUCTS(kept) _Pragma("GCC unroll 16") \
    for (int k = 0; k < DDS_LANES; k++) out[k] = kept factor * (a[k] * b[k] + c[k] * d[k])
    if (adds) { DDS_PRODUCTS(out[k] +); } else { DDS_PRODUCTS(); }
}

#endif
