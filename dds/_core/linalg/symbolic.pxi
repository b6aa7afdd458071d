"""From an elimination tree to panels, their rows, and who updates whom."""

from libc.string cimport memcpy, memset

from dds._core.kernels.memory cimport Arena
from dds._core.linalg.ordering cimport Ordering

# Nanoseconds per iteration, its solves included: for a supernode, for each of its rows, for a
# stored entry, for an entry scattered into an ancestor, and for a flop.
cdef double NODE_COST = 250.0
cdef double ROW_COST = 15.0
cdef double ENTRY_COST = 18.0
cdef double SCATTER_COST = 0.8
cdef double FLOP_COST = 0.06
# Subtrees are cut until each has at most this share of a thread's work, so that they balance.
cdef double TASK_SHARE = 0.05
# Leaves are sorted by length, which makes their loops predictable, but only this many at a time,
# which keeps their rows in cache.
cdef int LEAF_BATCH = 512


cdef struct Tree:
    # The supernodes in the final order.
    int count
    int* first      # column; then the size of the matrix
    int* below      # rows under the diagonal block
    int* parent
    int* owner      # by column: its supernode; for a leaf, that of its parent


cdef inline double node_cost(double width, double below) noexcept nogil:
    cdef double entries = width * (0.5 * width + below)
    cdef double flops = width * (width * width / 3.0 + below * (width + below))
    return (NODE_COST + ROW_COST * below + ENTRY_COST * entries
            + SCATTER_COST * 0.5 * below * below + FLOP_COST * flops)


cdef void amalgamate(Ordering ordering, int* head, int* width) noexcept nogil:
    """Join columns to their parents where that is cheaper. Both arrays come zeroed.

    A supernode is known by its last column, its `head`. A leaf's head is -1.
    """
    cdef const int* parent = ordering.parent
    cdef const int* count = ordering.count
    cdef int n = ordering.size, j, above
    for j in range(n):
        if parent[j] >= 0:
            width[parent[j]] = 1
    for j in range(n):
        head[j] = j if width[j] or count[j] > LONGEST_LEAF else -1
        width[j] = 1
    # A column has at most one child with the same rows, which costs no zeros.
    for j in range(n):
        above = parent[j]
        if head[j] >= 0 and above >= 0 and width[above] == 1 and count[j] == count[above] + 1:
            head[j] = above
            width[above] += width[j]
    find_heads(n, head)
    for j in range(n):
        if head[j] == j and parent[j] >= 0:
            above = head[parent[j]]
            if node_cost(width[j] + width[above], count[above] - 1) < (
                node_cost(width[j], count[j] - 1) + node_cost(width[above], count[above] - 1)
            ):
                head[j] = above
                width[above] += width[j]
    find_heads(n, head)


cdef inline void find_heads(int n, int* head) noexcept nogil:
    cdef int j
    for j in range(n - 1, -1, -1):
        if head[j] >= 0:
            head[j] = head[head[j]]


cdef int arrange(Supernodes* s, Tree* tree, Ordering ordering, int* position, Arena arena,
                 Arena scratch) except -1 nogil:
    """Choose the supernodes, the subtrees and the groups, and so each node's `position`."""
    cdef int n = ordering.size, j, k, above, top_count = 0
    cdef const int* parent = ordering.parent
    cdef int* head = scratch.ints(6 * <Py_ssize_t>n)
    cdef int* width = head + n
    cdef int* nodes = width + n     # in each subtree; zero at the top
    cdef int* rank = nodes + n      # of each supernode in the final order
    cdef int* cursor = rank + n
    cdef int* final = cursor + n
    cdef double* cost = scratch.reals(n + 1)
    amalgamate(ordering, head, width)

    tree.count = 0
    for j in range(n):
        above = n if parent[j] < 0 else head[parent[j]]
        if head[j] < 0:
            s.leaves += 1
            cost[above] += (ENTRY_COST + SCATTER_COST * ordering.count[j]) * ordering.count[j]
        elif head[j] == j:
            tree.count += 1
            nodes[j] += 1
            cost[j] += node_cost(width[j], ordering.count[j] - 1)
            cost[above] += cost[j]
            if above < n:
                nodes[above] += nodes[j]
    for j in range(n):
        if head[j] == j and s.group_count > 1 and cost[j] > TASK_SHARE * cost[n] / s.group_count:
            nodes[j] = 0
            top_count += 1

    # From the roots down, each subtree takes the last places that are left in its parent's range.
    cdef int free_top = tree.count, free_below = tree.count - top_count
    cdef int* task_end = scratch.ints(tree.count + 1)
    for j in range(n - 1, -1, -1):
        if head[j] != j:
            continue
        if nodes[j] == 0:
            free_top -= 1
            rank[j] = free_top
            task_end[rank[j]] = True
        elif parent[j] < 0 or nodes[head[parent[j]]] == 0:
            rank[j] = free_below - 1
            free_below -= nodes[j]
            task_end[rank[j]] = True
        else:
            rank[j] = cursor[head[parent[j]]] - 1
            cursor[head[parent[j]]] -= nodes[j]
        cursor[j] = rank[j]

    tree.first, tree.below = scratch.ints(tree.count + 1), scratch.ints(tree.count)
    tree.parent, tree.owner = scratch.ints(tree.count), scratch.ints(n)
    tree.first[0] = s.leaves
    for j in range(n):
        if head[j] == j:
            k = rank[j]
            tree.first[k + 1], tree.below[k] = width[j], ordering.count[j] - 1
            tree.parent[k] = -1 if parent[j] < 0 else rank[head[parent[j]]]
    for k in range(tree.count):
        tree.first[k + 1] += tree.first[k]
    memcpy(cursor, tree.first, tree.count * sizeof(int))
    for j in range(n):
        if head[j] >= 0:
            k = rank[head[j]]
            final[j] = cursor[k]
            cursor[k] += 1
            tree.owner[final[j]] = k

    form_groups(s, tree, ordering, final, head, task_end, tree.count - top_count, arena, scratch)
    place_leaves(s, tree, ordering, final, head, scratch)
    for j in range(n):
        position[ordering.node[j]] = final[j]
    return 0


cdef inline int panels_of(int width) noexcept nogil:
    return (width + WIDEST_PANEL - 1) // WIDEST_PANEL


cdef int form_groups(Supernodes* s, const Tree* tree, Ordering ordering, const int* final,
                     const int* head, const int* task_end, int first_top, Arena arena,
                     Arena scratch) except -1 nogil:
    """Deal consecutive subtrees to groups of equal work in a solve, and list the tasks."""
    cdef double* work = scratch.reals(tree.count)
    cdef double total = 0.0, done = 0.0, width
    cdef int j, k, group = 1, panel = 0
    for j in range(ordering.size):
        if head[j] < 0 and ordering.parent[j] >= 0:
            work[tree.owner[final[ordering.parent[j]]]] += 2.0 * ENTRY_COST * ordering.count[j]
    for k in range(tree.count):
        width = tree.first[k + 1] - tree.first[k]
        work[k] += NODE_COST + (ROW_COST + ENTRY_COST * width) * (0.5 * width + tree.below[k])
        total += work[k] if k < first_top else 0.0
        s.panel_count += panels_of(<int>width)
    s.groups = <Group*>arena.take(s.group_count + 1, sizeof(Group))
    s.task_start = arena.ints(s.panel_count + 1)
    s.groups[0].first_column = s.leaves
    for k in range(first_top):
        panel += panels_of(tree.first[k + 1] - tree.first[k])
        done += work[k]
        if task_end[k]:
            s.task_count += 1
            s.task_start[s.task_count] = panel
            while group < s.group_count and done * s.group_count >= group * total:
                s.groups[group] = Group(panel, tree.first[k + 1], 0, 0)
                group += 1
    for group in range(group, s.group_count + 1):
        s.groups[group] = Group(panel, tree.first[first_top], 0, 0)
    for panel in range(panel, s.panel_count):
        s.task_count += 1
        s.task_start[s.task_count] = panel + 1
    return 0


cdef int place_leaves(Supernodes* s, Tree* tree, Ordering ordering, int* final, const int* head,
                      Arena scratch) except -1 nogil:
    """Leaves follow the order of their parents, and those without one come last."""
    cdef int n = ordering.size, j, k, first
    cdef int* ends = scratch.ints(n + 3)
    cdef int* leaves = scratch.ints(s.leaves)
    for j in range(n):
        if head[j] < 0:
            final[j] = n if ordering.parent[j] < 0 else final[ordering.parent[j]]
            ends[final[j] + 2] += 1
    for j in range(n + 1):
        ends[j + 2] += ends[j + 1]
    for j in range(n):
        if head[j] < 0:
            leaves[ends[final[j] + 1]] = j
            ends[final[j] + 1] += 1
    first = ends[s.groups[s.group_count].first_column]
    for k in range(s.group_count + 1):
        s.groups[k].first_leaf = ends[s.groups[k].first_column]
        s.groups[k].first_spare = first + (s.leaves - first) * k // s.group_count
    for k in range(s.group_count):
        sort_leaves(ordering, leaves, s.groups[k].first_leaf, s.groups[k + 1].first_leaf, final)
        sort_leaves(ordering, leaves, s.groups[k].first_spare, s.groups[k + 1].first_spare, final)
    for j in range(n):
        if head[j] < 0 and ordering.parent[j] >= 0:
            tree.owner[final[j]] = tree.owner[final[ordering.parent[j]]]
    return 0


cdef void sort_leaves(Ordering ordering, const int* leaves, int first, int last,
                      int* final) noexcept nogil:
    cdef int[LONGEST_LEAF + 2] places
    cdef int k, end
    while first < last:
        end = min(first + LEAF_BATCH, last)
        memset(places, 0, sizeof(places))
        places[0] = first
        for k in range(first, end):
            places[ordering.count[leaves[k]] + 1] += 1
        for k in range(LONGEST_LEAF):
            places[k + 1] += places[k]
        for k in range(first, end):
            final[leaves[k]] = places[ordering.count[leaves[k]]]
            places[ordering.count[leaves[k]]] += 1
        first = end


cdef int analyse(Supernodes* s, const Tree* tree, const int* row_start, const int* row_index,
                 Arena arena, Arena scratch) except -1 nogil:
    """Find the rows of each panel, given the matrix by rows, and then the updates."""
    cdef int** end = <int**>scratch.take(tree.count, sizeof(int*))
    cdef Py_ssize_t total = 0
    cdef int i, k, p, width, height, pieces, offset, panel = 0
    for k in range(tree.count):
        total += tree.first[k + 1] - tree.first[k] + tree.below[k]
    cdef int* rows = arena.ints(total)
    s.panels = <Panel*>arena.take(s.panel_count, sizeof(Panel))
    for k in range(tree.count):
        width = tree.first[k + 1] - tree.first[k]
        height, pieces, offset = width + tree.below[k], panels_of(width), 0
        for i in range(width):
            rows[i] = tree.first[k] + i
        for i in range(pieces, 0, -1):
            p = (width - offset + i - 1) // i
            p = min((p + 7) & ~7, width - offset)
            s.panels[panel] = Panel(p, height - offset, rows + offset, NULL)
            s.stored += <Py_ssize_t>p * (height - offset)
            s.widest = max(s.widest, p)
            panel, offset = panel + 1, offset + p
        s.tallest = max(s.tallest, height)
        end[k] = rows + width
        rows += height
    # Row i is in every supernode on the way from one of its entries up to its own.
    for i in range(s.leaves, s.size):
        for p in range(row_start[i], row_start[i + 1]):
            k = tree.owner[row_index[p]]
            while (end[k] - 1)[0] < i:
                end[k][0] = i
                end[k] += 1
                k = tree.parent[k]
    list_visits(s, arena)
    return list_updates(s, arena, scratch)


cdef int list_visits(Supernodes* s, Arena arena) except -1 nogil:
    cdef int columns = s.size - s.leaves, j, p
    cdef int* ends = arena.ints(columns + 2)
    s.visit_start, s.visits = ends, <Visit*>arena.take(s.start[s.leaves], sizeof(Visit))
    for p in range(s.start[s.leaves]):
        ends[s.index[p] - s.leaves + 2] += 1
    for j in range(columns):
        ends[j + 2] += ends[j + 1]
    for j in range(s.leaves):
        for p in range(s.start[j], s.start[j + 1]):
            s.visits[ends[s.index[p] - s.leaves + 1]] = Visit(j, p)
            ends[s.index[p] - s.leaves + 1] += 1
    return 0


cdef int list_updates(Supernodes* s, Arena arena, Arena scratch) except -1 nogil:
    cdef int* panel_of = scratch.ints(s.size)
    cdef int* ends = arena.ints(s.panel_count + 2)
    cdef int sweep, k, i, first, target
    cdef Panel panel
    for k in range(s.panel_count):
        for i in range(s.panels[k].width):
            panel_of[s.panels[k].row[i]] = k
    for sweep in range(2):
        for k in range(s.panel_count):
            panel = s.panels[k]
            i = panel.width
            while i < panel.height:
                first, target = i, panel_of[panel.row[i]]
                while i < panel.height and panel_of[panel.row[i]] == target:
                    i += 1
                if sweep:
                    s.updates[ends[target + 1]] = Update(k, first, i - first)
                ends[target + 2 - sweep] += 1
        if not sweep:
            for k in range(s.panel_count):
                ends[k + 2] += ends[k + 1]
            s.updates = <Update*>arena.take(ends[s.panel_count + 1], sizeof(Update))
    s.update_start = ends
    return 0


cdef int allocate(Supernodes* s, Arena arena) except -1:
    cdef double* entry = arena.reals(s.stored + TILE_ROWS)
    cdef Py_ssize_t tallest = s.tallest, k
    cdef Scratch* own
    for k in range(s.panel_count):
        s.panels[k].entry = entry
        entry += <Py_ssize_t>s.panels[k].width * s.panels[k].height
    s.terms, s.is_factored = arena.reals(s.size), arena.ints(s.panel_count)
    s.ascending = arena.ints(tallest)
    for k in range(tallest):
        s.ascending[k] = k
    s.scratch = <Scratch*>arena.take(s.group_count, sizeof(Scratch))
    for k in range(s.group_count):
        own = s.scratch + k
        own.place = arena.ints(s.size + tallest)
        own.places = own.place + s.size
        own.signed_rows = arena.reals(s.widest * max(s.widest, PACKED_COLUMNS))
        own.packed = arena.reals((tallest + s.widest) * PACKED_COLUMNS + TILE_ROWS)
        own.buffer = arena.reals(s.widest * min(tallest, BUFFERED_ROWS))
        own.gathered = arena.reals(2 * tallest)
        if k:
            own.vectors[0], own.vectors[1] = arena.reals(s.size), arena.reals(s.size)
    return 0
