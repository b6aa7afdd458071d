"""Removes the auxiliary variables that stand between a set and the expression it constrains."""

from libc.math cimport INFINITY, fabs

from dds._core.kernels.memory cimport ints_of

from dds.sets import Exp, ExpCone, LogSumExp, PowerCone

# A cone of at most this many rows costs about the same in either form of the Newton system.
cdef int SMALL_CONE = 4
# With more free variables per linear row than this, a model is not in standard form.
cdef double FREE_SHARE = 0.1
# A level is replaced by an expression of at most this many entries in each of its terms.
cdef int LEVEL_ENTRIES = 4
# A limit beyond the logarithms of all floats is idle; rising to it would swamp the other digits.
cdef double HIGHEST_LEVEL = 750


def substitute_slacks(model):
    """Remove each free column that links one row of a set to one equality, and fixed columns.

    A cone of bare variables that would only lose some of them is left whole: it is what lets
    a problem in standard form be factored by rows.
    """
    cdef Rewriting stage = Rewriting(model)
    cdef int j, k, free = 0, first = stage.linear
    cdef const int* starts
    cdef bint can_slice, changed = False
    stage.count_uses()
    for j in range(stage.columns):
        if stage.uses[j].in_P:
            continue
        if stage.lower[j] == stage.upper[j]:
            stage.fix(j, stage.lower[j])
        elif is_free(stage, j) and stage.uses[j].in_sets == 0:
            free += 1
    cdef const int* terms = count_terms(stage)
    cdef int may_split = SMALL_CONE if free > FREE_SHARE * stage.linear else 0
    for part in model.sets:
        starts_array = part._member_starts()
        starts = ints_of(starts_array)
        can_slice = type(part) is ExpCone or type(part) is PowerCone
        for k in range(len(starts_array) - 1):
            changed |= substitute_member(
                stage, terms, first + starts[k], first + starts[k + 1], may_split, can_slice
            )
        first += starts[len(starts_array) - 1]
    if not changed:
        return None
    stage.take_rows(stage.linear, stage.rows - stage.linear)
    return stage.finish(model.sets)


cdef inline bint is_free(Rewriting stage, int column) noexcept:
    return stage.lower[column] == -INFINITY and stage.upper[column] == INFINITY


cdef int* count_terms(Rewriting stage) except NULL:
    """For each linear row, how many of its columns are only the upper end of an exponential."""
    cdef int k, row, width, first, end = stage.linear
    cdef const Use* use
    cdef int* terms = stage.arena.ints(stage.linear)
    for part in stage.model.sets:
        first, end = end, end + part.rows
        if type(part) is not Exp and type(part) is not ExpCone:
            continue
        width = 2 if type(part) is Exp else 3
        for k in range((end - first) // width):
            row = first + width * k + width - 1
            if stage.indptr[row + 1] == stage.indptr[row] + 1:
                use = stage.uses + stage.indices[stage.indptr[row]]
                if use.in_sets == 1 and use.in_linear == 1:
                    terms[use.row] += 1
    return terms


cdef bint is_slack(Rewriting stage, const int* terms, int column) noexcept:
    cdef const Use* use = stage.uses + column
    return (
        use.in_sets == 1
        and use.in_linear == 1
        and not use.in_P
        and terms[use.row] < 2  # or the row may be a posynomial's sum
        and is_free(stage, column)
        and not stage.dropped[use.row]
        and stage.row_lower[use.row] == stage.row_upper[use.row]
    )


cdef bint substitute_member(
    Rewriting stage, const int* terms, int first, int end, int may_split, bint can_slice
) noexcept:
    """Mark the slacks in the rows of one member. Return whether any of its columns goes."""
    cdef int i, j, k, slacks = 0, fixed = 0
    cdef bint bare = True
    for i in range(first, end):
        k = stage.indptr[i]
        if stage.indptr[i + 1] == k + 1 and stage.uses[stage.indices[k]].in_sets == 1:
            j = stage.indices[k]
            if is_slack(stage, terms, j):
                stage.solve_for(j, stage.row_lower[stage.uses[j].row])
                slacks += 1
        else:
            bare = False
    for k in range(stage.indptr[first], stage.indptr[end]):
        fixed += stage.pivot[stage.indices[k]] == FIXED
    if (
        not bare
        or (slacks > 0 and (slacks + fixed == end - first or end - first <= may_split))
        or (fixed > 0 and can_slice)
    ):
        return slacks + fixed > 0
    for k in range(stage.indptr[first], stage.indptr[end]):
        j = stage.indices[k]
        if stage.pivot[j] >= 0:
            stage.dropped[stage.pivot[j]] = False
        stage.pivot[j] = KEPT
    return False


def substitute_levels(model):
    """Rewrite `log sum exp(z) <= t` with `t <= g(x)` as `log sum exp(z) <= g(x)`.

    Such a t costs nothing and lowers every term it is in, so it may rise as far as it can.
    """
    cdef int j, k, first, end
    cdef bint changed = False
    if not any([type(part) is LogSumExp for part in model.sets]):
        return None
    cdef Rewriting stage = Rewriting(model)
    stage.count_uses()
    cdef int* lowering = stage.arena.ints(stage.columns)
    end = stage.linear
    for part in model.sets:
        first, end = end, end + part.rows
        if type(part) is LogSumExp:
            for k in range(stage.indptr[first], stage.indptr[end]):
                lowering[stage.indices[k]] += stage.data[k] < 0
    for j in range(stage.columns):
        if stage.is_costless(j) and lowering[j] > 1 and lowering[j] == stage.uses[j].in_sets:
            changed |= raise_level(stage, j)
    if not changed:
        return None
    stage.take_rows(stage.linear, stage.rows - stage.linear)
    return stage.finish(model.sets)


cdef bint raise_level(Rewriting stage, int column) noexcept:
    cdef const Use* use = stage.uses + column
    if use.in_linear == 0 and fabs(stage.upper[column]) <= HIGHEST_LEVEL:
        stage.fix(column, stage.upper[column])
        return True
    if use.in_linear != 1 or not is_free(stage, column) or stage.dropped[use.row]:
        return False
    cdef double side = stage.row_upper[use.row] if use.entry > 0 else stage.row_lower[use.row]
    cdef int others = stage.indptr[use.row + 1] - stage.indptr[use.row] - 1
    if fabs(side / use.entry) > HIGHEST_LEVEL or others > LEVEL_ENTRIES:
        return False
    stage.solve_for(column, side)
    return True
