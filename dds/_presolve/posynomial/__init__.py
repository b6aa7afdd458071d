"""The presolve of geometric programs: models whose only curved set is `LogSumExp`.

Bounds and linear rows count as posynomials of one term, so every variable is free. As in the linear
presolve, each undo takes any primal point, dual point or ray to one that is no worse.
"""
