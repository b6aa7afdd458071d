/* CHOLMOD wraps a few short loops per supernode in OpenMP regions. Even on one thread, each costs
 * GNU OpenMP an allocation and a system call: a third of the time of a very sparse factorization.
 *
 * The module that first loads CHOLMOD is searched before the OpenMP runtime, so this definition is
 * the one that CHOLMOD calls. It runs the loop in place while its thread is in one of our
 * factorizations, and hands every other call on unchanged. If CHOLMOD was loaded earlier, or uses
 * another runtime, it is never called. */
#ifndef DDS_SERIAL_LOOPS_H
#define DDS_SERIAL_LOOPS_H

#ifdef __GLIBC__
#include <dlfcn.h>

typedef void (*dds_region)(void*);
static void (*dds_next_parallel)(dds_region, void*, unsigned, unsigned);
static int (*dds_nesting_level)(void);
static __thread int dds_runs_in_place;

__attribute__((constructor)) static void dds_find_openmp(void) {
    dds_next_parallel = dlsym(RTLD_NEXT, "GOMP_parallel");
    dds_nesting_level = dlsym(RTLD_NEXT, "omp_get_level");
}

__attribute__((visibility("default")))
void GOMP_parallel(dds_region region, void* data, unsigned threads, unsigned flags) {
    if (dds_runs_in_place || !dds_next_parallel) region(data);
    else dds_next_parallel(region, data, threads, flags);
}

/* Inside a host's own region a loop would take that team for its own, so it needs a new one. */
static void dds_run_loops_in_place(int wanted) {
    dds_runs_in_place = wanted && dds_nesting_level && dds_nesting_level() == 0;
}
#else
static void dds_run_loops_in_place(int wanted) { (void)wanted; }
#endif

#endif
