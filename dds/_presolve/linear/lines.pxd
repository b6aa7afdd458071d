# A row or a column of a sparse matrix that is kept both ways.

cdef struct Entry:
    int index       # of the line that crosses here
    int twin        # the position of this entry in that line
    double value


cdef struct Line:
    # A row or a column, in no particular order.
    Entry* entries
    int length
    int capacity
