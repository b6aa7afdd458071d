"""Cuts a graph into parts, and those again. Minimum degree orders what the cuts leave."""

from libc.math cimport INFINITY
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from dds._core.kernels.memory cimport Arena, ints_of, new_ints, require_memory
from dds._core.kernels.team cimport draw, share
from dds._core.linalg.ordering cimport Graph

from dds._core.linalg.ordering import dense_degree, minimum_degree

include "levels.pxi"
include "heap.pxi"
include "separator.pxi"

# A part is left whole if it has under so many nodes, or under this share of the graph's.
cdef int SMALLEST_PART = 200
cdef double SMALLEST_SHARE = 0.02
# Or if its cut would have this many times the nodes of the smaller side.
cdef double HEAVIEST_CUT = 10.0
cdef int MOST_ROUNDS = 12
cdef double NANOSECONDS_PER_NODE = 1000.0


cdef enum:
    WHOLE = -1      # the round of a node whose part is not cut again


cdef struct Parts:
    int* start      # of the graph, with each edge under both of its nodes
    int* index
    int* round      # in which a node was cut out, from 1; or 0 so far; or WHOLE
    int* node       # part by part
    int* place      # of a node in that list
    int* first      # of each part in it
    int count
    int this_round
    int tries
    int drawn
    int is_short_of_memory


def dissected(Graph graph, int tries, checkpoint):
    """An ordering with each cut, the best of `tries`, after its parts. `checkpoint` may raise."""
    cdef Dissection dissection = Dissection(graph, dense_degree(graph))
    dissection.parts.tries = tries
    while dissection.cut():
        checkpoint()
    stages, dissection = dissection.stages(), None
    return minimum_degree(graph, stages)


cdef class Dissection:
    cdef Arena arena
    cdef Parts parts
    cdef int size

    def __init__(self, Graph graph, int most_degree):
        """Nodes of a higher degree are cut out in the first round."""
        cdef Parts* parts = &self.parts
        cdef int n = graph.size, j, p, i
        require_memory(4.0 * room_for(n, 2 * graph.edges), "the Newton system's ordering")
        self.arena, self.size = Arena(), n
        parts.start, parts.index = self.arena.ints(n + 2), self.arena.ints(2 * graph.edges)
        parts.round, parts.node = self.arena.ints(n), self.arena.ints(n)
        parts.place, parts.first = self.arena.ints(n), self.arena.ints(n + 1)
        parts.this_round = 1
        cdef int* end = parts.start + 1
        with nogil:
            for j in range(n):
                end[j + 1] += graph.start[j + 1] - graph.start[j]
                for p in range(graph.start[j], graph.start[j + 1]):
                    end[graph.index[p] + 1] += 1
            for j in range(n):
                parts.round[j] = end[j + 1] > most_degree
                end[j + 1] += end[j]
            for j in range(n):
                for p in range(graph.start[j], graph.start[j + 1]):
                    i = graph.index[p]
                    parts.index[end[i]], parts.index[end[j]] = j, i
                    end[i] += 1
                    end[j] += 1

    cdef bint cut(self) except -1:
        """Cut every part that is large enough. False when there is none."""
        cdef Parts* parts = &self.parts
        with nogil:
            find_parts(parts, self.size, max(SMALLEST_PART, <int>(SMALLEST_SHARE * self.size)))
            parts.this_round += 1
            parts.drawn = 0
            share(cut_parts, parts, NANOSECONDS_PER_NODE * parts.first[parts.count])
        if parts.is_short_of_memory:
            raise MemoryError("the Newton system's ordering does not fit in memory")
        return parts.count > 0 and parts.this_round <= MOST_ROUNDS

    cdef object stages(self):
        """For each node, a number that is 0 in the parts and higher the earlier it was cut out."""
        stages = new_ints(self.size)
        cdef int* stage = ints_of(stages)
        cdef int j, last = 0
        for j in range(self.size):
            last = max(last, self.parts.round[j])
        for j in range(self.size):
            stage[j] = 0 if self.parts.round[j] <= 0 else last + 1 - self.parts.round[j]
        return stages


cdef void find_parts(Parts* parts, int size, int smallest) noexcept nogil:
    """The connected pieces, breadth first. Small ones are left out for good."""
    cdef int filled = 0, seed, k, p, node, other
    memset(parts.place, -1, size * sizeof(int))
    parts.count = 0
    for seed in range(size):
        if parts.round[seed] or parts.place[seed] >= 0:
            continue
        k = parts.first[parts.count] = parts.place[seed] = filled
        parts.node[filled] = seed
        filled += 1
        while k < filled:
            node = parts.node[k]
            k += 1
            for p in range(parts.start[node], parts.start[node + 1]):
                other = parts.index[p]
                if parts.place[other] < 0 and not parts.round[other]:
                    parts.place[other], parts.node[filled] = filled, other
                    filled += 1
        if filled - parts.first[parts.count] >= smallest:
            parts.count += 1
            continue
        for k in range(parts.first[parts.count], filled):
            parts.round[parts.node[k]] = WHOLE
        filled = parts.first[parts.count]
    parts.first[parts.count] = filled


cdef void cut_parts(void* data, int member, int members) noexcept nogil:
    cdef Parts* parts = <Parts*>data
    cdef int part = draw(&parts.drawn)
    while part < parts.count:
        if not cut_part(parts, part):
            parts.is_short_of_memory = True
        part = draw(&parts.drawn)


cdef inline Py_ssize_t room_for(Py_ssize_t nodes, Py_ssize_t edges) noexcept nogil:
    """Integers for a search, and for all levels unless they keep nearly every edge."""
    return 28 * nodes + 14 * edges


cdef bint cut_part(Parts* parts, int part) noexcept nogil:
    cdef int first = parts.first[part], n = parts.first[part + 1] - first, k, _try
    cdef const int* node = parts.node + first
    cdef Py_ssize_t edges = 0
    for k in range(n):
        edges += parts.start[node[k] + 1] - parts.start[node[k]]
    cdef Py_ssize_t room = room_for(n, edges)
    cdef int* memory = <int*>malloc(room * sizeof(int))
    if memory == NULL:
        return False
    cdef Bench bench = Bench(memory, memory + room, first)
    cdef Level level = finest_level(parts, first, n, edges, &bench)
    cdef Search search = Search(
        &bench, Heap(0, take(&bench, n), take(&bench, n), take(&bench, n)), take(&bench, 2 * n),
        take(&bench, 3 * n))
    cdef Split split
    split.side, split.cut = take(&bench, n), take(&bench, n + 1)
    memset(search.heap.place, -1, n * sizeof(int))
    cdef int* coarser_levels = bench.free
    cdef double best = INFINITY
    for k in range(n):
        parts.round[node[k]] = WHOLE
    for _try in range(parts.tries):
        bench.free = coarser_levels
        separate(&level, &split, &search)
        survey(&level, &split)
        if cost_of(split.weight) < best and (
            split.weight[CUT] < HEAVIEST_CUT * min(split.weight[0], split.weight[1])
        ):
            best = cost_of(split.weight)
            for k in range(n):
                parts.round[node[k]] = parts.this_round if split.side[k] == CUT else 0
    free(memory)
    return True


cdef Level finest_level(const Parts* parts, int first, int n, Py_ssize_t edges,
                        Bench* bench) noexcept nogil:
    cdef Level level = Level(n, n, take(bench, n + 1), take(bench, edges + 1), NULL, NULL, NULL)
    cdef int filled = 0, k, p, node
    level.start[0] = 0
    for k in range(n):
        node = parts.node[first + k]
        for p in range(parts.start[node], parts.start[node + 1]):
            level.index[filled] = parts.place[parts.index[p]] - first
            filled += level.index[filled] >= 0
        level.start[k + 1] = filled
    level.strength = level.weight = take(bench, max(filled, n))
    for k in range(max(filled, n)):
        level.weight[k] = 1
    return level
