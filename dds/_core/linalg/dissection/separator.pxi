"""A light set of nodes that cuts a graph in two: found on its coarsest level, improved on each."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

cdef enum:
    CUT = 2     # the side of the separator's nodes

cdef int COARSEST = 80
cdef int SEEDS = 5
cdef int MOST_PASSES = 12
# A pass ends after so many moves without a gain, or once the cut has got this much worse.
cdef int MOST_IDLE_MOVES = 600
cdef double MOST_DETOUR = 1.3
cdef double IMBALANCE_PENALTY = 0.75


cdef struct Split:
    int* side
    int[3] weight
    int* cut        # its nodes
    int count


cdef struct Search:
    Bench* bench
    Heap heap
    int* log        # of a pass: the nodes that joined the cut, and ~ those that left it
    int* work       # 3 places per node


cdef inline double cost_of(const int* weight) noexcept nogil:
    """A lopsided cut must be that much lighter."""
    cdef double smaller = min(weight[0], weight[1])
    if smaller == 0:
        return INFINITY
    cdef double excess = (1.0 - 2.0 * smaller / (weight[0] + weight[1] + weight[CUT])) ** 2
    return weight[CUT] * (1.0 + IMBALANCE_PENALTY * excess / (1.0 - excess))


cdef inline void move(const Level* level, Split* split, int node, int side) noexcept nogil:
    split.weight[split.side[node]] -= level.weight[node]
    split.weight[side] += level.weight[node]
    split.side[node] = side


cdef void survey(const Level* level, Split* split) noexcept nogil:
    cdef int node
    split.weight[0] = split.weight[1] = split.weight[CUT] = split.count = 0
    for node in range(level.size):
        split.weight[split.side[node]] += level.weight[node]
        split.cut[split.count] = node
        split.count += split.side[node] == CUT


cdef inline void offer(const Level* level, const Split* split, Heap* heap, int node, int other,
                       int released) noexcept nogil:
    """Its move would pull its neighbours on the `other` side into the cut.

    If it has just left that side, its neighbours in the cut no longer have to pull `released`.
    """
    cdef int gain = level.weight[node], p, neighbour
    for p in range(level.start[node], level.start[node + 1]):
        neighbour = level.index[p]
        gain -= level.weight[neighbour] & -<int>(split.side[neighbour] == other)
        if released and heap.place[neighbour] >= 0:
            add_gain(heap, neighbour, released)
    push(heap, node, gain)


cdef bint shift(const Level* level, Split* split, Search* search, int to) noexcept nogil:
    """Move the cut away from one side, the best node first, and keep the best point on the way."""
    cdef Heap* heap = &search.heap
    cdef int* log = search.log
    cdef int logged = 0, kept = 0, idle = 0, node, other, k, p
    cdef int patience = min(6 * split.count, MOST_IDLE_MOVES)
    cdef double best = cost_of(split.weight), cost
    for k in range(split.count):
        other = random_below(search.bench, k + 1)
        split.cut[k], split.cut[other] = split.cut[other], split.cut[k]
    for k in range(split.count):
        offer(level, split, heap, split.cut[k], 1 - to, 0)
    while heap.size and split.weight[1 - to]:
        node = pop(heap)
        move(level, split, node, to)
        log[logged] = ~node
        logged += 1
        for p in range(level.start[node], level.start[node + 1]):
            other = level.index[p]
            if split.side[other] == 1 - to:
                move(level, split, other, CUT)
                offer(level, split, heap, other, 1 - to, level.weight[other])
                log[logged] = other
                logged += 1
        cost = cost_of(split.weight)
        idle += 1
        if cost < best:
            best, kept, idle = cost, logged, 0
        elif idle > patience or cost > MOST_DETOUR * best:
            break
    empty(heap)
    for k in range(logged - 1, kept - 1, -1):
        move(level, split, log[k] if log[k] >= 0 else ~log[k], 1 - to if log[k] >= 0 else CUT)
    p = 0
    for k in range(split.count + kept):
        node = split.cut[k] if k < split.count else log[k - split.count]
        if node >= 0 and split.side[node] == CUT:
            search.work[p] = node
            p += 1
    split.count = p
    memcpy(split.cut, search.work, p * sizeof(int))
    return kept > 0


cdef void improve(const Level* level, Split* split, Search* search) noexcept nogil:
    survey(level, split)
    cdef int to = split.weight[1] < split.weight[0], failures = 0, _pass
    for _pass in range(MOST_PASSES):
        failures = 0 if shift(level, split, search, to) else failures + 1
        if failures == 2:
            break
        to = 1 - to


cdef void grow(const Level* level, Split* split, Search* search) noexcept nogil:
    """Nearly half the graph, from a random node along strong edges. Its rim is the cut."""
    cdef Heap* heap = &search.heap
    cdef int* slack = search.work
    cdef int grown = 0, node, other, p
    for node in range(level.size):
        split.side[node], slack[node] = 1, 0
        for p in range(level.start[node], level.start[node + 1]):
            slack[node] += level.strength[p]
    push(heap, random_below(search.bench, level.size), 0)
    while heap.size and grown < 0.45 * level.total:
        node = pop(heap)
        split.side[node] = 0
        grown += level.weight[node]
        for p in range(level.start[node], level.start[node + 1]):
            other = level.index[p]
            if heap.place[other] >= 0:
                add_gain(heap, other, level.strength[p])
            elif split.side[other] == 1:
                push(heap, other, level.strength[p] - slack[other] // 2)
    empty(heap)
    for node in range(level.size):
        for p in range(level.start[node], level.start[node + 1] if split.side[node] == 0 else 0):
            if split.side[level.index[p]] == 1:
                split.side[node] = CUT
                break


cdef void separate(Level* level, Split* split, Search* search) noexcept nogil:
    cdef int* saved = search.work + level.size
    cdef int heaviest = <int>(1.5 * level.total / COARSEST), node, _seed
    cdef double best = INFINITY
    cdef Level coarse
    if level.size > COARSEST and coarsen(level, &coarse, heaviest, search.bench, search.work):
        separate(&coarse, split, search)
        memcpy(saved, split.side, coarse.size * sizeof(int))
        for node in range(level.size):
            split.side[node] = saved[level.coarse[node]]
        improve(level, split, search)
        return
    for _seed in range(SEEDS):
        grow(level, split, search)
        improve(level, split, search)
        if cost_of(split.weight) <= best:
            best = cost_of(split.weight)
            memcpy(saved, split.side, level.size * sizeof(int))
    memcpy(split.side, saved, level.size * sizeof(int))
