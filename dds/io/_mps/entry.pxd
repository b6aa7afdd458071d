# One coefficient of an MPS file; `ENTRY` in content.py is the same layout.

ctypedef struct Entry:
    int row
    int column
    double value
