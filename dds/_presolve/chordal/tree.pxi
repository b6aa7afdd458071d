"""The cliques into which one matrix is taken apart, and where its entries lie."""

from dds._core.kernels.memory cimport Arena
from dds._core.kernels.packed cimport place_of, triangle


cdef struct Tree:
    # A clique follows its parent, and so the cliques of a connected part follow each other.
    int first_row       # of the matrix in the model
    int order
    int count
    int* start          # of each clique in `node`
    int* node           # for each clique, those that it shares with its parent and then its own
    int* shared         # how many it shares
    int* parent         # or -1


cdef inline int size_of(const Tree* tree, int k) noexcept nogil:
    return tree.start[k + 1] - tree.start[k]


cdef inline int search_for(int node, const int* nodes, int count) noexcept nogil:
    """Its place among them, or -1."""
    count -= 1
    while count >= 0 and nodes[count] != node:
        count -= 1
    return count


cdef int allocate(Tree* tree, int count, Py_ssize_t nodes, Arena arena) except -1:
    tree.count = count
    tree.start = arena.ints(3 * count + 1 + nodes)
    tree.shared = tree.start + count + 1
    tree.parent = tree.shared + count
    tree.node = tree.parent + count
    return 0
