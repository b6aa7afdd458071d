"""Has OpenBLAS map its buffers before a solve, while a refusal can still be an exception.

It maps one for each call under way, when first needed, and keeps it. If the system refuses, as
under `ulimit -v`, it tries again for ever or ends the process. The GIL guards the counts here.
"""

from posix.dlfcn cimport RTLD_LAZY, dlclose, dlopen, dlsym
from posix.mman cimport MAP_ANONYMOUS, MAP_FAILED, MAP_PRIVATE, PROT_READ, PROT_WRITE, mmap, munmap
from posix.resource cimport RLIM_INFINITY, RLIMIT_AS, RLIMIT_DATA, getrlimit, rlimit

import os
from importlib import import_module

from numpy.linalg import lapack_lite
from scipy.linalg import cython_blas

cdef enum:
    # A buffer's size by default and in the wheels of NumPy and SciPy, and room for a new thread.
    USUAL_BUFFER = 128 << 20
    WHEEL_BUFFER = 32 << 20
    SPARE = 10 << 20
    # OpenBLAS's table of buffers may have no more places.
    MOST_BUFFERS = 48

NO_ROOM = "too little address space is left for the buffers of OpenBLAS (see ulimit -v)"
CORE = __name__.rsplit(".", 2)[0]
# Modules that are loaded before any solve, and link the libraries that it calls. Ours comes last.
BLAS_USERS = lapack_lite.__name__, cython_blas.__name__, f"{CORE}.linalg.factor"

ctypedef void* (*Take)(int position) noexcept nogil
ctypedef void (*Give)(void* buffer) noexcept nogil

cdef struct Library:
    Take take
    Give give
    size_t buffer_size
    int mapped  # buffers that it is known to have for its callers
    bint is_ours  # no one but the core calls it

cdef Library[3] libraries
cdef int library_count = 0
cdef bint has_searched = False
cdef int callers = 0  # threads of the solves under way


cdef int find_libraries() except -1:
    global library_count, has_searched
    cdef void* handle
    cdef Library found
    for name in BLAS_USERS:
        handle = dlopen(os.fsencode(import_module(name).__file__), RTLD_LAZY)
        if handle == NULL:
            continue
        found.take = <Take>dlsym(handle, "blas_memory_alloc")
        found.give = <Give>dlsym(handle, "blas_memory_free")
        dlclose(handle)
        found.mapped, found.is_ours = 0, name == BLAS_USERS[2]
        folder = os.path.dirname(import_module(name.partition(".")[0]).__file__)
        is_wheel = not found.is_ours and os.path.isdir(folder + ".libs")
        found.buffer_size = WHEEL_BUFFER if is_wheel else USUAL_BUFFER
        if found.take != NULL and found.give != NULL and not is_listed(found):
            libraries[library_count] = found
            library_count += 1
    has_searched = True
    return 0


cdef bint is_listed(Library library) noexcept:
    for k in range(library_count):
        if libraries[k].take == library.take:
            return True
    return False


cdef bint is_limited() noexcept:
    cdef rlimit space, data
    getrlimit(RLIMIT_AS, &space)
    getrlimit(RLIMIT_DATA, &data)
    return space.rlim_cur != RLIM_INFINITY or data.rlim_cur != RLIM_INFINITY


cdef bint has_room(size_t size) noexcept:
    cdef void* trial = mmap(
        NULL, size + SPARE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)
    return trial != MAP_FAILED and munmap(trial, size + SPARE) == 0


cdef bint hold_at_once(Library library, int count) noexcept:
    if count == 0:
        return True
    cdef void* buffer = library.take(0) if has_room(library.buffer_size) else NULL
    if buffer == NULL:
        return False
    cdef bint held = hold_at_once(library, count - 1)
    library.give(buffer)
    return held


cdef bint map_buffers(int count, int first_libraries) noexcept:
    """The pages are not touched, so this takes address space and no memory."""
    cdef size_t missing = 0
    # Without a limit, one buffer is mapped all the same, in case a limit is set later.
    count = min(count, MOST_BUFFERS) if is_limited() else 1
    for k in range(first_libraries):
        missing += max(count - libraries[k].mapped, 0) * libraries[k].buffer_size
    if missing and not has_room(missing):
        return False
    for k in range(first_libraries):
        if libraries[k].mapped < count:
            if not hold_at_once(libraries[k], count):
                return False
            libraries[k].mapped = count
    return True


cdef int threads_with_buffers(int threads) except -1:
    """`threads`, or one if there is no room for more."""
    if not has_searched:
        find_libraries()
    if map_buffers(callers + threads, library_count):
        return threads
    if map_buffers(callers + 1, library_count):
        return 1
    if not may_call_blas() and map_buffers(callers + 1, library_count - 1):
        return 1
    raise MemoryError(NO_ROOM)


def blas_threads_with_buffers(int threads):
    """The same for BLAS's own threads, which keep their buffers if they have yet to start."""
    threads = threads_with_buffers(threads)
    if threads > 1:
        for k in range(library_count):
            libraries[k].mapped = max(libraries[k].mapped - (threads - 1), 1)
    return threads


cdef bint may_call_blas() noexcept nogil:
    cdef int last = library_count - 1
    return last < 0 or libraries[last].mapped > 0 or not libraries[last].is_ours


cdef int require_blas() except -1:
    if not (may_call_blas() or map_buffers(max(callers, 1), library_count)):
        raise MemoryError(NO_ROOM)
    return 0
