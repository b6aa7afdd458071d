"""The presolve of linear rows and bounds.

Every reduction is built from a few steps whose undo takes any primal point, dual point or ray to
one with the same residuals and no worse an objective. So postsolve needs neither a basis nor
complementarity, and serves certificates as it serves solutions.
"""
