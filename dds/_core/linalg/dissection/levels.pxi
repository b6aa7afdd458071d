"""A graph and its coarser versions, in which each node stands for a pair of the level below."""

from libc.stdint cimport uint64_t
from libc.string cimport memmove, memset

cdef enum:
    DEGREE_CLASSES = 64
    SHUFFLE_REACH = 256

# A level that is not this much smaller than the one below is the last.
cdef double LEAST_SHRINKING = 0.9
# When neighbours pair fewer than this share of the nodes, those with a common neighbour pair too.
cdef double LEAST_PAIRED = 0.35


cdef struct Level:
    int size
    int total       # of the weights
    int* start
    int* index      # both ends list an edge
    int* strength   # the edges of the graph that an edge stands for
    int* weight     # and the nodes that a node stands for
    int* coarse     # the node of the next level


cdef struct Bench:
    # One member's memory and random numbers.
    int* free
    int* end
    uint64_t random


cdef inline int* take(Bench* bench, Py_ssize_t count) noexcept nogil:
    bench.free += count
    return bench.free - count


cdef inline int random_below(Bench* bench, int count) noexcept nogil:
    bench.random = bench.random * 6364136223846793005ULL + 1442695040888963407ULL
    return <int>(((bench.random >> 32) * <uint64_t>count) >> 32)


cdef inline int degree_of(const Level* level, int node) noexcept nogil:
    return level.start[node + 1] - level.start[node]


cdef void visiting_order(const Level* level, Bench* bench, int* order,
                         int* shuffled) noexcept nogil:
    """Nodes with few neighbours choose first; the others at random, but close by in memory."""
    cdef int[DEGREE_CLASSES + 1] place
    cdef int top = min(<int>(0.7 * level.start[level.size] / level.size), DEGREE_CLASSES - 1), k, j
    memset(place, 0, sizeof(place))
    for k in range(level.size):
        j = k - random_below(bench, min(k + 1, SHUFFLE_REACH))
        shuffled[k] = shuffled[j]
        shuffled[j] = k
        place[min(degree_of(level, k), top) + 1] += 1
    for k in range(top):
        place[k + 1] += place[k]
    for k in range(level.size):
        j = min(degree_of(level, shuffled[k]), top)
        order[place[j]] = shuffled[k]
        place[j] += 1


cdef int pair_neighbours(const Level* level, const int* order, int heaviest,
                         int* mate) noexcept nogil:
    """Along strong edges between light nodes. Returns how many are paired."""
    cdef int paired = 0, k, node, other, best, p, room
    cdef Py_ssize_t strongest, lightest
    for k in range(level.size):
        node = order[k]
        if mate[node] >= 0:
            continue
        best, strongest, lightest, room = -1, 0, 1, heaviest - level.weight[node]
        for p in range(level.start[node], level.start[node + 1]):
            other = level.index[p]
            if mate[other] < 0 and level.weight[other] <= room and (
                level.strength[p] * lightest > strongest * level.weight[other]
            ):
                best, strongest, lightest = other, level.strength[p], level.weight[other]
        if best >= 0:
            mate[node], mate[best] = best, node
            paired += 2
    return paired


cdef void pair_siblings(const Level* level, const int* order, int heaviest, int* mate,
                        int* waiting) noexcept nogil:
    """The leaves of a star, which would otherwise go one to a level."""
    cdef int k, node, other, p, best
    memset(waiting, -1, level.size * sizeof(int))
    for k in range(level.size):
        node = order[k]
        best = level.start[node]
        if mate[node] >= 0 or 2 * level.weight[node] > heaviest or degree_of(level, node) == 0:
            continue
        for p in range(best + 1, level.start[node + 1]):
            if level.strength[p] > level.strength[best]:
                best = p
        other = waiting[level.index[best]]
        waiting[level.index[best]] = node if other < 0 else -1
        if other >= 0:
            mate[node], mate[other] = other, node


cdef void contract(const Level* fine, const int* mate, Level* coarse, int* place) noexcept nogil:
    cdef int filled = 0, made = 0, first, node, member, other, p
    cdef int* index = coarse.index
    cdef int* strength = coarse.strength
    memset(place, -1, coarse.size * sizeof(int))
    coarse.start[0] = 0
    for node in range(fine.size):
        if 0 <= mate[node] < node:
            continue
        first, member, coarse.weight[made] = filled, node, 0
        while member >= 0:
            coarse.weight[made] += fine.weight[member]
            for p in range(fine.start[member], fine.start[member + 1]):
                other = fine.coarse[fine.index[p]]
                if place[other] >= first:
                    strength[place[other]] += fine.strength[p]
                elif other != made:
                    place[other], index[filled], strength[filled] = filled, other, fine.strength[p]
                    filled += 1
            member = mate[node] if member == node else -1
        made += 1
        coarse.start[made] = filled


cdef bint coarsen(Level* fine, Level* coarse, int heaviest, Bench* bench,
                  int* work) noexcept nogil:
    """False if it would gain little, or the bench is full. `work` has 3 places per node."""
    cdef int n = fine.size, edges = fine.start[n], node
    cdef int* order = work + n
    cdef int* mate = work + 2 * n
    if bench.end - bench.free < 3 * <Py_ssize_t>n + 2 * <Py_ssize_t>edges + 1:
        return False
    visiting_order(fine, bench, order, work)
    memset(mate, -1, n * sizeof(int))
    if pair_neighbours(fine, order, heaviest, mate) < LEAST_PAIRED * n:
        pair_siblings(fine, order, heaviest, mate, work)
    fine.coarse = take(bench, n)
    coarse.size, coarse.total = 0, fine.total
    for node in range(n):
        if 0 <= mate[node] < node:
            fine.coarse[node] = fine.coarse[mate[node]]
        else:
            fine.coarse[node] = coarse.size
            coarse.size += 1
    if coarse.size > LEAST_SHRINKING * n:
        return False
    coarse.start, coarse.weight = take(bench, coarse.size + 1), take(bench, coarse.size)
    coarse.index, coarse.strength = bench.free, bench.free + edges
    contract(fine, mate, coarse, work)
    edges = coarse.start[coarse.size]
    coarse.strength = <int*>memmove(coarse.index + edges, coarse.strength, edges * sizeof(int))
    take(bench, 2 * <Py_ssize_t>edges)
    return True
