"""A look at a model as it stands, to tell whether building a `Program` can pay."""

from libc.math cimport INFINITY
from libc.stdint cimport uint32_t, uint64_t

from dds._core.kernels.memory cimport Arena, ints_of, reals_of
from dds._presolve.hashing cimport bits_of, mixed


cdef class Screen:
    """Counts the equations, repeated or empty rows, and variables that few constraints resist."""

    cdef Arena arena
    cdef const int* start
    cdef const int* index
    cdef const double* value
    cdef int* resisters     # of each variable's fall and rise: 0 for none, -1 for several
    cdef uint32_t* seen     # of the hashes so far; a newer one takes an older one's place
    cdef Py_ssize_t places
    cdef Py_ssize_t openings

    def __init__(self, model):
        counts = model.sets[0].sizes
        cdef const int* sizes = ints_of(counts)
        cdef int linear = len(model.row_lower), n = len(model.c), longest = 0, k
        self.arena = Arena()
        self.start, self.index = ints_of(model.indptr), ints_of(model.indices)
        self.value = reals_of(model.data)
        for k in range(len(counts)):
            longest = max(longest, sizes[k])
        self.places = table_size(linear + len(counts) + longest)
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
            self.openings += self.is_repeated(key) or lower[i] == upper[i]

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
            first += sizes[k]

    cdef void read_columns(self, const double* cost, const double* lower, const double* upper,
                           int count) noexcept:
        cdef Py_ssize_t j
        cdef int fall, rise
        for j in range(count):
            fall = is_resisted(self.resisters[2 * j], lower[j] > -INFINITY, cost[j] < 0)
            rise = is_resisted(self.resisters[2 * j + 1], upper[j] < INFINITY, cost[j] > 0)
            self.openings += not (fall and rise) or lower[j] == upper[j]


cdef inline bint is_resisted(int resister, bint has_bound, bint costs) noexcept:
    """By more than one constraint, or by the cost."""
    return costs or resister < 0 or (resister > 0 and has_bound)
