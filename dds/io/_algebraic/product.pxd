# A value for two columns in one row; `PRODUCT` in quadratic.py is the same layout.

ctypedef struct Product:
    int row
    int first
    int second
    int line
    double value
