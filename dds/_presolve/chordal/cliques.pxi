"""The maximal cliques of the chordal graph that an ordering gives, as a tree."""

from libc.stdlib cimport qsort

from dds._core.kernels.memory cimport Arena
from dds._core.linalg.ordering cimport Graph, Ordering


cdef struct Clique:
    int parent
    int shared          # nodes that it has in common with its parent
    int own             # its other nodes
    int* separator      # the shared ones, in the order of elimination
    bint is_merged      # into its parent


cdef struct Key:
    int parent
    int shared
    int clique


cdef int by_parent_and_size(const void* first, const void* second) noexcept nogil:
    cdef const Key* a = <const Key*>first
    cdef const Key* b = <const Key*>second
    return (a.parent - b.parent) or (b.shared - a.shared) or (b.clique - a.clique)


cdef class Cliques:
    """Clique 0 is empty, and the parent of one clique in each connected part."""

    cdef Arena arena
    cdef int size, count
    cdef Clique* clique     # each is followed by its descendants
    cdef int* owner         # by node: the clique nearest to the root that holds it
    cdef int* step          # by node: when it is eliminated

    def __init__(self, Graph graph, Ordering ordering):
        self.arena, self.size = Arena(), graph.size
        self.clique = <Clique*>self.arena.take(self.size + 1, sizeof(Clique))
        self.owner, self.step = self.arena.ints(self.size), self.arena.ints(self.size)
        self.group_nodes(ordering)
        self.find_separators(graph, ordering)
        self.chain_siblings()
        self.renumber()

    cdef int group_nodes(self, Ordering ordering) except -1:
        """A node joins a child in the elimination tree whose column has one entry more."""
        cdef int* top = self.arena.ints(self.size + 1)
        cdef int j, k, above
        self.count = 1
        for j in range(self.size):
            self.step[ordering.node[j]] = j
            k, above = self.owner[ordering.node[j]], ordering.parent[j]
            if not k:
                k = self.owner[ordering.node[j]] = self.count
                self.count += 1
            top[k] = j
            self.clique[k].own += 1
            if above >= 0 and ordering.count[j] == ordering.count[above] + 1:
                self.owner[ordering.node[above]] = k
        cdef Py_ssize_t total = 0
        for k in range(1, self.count):
            total += ordering.count[top[k]] - 1
        cdef int* room = self.arena.ints(total)
        for k in range(1, self.count):
            above = ordering.parent[top[k]]
            self.clique[k].parent = self.owner[ordering.node[above]] if above >= 0 else 0
            self.clique[k].separator = room
            room += ordering.count[top[k]] - 1
        return 0

    cdef int find_separators(self, Graph graph, Ordering ordering) except -1:
        """A node is in every clique on the way from an earlier neighbour's to its own."""
        cdef Arena scratch = Arena()
        cdef int* start = scratch.ints(self.size + 2)
        cdef int* earlier = scratch.ints(graph.edges)
        cdef int* seen = scratch.ints(self.count)
        cdef int i, j, k, p, node
        for j in range(self.size):
            for p in range(graph.start[j], graph.start[j + 1]):
                start[max(self.step[j], self.step[graph.index[p]]) + 2] += 1
        for j in range(self.size):
            start[j + 2] += start[j + 1]
        for j in range(self.size):
            for p in range(graph.start[j], graph.start[j + 1]):
                i = max(self.step[j], self.step[graph.index[p]]) + 1
                earlier[start[i]] = self.owner_of(j, graph.index[p])
                start[i] += 1
        for j in range(self.size):
            node = ordering.node[j]
            seen[self.owner[node]] = j + 1
            for p in range(start[j], start[j + 1]):
                k = earlier[p]
                while seen[k] != j + 1:
                    seen[k] = j + 1
                    self.clique[k].separator[self.clique[k].shared] = node
                    self.clique[k].shared += 1
                    k = self.clique[k].parent
        return 0

    cdef inline int owner_of(self, int i, int j) noexcept:
        """The clique nearest to the root that holds both nodes."""
        return self.owner[i if self.step[i] < self.step[j] else j]

    cdef bint shares(self, int k, int i, int j) noexcept:
        """Whether the clique has both nodes in common with its parent."""
        cdef const Clique* clique = self.clique + k
        return min(search_for(i, clique.separator, clique.shared),
                   search_for(j, clique.separator, clique.shared)) >= 0

    cdef Key* sorted_children(self, Arena arena) except NULL:
        """By parents, and the largest separator first. The first key is that of clique 0."""
        cdef Key* keys = <Key*>arena.take(self.count, sizeof(Key))
        cdef int k
        for k in range(1, self.count):
            keys[k] = Key(self.clique[k].parent, self.clique[k].shared, k)
        qsort(keys + 1, self.count - 1, sizeof(Key), by_parent_and_size)
        return keys

    cdef int chain_siblings(self) except -1:
        """Hang a clique under a sibling that holds its separator, so that the two may merge."""
        cdef Arena scratch = Arena()
        cdef const Key* keys = self.sorted_children(scratch)
        cdef int* holder = scratch.ints(self.size)  # the last key whose separator has a node
        cdef Clique* clique
        cdef int k, p, other
        for k in range(1, self.count):
            clique = self.clique + keys[k].clique
            other = holder[clique.separator[0]] if clique.shared else 0
            if other and keys[other].parent == keys[k].parent and is_within(
                clique, self.clique + keys[other].clique
            ):
                clique.parent = keys[other].clique
            for p in range(clique.shared):
                holder[clique.separator[p]] = k
        return 0

    cdef int renumber(self) except -1:
        """Depth first, with the child of the largest separator last."""
        cdef Arena scratch = Arena()
        cdef const Key* keys = self.sorted_children(scratch)
        cdef int* first_child = scratch.ints(3 * self.count)
        cdef int* number = first_child + self.count
        cdef int* stack = number + self.count
        cdef Clique* moved = <Clique*>self.arena.take(self.count, sizeof(Clique))
        cdef int k, p, depth = 1, done = 0
        for p in range(self.count - 1, 0, -1):
            first_child[keys[p].parent] = p
        while depth:
            depth -= 1
            k = stack[depth]
            number[k], moved[done] = done, self.clique[k]
            moved[done].parent = number[self.clique[k].parent]
            done += 1
            p = first_child[k]
            while 0 < p < self.count and keys[p].parent == k:
                stack[depth] = keys[p].clique
                depth, p = depth + 1, p + 1
        for p in range(self.size):
            self.owner[p] = number[self.owner[p]]
        self.clique = moved
        return 0

    cdef int absorb_merged(self) except -1:
        cdef int* number = self.arena.ints(self.count)
        cdef Clique clique
        cdef int k, count = 1
        for k in range(1, self.count):
            clique = self.clique[k]
            clique.parent = number[clique.parent]
            if clique.is_merged:
                number[k] = clique.parent
                self.clique[clique.parent].own += clique.own
            else:
                number[k], self.clique[count] = count, clique
                count += 1
        for k in range(self.size):
            self.owner[k] = number[self.owner[k]]
        self.count = count
        return self.renumber()

    cdef int write(self, Tree* tree, Arena arena) except -1:
        """The cliques as merged, with the nodes numbered as the matrix has them."""
        cdef Py_ssize_t nodes = self.size
        cdef int last = self.size - 1, k, p
        self.absorb_merged()
        cdef const Clique* clique = self.clique + 1
        for k in range(self.count - 1):
            nodes += clique[k].shared
        allocate(tree, self.count - 1, nodes, arena)
        cdef int* end = self.arena.ints(tree.count)
        for k in range(tree.count):
            tree.parent[k], tree.shared[k] = clique[k].parent - 1, clique[k].shared
            end[k] = tree.start[k] + clique[k].shared
            tree.start[k + 1] = end[k] + clique[k].own
            for p in range(clique[k].shared):
                tree.node[tree.start[k] + p] = last - clique[k].separator[p]
        for p in range(self.size):
            k = self.owner[last - p] - 1
            tree.node[end[k]] = p
            end[k] += 1
        return 0


cdef bint is_within(const Clique* small, const Clique* large) noexcept nogil:
    """Of their separators."""
    cdef int found = 0, p
    for p in range(large.shared):
        if found < small.shared and small.separator[found] == large.separator[p]:
            found += 1
    return found == small.shared
