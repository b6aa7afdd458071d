"""The Newton system of an LP or QP, whole: one quasi-definite matrix of its variables and rows.

The normal equations are one order of elimination for it, and so are all mixtures of them.
"""

from libc.string cimport memcpy, memset

from dds._core.kernels.clock cimport clock_seconds
from dds._core.kernels.memory cimport Arena
from dds._core.kernels.sparse cimport Rows
from dds._core.kernels.team cimport cut, share
from dds._core.linalg.factor cimport FACTORED, Lift
from dds._core.linalg.ordering cimport Ordering
from dds._core.linalg.system cimport Equations

from dds._core.linalg.factor import SignedFactor

include "nodes.pxi"
include "elimination.pxi"

# Each pivot moves away from zero by its own rounding. One that cancels all the same becomes the
# second share of its terms.
cdef Lift LIFT = Lift(2e-16, 1e-14)
# For callers that do not adapt it.
cdef double DAMPING = 1e-9


cdef struct Transfer:
    const int* position
    Py_ssize_t[5] ends      # of the kinds of node
    double* nodes[2]
    double* ordered[2]
    double floor[2]


cdef inline Transfer transfer_of(AugmentedSystem system, const double* first,
                                 const double* second) noexcept nogil:
    cdef Transfer transfer
    memset(&transfer, 0, sizeof(transfer))
    transfer.position = system.position
    transfer.ends[0], transfer.ends[1] = 0, system.nodes.bounded_end
    transfer.ends[2], transfer.ends[3] = system.nodes.inequalities_end, system.nodes.free_end
    transfer.ends[4] = system.nodes.count
    transfer.nodes[0], transfer.nodes[1] = <double*>first, <double*>second
    transfer.ordered[0], transfer.ordered[1] = system.ordered[0], system.ordered[1]
    return transfer


cdef void write_diagonal(void* data, int member, int members) noexcept nogil:
    cdef Transfer t = (<Transfer*>data)[0]
    cdef Py_ssize_t kind, k
    cdef double sign
    for kind in range(4):
        sign = -1.0 if kind % 2 else 1.0
        for k in range(cut(t.ends[kind], t.ends[kind + 1], member, members),
                       cut(t.ends[kind], t.ends[kind + 1], member + 1, members)):
            t.ordered[0][t.position[k]] = sign * (
                t.floor[kind % 2] + (t.nodes[0][k] if kind < 2 else 0.0))


cdef void put_in_order(void* data, int member, int members) noexcept nogil:
    cdef Transfer t = (<Transfer*>data)[0]
    cdef Py_ssize_t side, kind, k
    for side in range(1 + (t.nodes[1] != NULL)):
        for kind in range(4):
            for k in range(cut(t.ends[kind], t.ends[kind + 1], member, members),
                           cut(t.ends[kind], t.ends[kind + 1], member + 1, members)):
                t.ordered[side][t.position[k]] = t.nodes[side][k]


cdef void take_from_order(void* data, int member, int members) noexcept nogil:
    """The symmetric matrix has -v for the unknown of a row."""
    cdef Transfer t = (<Transfer*>data)[0]
    cdef Py_ssize_t side, kind, k
    cdef double sign
    for side in range(1 + (t.nodes[1] != NULL)):
        for kind in range(4):
            sign = -1.0 if kind % 2 else 1.0
            for k in range(cut(t.ends[kind], t.ends[kind + 1], member, members),
                           cut(t.ends[kind], t.ends[kind + 1], member + 1, members)):
                t.nodes[side][k] = sign * t.ordered[side][t.position[k]]


cdef class AugmentedSystem(NewtonSystem):
    def __init__(self, Nodes nodes, IntervalBlock linear, Ordering ordering, double factor_cost,
                 double solve_cost):
        cdef Py_ssize_t n = nodes.count, j, k
        cdef int[5] places
        self.arena, self.nodes, self.linear = Arena(), nodes, linear
        self.form, self.order = "augmented", n
        self.factor_cost, self.solve_cost = factor_cost, solve_cost
        self.factor = SignedFactor(whole_graph(nodes), ordering)
        self.position = self.arena.ints(n)
        for k in range(2):
            self.ordered[k], self.vectors[k] = self.arena.reals(n), self.arena.reals(n)
        cdef Arena scratch = Arena()
        cdef int* kind = scratch.ints(n)
        for k in range(n):
            kind[self.factor.position[k]] = kind_of(nodes, k)
            self.factor.sign[self.factor.position[k]] = -1.0 if is_row(nodes, k) else 1.0
        first_of_each_kind(nodes, places)
        for j in range(n):
            self.position[places[kind[j]]] = j
            places[kind[j]] += 1
        nodes.sort(self.factor.position)
        write_entries(self)

    cdef int load(self) except -1:
        self.nodes.link()
        return write_entries(self)

    cdef bint factorize_nodes(self, const double* ratios, double on_variables,
                              double on_rows) noexcept nogil:
        cdef Transfer transfer = transfer_of(self, ratios, NULL)
        self.seconds -= clock_seconds()
        transfer.ordered[0] = self.factor.diagonal
        transfer.floor[0], transfer.floor[1] = on_variables, on_rows
        share(write_diagonal, &transfer, 2.0 * self.order)
        cdef Rows curvature = self.nodes.curvature
        cdef Py_ssize_t k
        for k in range(min(curvature.count, self.nodes.free_end)):
            if curvature.start[k + 1] > curvature.start[k]:
                transfer.ordered[0][transfer.position[k]] += curvature.value[curvature.start[k]]
        cdef bint is_sound = self.factor.factorize(LIFT) == FACTORED
        self.seconds += clock_seconds()
        return is_sound

    cdef void solve_nodes(self, double* f, double* other) noexcept nogil:
        cdef Transfer transfer = transfer_of(self, f, other)
        share(put_in_order, &transfer, 2.0 * self.order)
        self.factor.solve(self.ordered[0], NULL if other == NULL else self.ordered[1])
        share(take_from_order, &transfer, 2.0 * self.order)

    cdef bint factorize(self, double theta, double balance) noexcept nogil:
        cdef Py_ssize_t k
        cdef double weight
        for k in range(self.nodes.inequalities_end):
            weight = self.linear.h[self.nodes.row[k]]
            self.vectors[0][k] = weight if k < self.nodes.bounded_end else 1.0 / weight
        return self.factorize_nodes(self.vectors[0], DAMPING * balance, DAMPING / balance)

    cdef void solve(self, int count, Equations* equations) noexcept nogil:
        cdef int k
        for k in range(count):
            reduce(self.nodes, self.linear.h, equations[k], self.vectors[k])
        self.solve_nodes(self.vectors[0], self.vectors[1] if count == 2 else NULL)
        for k in range(count):
            recover(self.nodes, self.linear.h, equations[k], self.vectors[k])


cdef int write_entries(AugmentedSystem system) except -1:
    """Taking the rows in order fills each column in order."""
    cdef Py_ssize_t n = system.order, i, j, k, p
    cdef Arena scratch = Arena()
    cdef int* node = scratch.ints(2 * n)
    cdef int* end = <int*>memcpy(node + n, system.factor.start, n * sizeof(int))
    cdef Rows skew = system.nodes.skew, curvature = system.nodes.curvature
    with nogil:
        for k in range(n):
            node[system.position[k]] = k
        for i in range(n):
            for p in range(skew.start[node[i]], skew.start[node[i] + 1]):
                j = system.position[skew.index[p]]
                if j < i:
                    system.factor.values[end[j]] = -system.factor.sign[i] * skew.value[p]
                    end[j] += 1
            for k in range(coupled(system.nodes, node[i])):
                p = curvature.start[node[i]] + 1 + k
                j = system.position[curvature.index[p]]
                if j < i:
                    system.factor.values[end[j]] = curvature.value[p]
                    end[j] += 1
    return 0


cdef void reduce(Nodes nodes, const double* h, Equations q, double* f) noexcept nogil:
    cdef Py_ssize_t i, k
    for k in range(nodes.count):
        i = nodes.row[k]
        f[k] = 0.0 if nodes.column[k] < 0 else q.share * nodes.turn[k] * q.dual[nodes.column[k]]
        if k < nodes.bounded_end:
            f[k] += q.g[i] - h[i] * q.share * q.primal[i]
        elif k < nodes.inequalities_end:
            f[k] = q.g[i] / h[i] - q.share * q.primal[i]
        elif i >= nodes.problem.boxes:
            f[k] = -q.share * q.primal[i]


cdef void recover(Nodes nodes, const double* h, Equations q, const double* u) noexcept nogil:
    cdef Py_ssize_t i, k
    for k in range(nodes.count):
        i = nodes.row[k]
        if nodes.column[k] >= 0:
            q.dx[nodes.column[k]] = nodes.turn[k] * u[k]
        if k < nodes.bounded_end:
            q.ds[i] = u[k] + q.share * q.primal[i]
            q.dv[i] = q.g[i] - h[i] * q.ds[i]
        elif k < nodes.inequalities_end:
            q.ds[i], q.dv[i] = (q.g[i] - u[k]) / h[i], u[k]
        elif i >= nodes.problem.boxes:
            q.ds[i], q.dv[i] = 0.0, u[k]
