"""A look at a model as it stands, to tell whether building a `Program` can pay."""

from libc.math cimport INFINITY
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcmp

from dds._core.kernels.memory cimport Arena, ints_of, reals_of
from dds._presolve.hashing cimport bits_of, mixed

# Fewer terms that alternatives have in common would not pay for a variable.
cdef int LEAST_COMMON = 3
# In a small program every opening counts, so its hashes should seldom displace each other.
cdef int SPARE_PLACES = 500


cdef enum Resisters:
    AT_MOST_A_ROW
    A_POSYNOMIAL
    MORE


cdef class Screen:
    """Counts the repeated or empty rows, and the variables that few constraints resist."""

    cdef Arena arena
    cdef const int* start
    cdef const int* index
    cdef const double* value
    cdef int* resisters     # of each fall and rise: a constraint plus 1, or -1 for several
    cdef uint32_t* seen     # of the hashes so far; a newer one takes an older one's place
    cdef Py_ssize_t places
    cdef const double* b
    cdef int linear
    cdef Py_ssize_t openings
    cdef int alternatives   # pairs of neighbours that differ in one term
    cdef bint has_equation

    def __init__(self, model):
        counts = model.sets[0].sizes
        cdef const int* sizes = ints_of(counts)
        cdef int linear = len(model.row_lower), n = len(model.c), longest = 0, k
        self.arena = Arena()
        self.start, self.index = ints_of(model.indptr), ints_of(model.indices)
        self.value, self.b = reals_of(model.data), reals_of(model.b)
        self.linear = linear
        for k in range(len(counts)):
            longest = max(longest, sizes[k])
        self.places = table_size(linear + len(counts) + longest + SPARE_PLACES)
        self.resisters = self.arena.ints(2 * <Py_ssize_t>n + self.places)
        self.seen = <uint32_t*>self.resisters + 2 * <Py_ssize_t>n
        self.read_linear_rows(reals_of(model.row_lower), reals_of(model.row_upper), linear)
        self.read_posynomials(sizes, len(counts), linear)
        self.read_columns(reals_of(model.c), reals_of(model.lower), reals_of(model.upper), n)

    cdef inline void resist(self, Py_ssize_t j, bint rise, int constraint) noexcept:
        cdef int* resister = self.resisters + 2 * j + rise
        resister[0] = constraint + 1 if resister[0] == 0 or resister[0] == constraint + 1 else -1

    cdef inline bint is_repeated(self, uint64_t key) noexcept:
        cdef uint32_t* place = self.seen + first_place(mixed(key), self.places)
        cdef uint32_t earlier = place[0]
        place[0] = <uint32_t>(key ^ key >> 32) | 1
        return place[0] == earlier

    cdef void read_linear_rows(self, const double* lower, const double* upper,
                               int count) noexcept:
        cdef uint64_t key
        cdef int i, p
        for i in range(count):
            key = 0
            for p in range(self.start[i], self.start[i + 1]):
                key += mixed(bits_of(self.value[p] / self.value[self.start[i]]) + self.index[p])
                if upper[i] < INFINITY:
                    self.resist(self.index[p], self.value[p] > 0, i)
                if lower[i] > -INFINITY:
                    self.resist(self.index[p], self.value[p] < 0, i)
            self.openings += self.is_repeated(key)
            self.has_equation |= lower[i] == upper[i]

    cdef void read_posynomials(self, const int* sizes, int count, int linear) noexcept:
        cdef uint64_t key, whole
        cdef int first = linear, i, k, p
        for k in range(count):
            whole = 0
            for i in range(first, first + sizes[k]):
                key = 0
                for p in range(self.start[i], self.start[i + 1]):
                    key += mixed(bits_of(self.value[p]) + self.index[p])
                    self.resist(self.index[p], self.value[p] > 0, linear + k)
                self.openings += key == 0 or self.is_repeated(key + k + 1)
                whole += mixed(key)
            self.openings += sizes[k] * self.is_repeated(whole)
            if k + 1 < count and sizes[k + 1] == sizes[k]:
                if self.only_difference(first, sizes[k]) >= 0:
                    self.alternatives += 1
                    self.openings += sizes[k]
            first += sizes[k]

    cdef int only_difference(self, int first, int terms) noexcept:
        """The place of the one term by which a posynomial differs from the next, or -1."""
        cdef int place = -1, i, own, other, length
        for i in range(first, first + terms if terms > LEAST_COMMON else first):
            own, other = self.start[i], self.start[i + terms]
            length = self.start[i + 1] - own
            if (
                self.b[i - self.linear] != self.b[i + terms - self.linear]
                or self.start[i + terms + 1] - other != length
                or memcmp(self.index + own, self.index + other, length * sizeof(int))
                or memcmp(self.value + own, self.value + other, length * sizeof(double))
            ):
                if place >= 0:
                    return -1
                place = i - first
        return place

    cdef void read_columns(self, const double* cost, const double* lower, const double* upper,
                           int count) noexcept:
        cdef Py_ssize_t j
        cdef Resisters fall, rise
        for j in range(count):
            fall = self.kind_of(self.resisters[2 * j], lower[j] > -INFINITY, cost[j] < 0)
            rise = self.kind_of(self.resisters[2 * j + 1], upper[j] < INFINITY, cost[j] > 0)
            self.openings += min(fall, rise) == AT_MOST_A_ROW or max(fall, rise) == A_POSYNOMIAL
            self.has_equation |= lower[j] == upper[j]

    cdef inline Resisters kind_of(self, int resister, bint has_bound, bint costs) noexcept:
        if costs or resister < 0 or (resister > 0 and has_bound):
            return MORE
        return A_POSYNOMIAL if resister > self.linear else AT_MOST_A_ROW
