# Whether the svec with these sorted entries is that of +aa' or -aa', to rounding. Returns the sign
# and writes a, or returns zero.
cdef double rank_one_factor(int n, int entries, const int* rows, const double* values,
                            double* vector) noexcept nogil
