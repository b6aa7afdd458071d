"""Merges cliques with their parents while that lowers the predicted cost of an iteration.

Each shared entry is an unknown of the Newton system, which links two cliques. The system is taken
to be eliminated along the tree: a clique's dense block has the unknowns that meet it or pass
through it, and all go there but those that lead on to its parent.
"""

from libc.math cimport INFINITY

from dds._core.kernels.memory cimport Arena

from dds._presolve.chordal import costs

# Larger separators are taken to have no entry in common: comparing them would take too long.
cdef int COMPARED_SEPARATOR = 16


cdef struct Rates:
    double[3] step
    double[2] block
    double[3] factor
    bint has_entries


cdef struct Front:
    int parent          # -1 once merged
    double order
    double shared       # nodes
    double brought      # entries that it adds to those which its parent shares with children
    double below        # the sum of that over its own children
    double couplers
    double leaving      # those of them that lead on to the parent
    double cost
    double gain         # of merging it
    double urgency      # that gain, for each node by which the larger of the two grows


cdef double merge(Cliques cliques, Couplers couplers) except -1:
    """Mark the cliques that are merged, and return the cost that remains."""
    cdef Arena scratch = Arena()
    cdef Front* fronts = <Front*>scratch.take(cliques.count, sizeof(Front))
    cdef int* sequence = scratch.ints(cliques.count)
    cdef const Clique* clique = cliques.clique
    cdef double total = 0.0, worthwhile = costs.WORTHWHILE
    cdef int k, first = 1
    cdef Rates rates
    rates.step, rates.block, rates.factor = costs.STEP, costs.BLOCK, costs.FACTOR
    rates.has_entries = couplers.has_entries
    for k in range(1, cliques.count):
        fronts[k].parent, fronts[k].shared = clique[k].parent, clique[k].shared
        fronts[k].order = clique[k].shared + clique[k].own
    count_links(cliques, fronts)
    count_couplers(cliques, couplers, fronts, scratch.ints(cliques.count))
    with nogil:
        for k in range(2, cliques.count + 1):
            if k == cliques.count or clique[k].parent == 0:
                total += merge_part(cliques.clique, fronts, first, k, &rates, worthwhile, sequence)
                first = k
    return total


cdef int count_links(Cliques cliques, Front* fronts) except -1:
    """Children that share an entry pass it along, so that their parent has it once."""
    cdef Arena scratch = Arena()
    cdef const Key* keys = cliques.sorted_children(scratch)
    cdef int* seen = scratch.ints(triangle(cliques.size))
    cdef const int* node
    cdef Py_ssize_t place, brought
    cdef int k, i, j
    for k in range(cliques.count - 1, 0, -1):
        node, brought = cliques.clique[keys[k].clique].separator, triangle(keys[k].shared)
        for j in range(keys[k].shared if keys[k].shared <= COMPARED_SEPARATOR else 0):
            for i in range(j + 1):
                place = place_of(cliques.size, node[i], node[j])
                brought -= seen[place] == keys[k].parent
                seen[place] = keys[k].parent
        fronts[keys[k].clique].brought = brought
        fronts[keys[k].parent].below += brought
    return 0


cdef void count_couplers(Cliques cliques, Couplers couplers, Front* fronts, int* seen) noexcept:
    """A coupler is in each front of the least subtree that has all of its contacts.

    They are in its home, the last of their owners, if it has them. Parts of order 1 do not count.
    """
    cdef const Contact* contact = couplers.contact
    cdef int stamp, p, k, top, home
    for stamp in range(1, couplers.count + 1):
        p, home = couplers.last[stamp - 1], 0
        while p:
            k, p = cliques.owner_of(contact[p].first, contact[p].second), contact[p].previous
            home = max(home, k if fronts[k].order > 1 else 0)
        p, top = couplers.last[stamp - 1], home
        seen[top] = stamp
        fronts[top].couplers += 1
        if couplers.is_shared[stamp - 1]:
            top = extend_subtree(fronts, seen, stamp, top, 0)
        while p:
            k = cliques.owner_of(contact[p].first, contact[p].second)
            if seen[k] != stamp and fronts[k].order > 1 and not cliques.shares(
                home, contact[p].first, contact[p].second
            ):
                top = extend_subtree(fronts, seen, stamp, top, k)
            p = contact[p].previous


cdef int extend_subtree(Front* fronts, int* seen, int stamp, int top, int k) noexcept:
    """Mark the way to clique `k`, and return the new top."""
    while seen[k] != stamp:
        if k > top:
            seen[k] = stamp
            fronts[k].couplers += 1
            fronts[k].leaving += 1
            k = fronts[k].parent
        else:
            fronts[top].leaving += 1
            top = fronts[top].parent
            seen[top] = stamp
            fronts[top].couplers += 1
    return top


cdef double merge_part(Clique* clique, Front* fronts, int first, int end, const Rates* rates,
                       double worthwhile, int* sequence) noexcept nogil:
    """Merge one connected part into a single clique, the most urgent first, and keep the best
    stage on the way."""
    cdef double total = 0.0, least
    cdef int done, k, best, parent, wanted = 0
    for k in range(first, end):
        fronts[k].cost = cost_of(fronts + k, rates)
        total += fronts[k].cost
    for k in range(first + 1, end):
        find_gain(fronts, k, rates)
    least = total
    for done in range(end - first - 1):
        best = first + 1
        for k in range(first + 2, end):
            if fronts[k].urgency > fronts[best].urgency:
                best = k
        sequence[done], parent = best, fronts[best].parent
        total -= fronts[best].gain
        fronts[parent] = joined(fronts[parent], fronts + best, rates)
        fronts[best].parent, fronts[best].urgency = -1, -INFINITY
        for k in range(max(parent, first + 1), end):
            if fronts[k].parent == best:
                fronts[k].parent = parent
            if fronts[k].parent == parent or k == parent:
                find_gain(fronts, k, rates)
        if total < least:
            least, wanted = total, done + 1
    if least > worthwhile * fronts[first].cost:
        least, wanted = fronts[first].cost, end - first - 1
    for done in range(wanted):
        clique[sequence[done]].is_merged = True
    return least


cdef inline void find_gain(Front* fronts, int k, const Rates* rates) noexcept nogil:
    cdef const Front* parent = fronts + fronts[k].parent
    fronts[k].gain = parent.cost + fronts[k].cost - joined(parent[0], fronts + k, rates).cost
    fronts[k].urgency = fronts[k].gain
    if fronts[k].gain > 0:
        fronts[k].urgency /= max(min(fronts[k].order, parent.order) - fronts[k].shared, 1.0)


cdef inline Front joined(Front parent, const Front* child, const Rates* rates) noexcept nogil:
    parent.order += child.order - child.shared
    parent.below += child.below - child.brought
    parent.couplers += child.couplers - child.leaving
    parent.cost = cost_of(&parent, rates)
    return parent


cdef inline double cost_of(const Front* front, const Rates* rates) noexcept nogil:
    cdef double n = front.order, entries = 0.5 * n * (n + 1)
    cdef double above = 0.5 * front.shared * (front.shared + 1)
    cdef double links = entries if rates.has_entries else above + front.below
    cdef double size = links + front.couplers, left = above + front.leaving
    return (
        (rates.step[0] * n + rates.step[1]) * n * n + rates.step[2]
        + (0.5 * rates.block[0] * size + rates.block[1] * n) * size
        + rates.factor[0] * (size * size * size - left * left * left) / 3
        + rates.factor[1] * (size * size - left * left) / 2
        + rates.factor[2] * (size - left)
    )
