"""Gathers the terms of a variable in one clique, where the cliques' matrices are summed.

A term may go to any clique that holds its entry. Left with the first, a small constraint that uses
an entry of many cliques would join two distant blocks of the Newton system.
"""


cdef void move_home(Pattern pattern, const Tree* tree, const int* clique_row, int* home,
                    int* moved) noexcept:
    """By entry of A, the new row of each term that goes to its variable's home.

    That is the last clique to be the first for one of its entries. `home` is scratch.
    """
    cdef const int* node
    cdef const int* separator
    cdef int knows_homes, k, i, j, p, row, other, first, second
    for knows_homes in range(2):
        for k in range(tree.count):
            node = tree.node + tree.start[k]
            for i in range(tree.shared[k], size_of(tree, k) if size_of(tree, k) > 1 else 0):
                for j in range(i + 1):
                    row = tree.first_row + place_of(tree.order, node[i], node[j])
                    for p in range(pattern.indptr[row], pattern.indptr[row + 1]):
                        if not knows_homes:
                            home[pattern.indices[p]] = k
                            continue
                        other = home[pattern.indices[p]]
                        separator = tree.node + tree.start[other]
                        first = search_for(node[i], separator, tree.shared[other])
                        second = search_for(node[j], separator, tree.shared[other])
                        if min(first, second) >= 0:
                            moved[p] = clique_row[other] + place_of(
                                size_of(tree, other), first, second)
