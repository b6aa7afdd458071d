/* How the threads of a solve wait for each other. See team.pxd. */
#ifndef DDS_TEAM_H
#define DDS_TEAM_H

#include <sched.h>

#define DDS_MOST_MEMBERS 64
/* Jobs follow each other within microseconds, so a member spins and yields before it sleeps. */
#define DDS_SPINS 2000
#define DDS_YIELDS 2000

static inline int dds_read(const int* flag) { return __atomic_load_n(flag, __ATOMIC_ACQUIRE); }
static inline void dds_publish(int* flag, int value) {
    __atomic_store_n(flag, value, __ATOMIC_RELEASE);
}
static inline int dds_draw(int* counter) {
    return __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED);
}

static inline void dds_idle(long turn) {
    if (turn >= DDS_SPINS) sched_yield();
#if defined(__x86_64__)
    else __builtin_ia32_pause();
#endif
}

static inline void dds_await(const int* flag, int value) {
    for (long turn = 0; dds_read(flag) != value; turn++) dds_idle(turn);
}

#endif
