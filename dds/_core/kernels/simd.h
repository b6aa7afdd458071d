/* Loops that turn a scalar Cython kernel into vector code. See simd.pxd. */
#ifndef DDS_SIMD_H
#define DDS_SIMD_H

#include <math.h>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12 \
    && !defined(__SANITIZE_ADDRESS__)
/* The loader picks a clone for the processor; libmvec supplies log and exp. */
#define DDS_VECTORIZED __attribute__((flatten, target_clones("arch=x86-64-v3", "default"))) void
__attribute__((simd("notinbranch"))) double log(double);
__attribute__((simd("notinbranch"))) double exp(double);
#else
#define DDS_VECTORIZED void
#endif

#define DDS_FOR_EACH(kernel, data, first, last) do { \
    const Py_ssize_t first_ = (first), last_ = (last); \
    _Pragma("omp simd") \
    for (Py_ssize_t i_ = first_; i_ < last_; i_++) kernel(data, i_); \
} while (0)

#define DDS_SUM_OF(kernel, data, first, last) ({ \
    const Py_ssize_t first_ = (first), last_ = (last); \
    double sum_ = 0.0; \
    _Pragma("omp simd reduction(+:sum_)") \
    for (Py_ssize_t i_ = first_; i_ < last_; i_++) sum_ += kernel(data, i_); \
    sum_; \
})

#define DDS_MAX_OF(kernel, data, first, last) ({ \
    const Py_ssize_t first_ = (first), last_ = (last); \
    double max_ = 0.0; \
    _Pragma("omp simd reduction(max:max_)") \
    for (Py_ssize_t i_ = first_; i_ < last_; i_++) { \
        const double value_ = kernel(data, i_); \
        max_ = value_ > max_ ? value_ : max_; \
    } \
    max_; \
})

#endif
