import os

cdef double[100] VALUES
cdef int[100] GIVEN


def set_knobs(text):
    for i in range(100):
        GIVEN[i] = 0
    for item in text.split():
        index, value = item.split("=")
        VALUES[int(index)] = float(value)
        GIVEN[int(index)] = 1


set_knobs(os.environ.get("KNOBS", ""))


cdef double knob(int index, double default=0.0) noexcept nogil:
    return VALUES[index] if GIVEN[index] else default
