"""Folding: one variable for each class of columns that an LP cannot tell apart.

Rows and columns are split into classes with equal costs, bounds and sides, so that in each block
of the matrix all row sums agree, and all column sums. Averaging over the classes then keeps a
point feasible and its cost the same, in the primal and in the dual. See Grohe, Kersting, Mladenov
and Selman, "Dimension reduction via colour refinement".
"""
