"""Nodes by their gain, the greatest first. A gain can only rise."""

cdef struct Heap:
    int size
    int* node
    int* place      # by node; -1 if it is not in the heap
    int* gain       # by node


cdef inline void rise(Heap* heap, int node, int at) noexcept nogil:
    while at > 0 and heap.gain[heap.node[(at - 1) >> 1]] <= heap.gain[node]:
        heap.node[at] = heap.node[(at - 1) >> 1]
        heap.place[heap.node[at]] = at
        at = (at - 1) >> 1
    heap.node[at], heap.place[node] = node, at


cdef inline void push(Heap* heap, int node, int gain) noexcept nogil:
    heap.gain[node] = gain
    heap.size += 1
    rise(heap, node, heap.size - 1)


cdef inline void add_gain(Heap* heap, int node, int gain) noexcept nogil:
    heap.gain[node] += gain
    rise(heap, node, heap.place[node])


cdef int pop(Heap* heap) noexcept nogil:
    cdef int top = heap.node[0], at = 0, child = 1
    heap.size -= 1
    cdef int last = heap.node[heap.size]
    while child < heap.size:
        child += child + 1 < heap.size and (
            heap.gain[heap.node[child + 1]] > heap.gain[heap.node[child]])
        if heap.gain[heap.node[child]] <= heap.gain[last]:
            break
        heap.node[at] = heap.node[child]
        heap.place[heap.node[at]] = at
        at, child = child, 2 * child + 1
    heap.node[at], heap.place[last] = last, at
    heap.place[top] = -1
    return top


cdef inline void empty(Heap* heap) noexcept nogil:
    while heap.size:
        heap.size -= 1
        heap.place[heap.node[heap.size]] = -1
