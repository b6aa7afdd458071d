"""From the coefficients of an MPS file to a matrix by rows.

SciPy's conversions would take several times as long as parsing a small file.
"""

cimport numpy as cnp
from libc.limits cimport INT_MAX

from dds._core.kernels.memory cimport Arena, ints_of, new_ints, new_reals, reals_of
from dds.io._mps.entry cimport Entry

import numpy as np

from dds.io._mps.content import ENTRY


cnp.import_array()


def by_rows(entries, places, int rows, int columns):
    """CSR data, indices and row starts, then the indices of the entries that repeat an earlier one.

    `entries` are sorted by column. The file's row i becomes row `places[i]` of `rows`, or is
    dropped if that is negative. Zeros and repeats are left out, and identity rows are appended.
    """
    entries = np.require(entries, ENTRY, ("C", "A"))
    if len(entries) + columns > INT_MAX or <Py_ssize_t>rows + columns >= INT_MAX:
        raise ValueError(f"the matrix has more than {INT_MAX} rows or entries")
    cdef const Entry* entry = <Entry*>cnp.PyArray_DATA(entries)
    cdef const int* place = ints_of(places)
    cdef int count = len(entries), i, k, row
    cdef Arena arena = Arena()
    cdef int* kept = arena.ints(count)
    cdef int* columns_seen = arena.ints(rows)
    starts = np.zeros(rows + columns + 2, np.int32)
    # Shifted by one, so that filling a row moves its start into place.
    cdef int* free_slot = ints_of(starts) + 1

    repeats = []
    for k in range(count):
        row = place[entry[k].row]
        if row >= 0 and columns_seen[row] > entry[k].column:
            repeats.append(k)
        elif row >= 0:
            columns_seen[row] = entry[k].column + 1
            kept[k] = entry[k].value != 0.0
            free_slot[row + 1] += kept[k]
    for i in range(rows + columns):
        free_slot[i + 1] += free_slot[i] + (i >= rows)

    data, indices = new_reals(free_slot[rows + columns]), new_ints(free_slot[rows + columns])
    cdef double* value = reals_of(data)
    cdef int* column = ints_of(indices)
    with nogil:
        for k in range(count):
            if kept[k]:
                row = place[entry[k].row]
                value[free_slot[row]], column[free_slot[row]] = entry[k].value, entry[k].column
                free_slot[row] += 1
        for i in range(columns):
            value[free_slot[rows + i]], column[free_slot[rows + i]] = 1.0, i
            free_slot[rows + i] += 1
    return data, indices, starts[:rows + columns + 1], repeats
