/* Starts, feeds and ends the threads of a team. Only team.pyx includes this. */
#include <pthread.h>
#include <signal.h>
#include <unistd.h>

#include "team.h"

#define DDS_MOST_SETTERS 8

typedef void (*dds_job)(void* data, int member, int members);
typedef void (*dds_setter)(int threads);

struct dds_team;
typedef struct { struct dds_team* team; int number; pthread_t thread; } dds_member;

typedef struct dds_team {
    int size, started, round, pending;
    pid_t process;
    dds_job job;  /* NULL dismisses the members */
    void* data;
    double* scratch;
    long scratch_size;
    int setter_count;
    dds_setter setters[DDS_MOST_SETTERS];
    pthread_mutex_t lock;
    pthread_cond_t wake;
    dds_member members[DDS_MOST_MEMBERS];
} dds_team;

static __thread dds_team* dds_current_team;

static void* dds_serve(void* argument) {
    dds_member* member = argument;
    dds_team* team = member->team;
    for (int k = 0; k < team->setter_count; k++) team->setters[k](1);
    for (int seen = 0;; seen ^= 1) {
        for (long turn = 0; turn < DDS_SPINS + DDS_YIELDS && dds_read(&team->round) == seen; turn++)
            dds_idle(turn);
        if (dds_read(&team->round) == seen) {
            pthread_mutex_lock(&team->lock);
            while (dds_read(&team->round) == seen) pthread_cond_wait(&team->wake, &team->lock);
            pthread_mutex_unlock(&team->lock);
        }
        if (!team->job) return NULL;
        team->job(team->data, member->number, team->size);
        __atomic_fetch_sub(&team->pending, 1, __ATOMIC_RELEASE);
    }
}

/* The members take no signal, which is the host's to handle. */
static void dds_start_members(dds_team* team) {
    sigset_t all, before;
    pthread_mutex_init(&team->lock, NULL);
    pthread_cond_init(&team->wake, NULL);
    team->process = getpid();
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    for (team->started = 1; team->started < team->size; team->started++) {
        dds_member* member = team->members + team->started;
        member->team = team;
        member->number = team->started;
        if (pthread_create(&member->thread, NULL, dds_serve, member)) break;
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

/* Returns the first member that has no thread: the system refused one, or we are in a fork. */
static int dds_announce(dds_team* team, dds_job job, void* data) {
    if (team->process != getpid()) return team->pending = 0, 1;
    team->job = job;
    team->data = data;
    team->pending = team->started - 1;
    pthread_mutex_lock(&team->lock);
    dds_publish(&team->round, team->round ^ 1);
    pthread_cond_broadcast(&team->wake);
    pthread_mutex_unlock(&team->lock);
    return team->started;
}

static void dds_share(dds_team* team, dds_job job, void* data) {
    if (!team->started) dds_start_members(team);
    int unserved = dds_announce(team, job, data);
    dds_current_team = NULL;
    job(data, 0, team->size);
    for (; unserved < team->size; unserved++) job(data, unserved, team->size);
    dds_await(&team->pending, 0);
    dds_current_team = team;
}

static void dds_dismiss(dds_team* team) {
    if (!team->started) return;
    for (int k = dds_announce(team, NULL, NULL) - 1; k > 0; k--)
        pthread_join(team->members[k].thread, NULL);
    team->started = team->round = 0;
}
