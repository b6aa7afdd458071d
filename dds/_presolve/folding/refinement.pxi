"""Colour refinement: classes are split until the members of each meet all others alike.

The largest part of a split class keeps its colour and need not be announced again, since the
other parts and the whole determine it. So each line is read at most log2(count) + 1 times.
"""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from dds._core.kernels.memory cimport Arena


cdef struct Part:
    uint64_t key
    int size, end


cdef struct Splitter:
    # Scratch, for rows and columns in turn.
    int* touched_classes
    int touched_count
    Part* parts
    int* table      # a part for each hash of a key, or zero
    int* lines      # the touched members of the class at hand
    int* choices    # and the part of each


cdef int begin_classes(Lines* lines, Arena arena) except -1 nogil:
    """One class, all of it touched."""
    cdef int i
    lines.colours, lines.members = arena.ints(lines.count), arena.ints(lines.count)
    lines.places = arena.ints(lines.count)
    lines.classes = <Class*>arena.take(lines.count, sizeof(Class))
    lines.classes[0], lines.class_count = Class(0, lines.count, lines.count), 1
    for i in range(lines.count):
        lines.members[i] = lines.places[i] = i
    return 0


cdef int sort_into_parts(Lines* lines, Class whole, Splitter* splitter) noexcept nogil:
    """Order the touched members by key, and zero their keys. Return the number of parts.

    Part 0 has the key zero, like the members that were not touched, and may be empty.
    """
    cdef int first = whole.start + whole.size - whole.touched, count = 1, k, line, part
    cdef Part* parts = splitter.parts
    cdef size_t slots = 2 * <size_t>whole.touched, slot
    cdef uint64_t key
    memcpy(splitter.lines, lines.members + first, whole.touched * sizeof(int))
    memset(splitter.table, 0, slots * sizeof(int))
    parts[0] = Part(0, 0, 0)
    for k in range(whole.touched):
        line = splitter.lines[k]
        key, part = lines.keys[line], 0
        if key:
            lines.keys[line] = 0
            slot = (key >> 32) * slots >> 32
            while splitter.table[slot] and parts[splitter.table[slot]].key != key:
                slot = slot + 1 if slot + 1 < slots else 0
            if not splitter.table[slot]:
                splitter.table[slot], parts[count] = count, Part(key, 0, 0)
                count += 1
            part = splitter.table[slot]
        splitter.choices[k] = part
        parts[part].size += 1
    for part in range(count):
        parts[part].end = first
        first += parts[part].size
    for k in range(whole.touched):
        line, part = splitter.lines[k], splitter.choices[k]
        lines.members[parts[part].end], lines.places[line] = line, parts[part].end
        parts[part].end += 1
    parts[0].size += whole.size - whole.touched
    return count


cdef void split(Lines* lines, int colour, Splitter* splitter) noexcept nogil:
    cdef int count = sort_into_parts(lines, lines.classes[colour], splitter), largest = 0, k, p
    cdef Part part
    for k in range(1, count):
        if splitter.parts[k].size > splitter.parts[largest].size:
            largest = k
    for k in range(count):
        part = splitter.parts[k]
        if k == largest:
            lines.classes[colour] = Class(part.end - part.size, part.size, 0)
        elif part.size:
            lines.classes[lines.class_count] = Class(part.end - part.size, part.size, 0)
            for p in range(part.end - part.size, part.end):
                lines.colours[lines.members[p]] = lines.class_count
            lines.class_count += 1


cdef inline void touch(Lines* lines, int line, uint64_t key, Splitter* splitter) noexcept nogil:
    """Add to the key of a line, and move it among the touched members of its class."""
    cdef Class* whole = &lines.classes[lines.colours[line]]
    cdef int last = whole.start + whole.size - whole.touched - 1, place
    if whole.size == 1:
        return
    lines.keys[line] += key
    place = lines.places[line]
    if place <= last:
        if not whole.touched:
            splitter.touched_classes[splitter.touched_count] = lines.colours[line]
            splitter.touched_count += 1
        whole.touched += 1
        lines.members[place], lines.places[lines.members[last]] = lines.members[last], place
        lines.members[last], lines.places[line] = line, last


cdef void announce(Lines* lines, Lines* crossing, Splitter* splitter) noexcept nogil:
    """Split the crossing lines by their sums over each of the new classes of `lines`."""
    cdef int colour, k, line, p
    cdef uint64_t key
    cdef Class new
    splitter.touched_count = 0
    for colour in range(lines.announced, lines.class_count):
        new, key = lines.classes[colour], scrambled(colour + 1) | 1
        for k in range(new.start, new.start + new.size):
            line = lines.members[k]
            for p in range(lines.indptr[line], lines.indptr[line + 1]):
                touch(crossing, lines.indices[p], weight_of(lines.data[p]) * key, splitter)
    lines.announced = lines.class_count
    for k in range(splitter.touched_count):
        split(crossing, splitter.touched_classes[k], splitter)


cdef bint refine(Graph* graph, Arena arena) except -1 nogil:
    """Find the classes, starting from the keys. False once there are too many."""
    cdef Py_ssize_t most = max(graph.rows.count, graph.columns.count)
    cdef Splitter splitter = Splitter(
        arena.ints(most), 0, <Part*>arena.take(most + 1, sizeof(Part)), arena.ints(2 * most),
        arena.ints(most), arena.ints(most),
    )
    cdef Lines* lines = &graph.rows
    cdef Lines* crossing = &graph.columns
    index_columns(graph, arena)
    begin_classes(lines, arena)
    begin_classes(crossing, arena)
    split(lines, 0, &splitter)
    split(crossing, 0, &splitter)
    while <Py_ssize_t>lines.class_count + crossing.class_count <= graph.most_classes:
        if lines.announced == lines.class_count:
            return True
        announce(lines, crossing, &splitter)
        lines, crossing = crossing, lines
    return False
