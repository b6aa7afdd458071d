"""Cones |z| <= prod x^alpha, of any sizes. Each costs a diagonal and two rank-one terms."""

import numpy as np

from libc.math cimport INFINITY, sqrt

from dds._core.barriers.block cimport Block, Target, View
from dds._core.barriers.boundary cimport exit_rate
from dds._core.barriers.geometric.mean_barrier cimport (
    Cone, Place, barrier_value, cone_of, find_shadow, inner, locate, orthant_share, put_gradient,
    put_shadow)
from dds._core.barriers.geometric.mean_scaling cimport (
    Scaling, multiply, put_terms, scale_by_hessian, scale_by_pair)
from dds._core.barriers.geometric.mean_targets cimport Pair, put_target, settle_pair
from dds._core.kernels.memory cimport ints_of, reals_of, require_memory
from dds._core.kernels.simd cimport vectorized

# The last relative step towards a shadow. Its error is the square of that.
cdef double EXACT = 1e-7
cdef double ROUGH = 0.1


cdef struct Member:
    Py_ssize_t first
    Cone cone
    Scaling scaling
    Pair pair


cdef struct Ray:
    const Cone* cone
    bint dual
    const double* origin
    const double* direction
    double* point
    Place place


cdef inline void move(Py_ssize_t count, const double* origin, double step,
                      const double* direction, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = origin[i] + step * direction[i]


cdef vectorized follow(Ray* ray, double step, bint* inside) noexcept nogil:
    move(ray.cone.dim, ray.origin, step, ray.direction, ray.point)
    inside[0] = locate(ray.cone, ray.dual, ray.point, &ray.place)


cdef bint is_inside(void* ray, double step) noexcept nogil:
    cdef bint inside = False
    follow(<Ray*>ray, step, &inside)
    return inside


cdef vectorized scale_member(Member* m, const double* s, const double* v,
                             bint* inside) noexcept nogil:
    cdef Pair* p = &m.pair
    inside[0] = locate(&m.cone, False, s, &p.primal) and locate(&m.cone, True, v, &p.dual)
    if inside[0]:
        find_shadow(&m.cone, EXACT, &p.dual)
        p.share = orthant_share(&m.cone, p.dual.r)
        scale_by_pair(&m.cone, s, v, p.primal, p.dual, p.share, &m.scaling)
        settle_pair(&m.cone, &m.scaling, s, p)


cdef vectorized test_centrality(const Ray* primal, Ray* dual, double floor,
                                bint* central) noexcept nogil:
    cdef Py_ssize_t i
    cdef const Cone* c = primal.cone
    find_shadow(c, ROUGH, &dual.place)
    cdef double force = c.weight * primal.place.r, dual_force = c.weight * dual.place.r
    cdef double means = primal.place.mean * dual.place.mean
    cdef double total = force * dual_force * dual.place.excess / means * (
        inner(c.n, c.dim, primal.point, dual.point) / means)
    for i in range(c.n):
        total += (force * c.alpha[i] + 1.0) * (dual_force * c.alpha[i] + 1.0) / (
            primal.point[i] * dual.point[i])
    central[0] = floor * total <= 2.0 * c.weight + c.n


cdef class GeneralizedPowerBlock(Block):
    cdef object owner
    cdef Member* members
    cdef Py_ssize_t count
    cdef double* first      # two vectors as long as the largest cone
    cdef double* second

    def __init__(self, starts, alphas):
        """`starts` holds the first row of each cone, then the number of rows.

        `alphas` has an entry for each row, which is zero in z. Those of a cone sum to 1.
        """
        cdef const int* start = ints_of(starts)
        cdef Py_ssize_t k, largest = 0
        cdef Member* m
        self.owner = alphas
        self.count = len(starts) - 1
        self.rows = start[self.count]
        self.has_inverse = True
        self.factor_flops = 150.0 * self.rows
        self.solve_flops = 300.0 * self.rows
        require_memory(40.0 * self.rows + <double>self.count * sizeof(Member),
                       "the scaling of GeneralizedPowerCone")
        self.members = <Member*>self.arena.take(self.count, sizeof(Member))
        cdef const double* alpha = reals_of(alphas)
        cdef double* storage = self.arena.reals(3 * self.rows)
        for k in range(self.count):
            m = self.members + k
            m.first = start[k]
            m.cone = cone_of(alpha + start[k], start[k + 1] - start[k])
            m.scaling.root = storage + 3 * m.first
            m.scaling.axes = m.scaling.root + m.cone.dim
            m.pair.skew = m.scaling.axes + m.cone.dim
            self.degree += 2.0 * m.cone.weight + m.cone.n
            largest = max(largest, m.cone.dim)
        self.parameter = self.degree
        self.first = self.arena.reals(2 * largest)
        self.second = self.first + largest

    cdef void start(self, View point, double size, double theta) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef const Member* m
        cdef double root
        for k in range(self.count):
            m = self.members + k
            for i in range(m.cone.dim):
                root = sqrt(2.0 * m.cone.weight * m.cone.alpha[i] + 1.0) if i < m.cone.n else 0.0
                point.s[m.first + i], point.v[m.first + i] = size * root, theta * root / size

    cdef bint scale(self, View point, double theta) noexcept nogil:
        cdef Py_ssize_t k
        cdef Member* m
        cdef bint inside = True
        for k in range(self.count):
            m = self.members + k
            scale_member(m, point.s + m.first, point.v + m.first, &inside)
            if not inside:
                break
        return inside

    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil:
        cdef Py_ssize_t k, at
        cdef const Member* m
        for k in range(self.count):
            m = self.members + k
            at = m.first
            if target.curvature != 0:
                move(m.cone.dim, previous.s + at, target.growth, point.s + at, self.first)
                move(m.cone.dim, previous.v + at, target.growth, point.v + at, self.second)
            put_target(&m.cone, &m.pair, target, point.s + at, point.v + at, self.first,
                       self.second, g + at)

    cdef double complete(self, View point, View direction, const double* g) noexcept nogil:
        return inner(0, self.rows, point.s, g)

    cdef inline Ray ray(self, Py_ssize_t k, bint dual, View point, View direction) noexcept nogil:
        cdef Py_ssize_t at = self.members[k].first
        cdef Ray ray = Ray(&self.members[k].cone, dual, point.s + at, direction.s + at, self.first,
                           Place(0.0, 0.0, 0.0, 0.0))
        if dual:
            ray.origin, ray.direction, ray.point = point.v + at, direction.v + at, self.second
        return ray

    cdef void reach(self, View point, View direction, double* limits) noexcept nogil:
        cdef Py_ssize_t k, side
        cdef Ray ray
        for k in range(self.count):
            for side in range(2):
                ray = self.ray(k, side, point, direction)
                limits[side] = exit_rate(is_inside, &ray, limits[side])

    cdef bint admits(self, View point, View direction, double step, double floor) noexcept nogil:
        cdef Py_ssize_t k
        cdef Ray primal, dual
        cdef bint central = True
        for k in range(self.count):
            primal, dual = self.ray(k, False, point, direction), self.ray(k, True, point, direction)
            if not (is_inside(&primal, step) and is_inside(&dual, step)):
                return False
            if floor > 0:
                test_centrality(&primal, &dual, floor, &central)
                if not central:
                    return False
        return True

    cdef void apply(self, bint inverse, const double* vector, double* out) noexcept nogil:
        cdef Py_ssize_t k
        cdef const Member* m
        for k in range(self.count):
            m = self.members + k
            multiply(&m.cone, &m.scaling, inverse, vector + m.first, out + m.first)

    cpdef object term_pattern(self, bint inverse):
        if 2.0 * self.rows >= 2**31:
            raise ValueError("the generalized power cones are too large for 32-bit indices")
        pattern = (np.zeros(2 * self.count + 1, np.int32), np.empty(2 * self.rows, np.int32),
                   np.tile(np.array([1, -1], np.int32), self.count))
        cdef int* indptr = ints_of(pattern[0])
        cdef int* indices = ints_of(pattern[1])
        cdef Py_ssize_t i, term
        cdef const Member* m
        for term in range(2 * self.count):
            m = self.members + term // 2
            indptr[term + 1] = indptr[term] + m.cone.dim
            for i in range(m.cone.dim):
                indices[indptr[term] + i] = m.first + i
        return pattern

    cdef void weights(self, bint inverse, double* diagonal, double* entries,
                      double* weight) noexcept nogil:
        cdef Py_ssize_t k
        cdef const Member* m
        for k in range(self.count):
            m = self.members + k
            put_terms(&m.cone, &m.scaling, inverse, diagonal + m.first, entries + 2 * m.first,
                      weight + 2 * k)

    cdef double barrier(self, const double* z, double* gradient) noexcept nogil:
        cdef Py_ssize_t k
        cdef const Member* m
        cdef Place place
        cdef double total = 0.0
        for k in range(self.count):
            m = self.members + k
            if not locate(&m.cone, False, z + m.first, &place):
                return INFINITY
            total += barrier_value(&m.cone, z + m.first, place.mean, place.r)
            if gradient != NULL:
                put_gradient(&m.cone, z + m.first, place, -1.0, gradient + m.first)
        return total

    cdef double conjugate(self, const double* y, double* gradient) noexcept nogil:
        cdef Py_ssize_t k
        cdef const Member* m
        cdef Place place
        cdef double* shadow
        cdef double mean, total = -self.degree
        for k in range(self.count):
            m = self.members + k
            move(m.cone.dim, y + m.first, -2.0, y + m.first, self.first)
            if not locate(&m.cone, True, self.first, &place):
                return INFINITY
            find_shadow(&m.cone, EXACT, &place)
            shadow = self.second if gradient == NULL else gradient + m.first
            put_shadow(&m.cone, self.first, place, shadow)
            mean = m.cone.weight * place.r * sqrt(place.excess) / place.mean
            total -= barrier_value(&m.cone, shadow, mean, place.r)
        return total

    cdef bint use_hessian(self, const double* z) noexcept nogil:
        cdef Py_ssize_t k
        cdef Member* m
        cdef Place place
        for k in range(self.count):
            m = self.members + k
            if not locate(&m.cone, False, z + m.first, &place):
                return False
            scale_by_hessian(&m.cone, z + m.first, place, &m.scaling)
        return True
