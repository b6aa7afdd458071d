"""The presolve of geometric programs: what it removes, and that every proof comes back."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import dds
from dds import sets
from dds._presolve.lowering import lower
from dds._presolve.model import Kind, Point
from dds._presolve.posynomial.driver import presolve_posynomials
from tests.support.generators import gate_sizing, power_control
from tests.support.planted import STATUSES, Planted, planted_gp


class Program:
    """A planted program, for disguises that keep its status and value.

    A term is a dictionary from variables to exponents, with its log coefficient under None.
    """

    def __init__(self, seed, status):
        case = planted_gp(seed, status, n=6, constraints=5)
        self.random, self.case = np.random.default_rng([seed, 7]), case
        problem, self.cost = case.problem, case.problem.c
        self.variables = len(self.cost)
        rows = iter(
            {None: offset} | {j: a for j, a in enumerate(row) if a}
            for row, offset in zip(problem.A.toarray(), problem.b, strict=True)
        )
        self.posynomials = [[next(rows) for _ in range(size)] for size in problem.domain[0].sizes]
        self.linear = [(row, 0.0, 0.0) for row in rows]

    def new_variable(self):
        self.variables += 1
        return self.variables - 1

    def monomial(self, length=2):
        chosen = self.random.choice(len(self.cost), length, replace=False).tolist()
        exponents = self.random.choice([-2, -1, -0.5, 0.5, 1, 2], length)
        return {None: self.random.normal()} | dict(zip(chosen, exponents, strict=True))

    def some_posynomial(self):
        return self.posynomials[self.random.integers(len(self.posynomials))]

    def problem(self):
        rows = [term for terms in self.posynomials for term in terms]
        rows += [row for row, _, _ in self.linear]
        A = [[row.get(j, 0.0) for j in range(self.variables)] for row in rows]
        lower, upper = ([sides[k] for sides in self.linear] for k in (1, 2))
        domain = [sets.LogSumExp(list(map(len, self.posynomials))), sets.Interval(lower, upper)]
        c = np.pad(self.cost, (0, self.variables - len(self.cost)))
        return dds.Problem(c, A, domain, [row[None] for row in rows])


def times(term, other, power=1.0):
    return {j: term.get(j, 0.0) + power * other.get(j, 0.0) for j in term.keys() | other.keys()}


def equation(program):
    """Terms are multiplied by powers of a monomial that equals 1."""
    one = program.monomial(3) | {program.new_variable(): program.random.choice([-1.0, 2.0])}
    program.linear += [(one, 0.0, 0.0), (times({}, one, -3.0), 0.0, 0.0)]
    for power in (1.0, -2.0):
        terms = program.some_posynomial()
        terms[0] = times(terms[0], one, power)


def opposite_inequalities(program):
    equation(program)
    one = program.linear[-2][0]
    program.linear[-2:] = [(one, -np.inf, 0.0), (times({}, one, 2.0), 0.0, np.inf)]


def like_terms(program):
    terms, share = program.some_posynomial(), program.random.choice([0.4, 1e-9])
    terms.append(times(terms[0], {None: np.log(share)}))
    terms[0] = times(terms[0], {None: np.log1p(-share)})


def constant_term(program):
    terms, share = program.some_posynomial(), program.random.uniform(0.1, 0.9)
    terms[:] = [times(term, {None: np.log1p(-share)}) for term in terms]
    terms.insert(program.random.integers(len(terms) + 1), {None: np.log(share)})


def duplicate(program):
    slack = program.random.choice([0.0, 0.5])
    terms = [times(term, {None: -slack}) for term in reversed(program.some_posynomial())]
    program.posynomials.insert(program.random.integers(len(program.posynomials) + 1), terms)


def nested(program):
    """Some terms give way to a variable that bounds their sum."""
    terms = max(program.posynomials, key=len)
    bound = program.monomial(1) | {program.new_variable(): program.random.choice([-1.0, 2.0])}
    program.posynomials.append([times(term, bound, -1.0) for term in terms[-2:]])
    terms[-2:] = [bound]


def tight_monomial(program):
    """Terms are multiplied by powers of a monomial that is at least 1, and best at that."""
    excess = program.monomial() | {program.new_variable(): program.random.choice([-1.0, 0.5])}
    if program.random.random() < 0.5:
        program.linear.append((excess, 0.0, program.random.choice([3.0, np.inf])))
    else:
        program.posynomials.append([times({}, excess, -2.0)])
    for power in (1.0, 0.5):
        terms = program.posynomials[program.random.integers(6)]
        terms[0] = times(terms[0], excess, power)


def idle_constraints(program):
    """A new variable can meet them all."""
    j, sign = program.new_variable(), program.random.choice([-1.0, 1.0])
    program.posynomials.append([program.monomial() | {j: sign * a} for a in (1.0, 0.5, 2.0)])
    program.linear.append((program.monomial() | {j: -sign}, 1.0, np.inf))
    program.linear.append(({None: 0.0, j: sign}, -np.inf, 1.0))


def alternatives(program):
    """Neighbours differ in one term. The new ones are implied, and some of them tight."""
    k = int(np.argmax(list(map(len, program.posynomials))))
    terms = program.posynomials[k]
    place = program.random.integers(len(terms))
    for slack in program.random.choice([0.0, 0.3], 2):
        one = {None: 0.0, program.new_variable(): 1.0}
        program.linear.append((one, 0.0, 0.0))
        term = times(times(terms[place], one), {None: -slack})
        program.posynomials.insert(k, [*terms[:place], term, *terms[place + 1 :]])


DISGUISES = [
    equation,
    opposite_inequalities,
    like_terms,
    constant_term,
    duplicate,
    nested,
    tight_monomial,
    idle_constraints,
    alternatives,
]


def disguised(seed, status, disguises):
    """The planted case, and a problem with its status and value."""
    program = Program(seed, status)
    for disguise in disguises:
        disguise(program)
    return program.case, program.problem()


every_disguise = pytest.mark.parametrize("disguise", DISGUISES, ids=lambda each: each.__name__)
KINDS = {"optimal": Kind.SOLUTION, "infeasible": Kind.FARKAS, "unbounded": Kind.RAY}


def reduced(problem):
    model = lower(problem).reduced
    stage = presolve_posynomials(model)
    return model if stage is None else stage.reduced


def shape(model):
    return len(model.c), len(model.indptr) - 1


def matrix(model):
    return sp.csr_array((model.data, model.indices, model.indptr), shape(model)[::-1])


def as_problem(model):
    """Its rows are the model's, and then its variables."""
    linear, n = len(model.row_lower), len(model.c)
    domain = [sets.Interval(model.row_lower, model.row_upper), *model.sets]
    domain.append(sets.Interval(model.lower, model.upper))
    A = sp.vstack([matrix(model), sp.identity(n)])
    b = np.r_[np.zeros(linear), model.b, np.zeros(n)]
    return dds.Problem(model.c, A, domain, b, constant=model.constant)


def assert_proof_comes_back(case, problem):
    """Through the stage alone, so that no second run or cleaning can hide a fault."""
    model = lower(problem).reduced
    stage = presolve_posynomials(model)
    result = dds.solve(as_problem(stage.reduced), presolve=False, tol=1e-9, time_limit=10)
    assert result.status == case.status
    y, z = np.split(result.y, [shape(stage.reduced)[1]])
    x = stage.restore(Point(result.x, y, z), Kind.SOLUTION).x
    proof = stage.restore(
        Point(result.x if result.ray is None else result.ray, y, z), KINDS[case.status]
    )
    ray = None if result.ray is None else proof.x
    restored = replace(case, problem=as_problem(model), x=x, y=np.r_[proof.y, proof.z], ray=ray)
    assert dds.verify(restored.problem, restored.result(), tol=1e-7).failures == []
    if case.status == "optimal":
        assert result.objective == pytest.approx(case.objective, abs=1e-6)
        again = stage.reduce(proof)
        forward = replace(case, problem=as_problem(stage.reduced), x=again.x, y=np.r_[again[1:]])
        assert dds.verify(forward.problem, forward.result(), tol=1e-7).failures == []


@every_disguise
@pytest.mark.parametrize("status", STATUSES)
def test_each_structure_is_removed_and_its_proof_comes_back(disguise, status):
    for seed in range(6):
        case, problem = disguised(seed, status, [disguise])
        assert sum(shape(reduced(problem))) <= sum(shape(lower(case.problem).reduced))
        assert_proof_comes_back(case, problem)


@pytest.mark.parametrize("status", STATUSES)
def test_structures_on_top_of_each_other(status):
    for seed in range(30):
        disguises = np.random.default_rng(seed).choice(DISGUISES, 10)
        case, problem = disguised(seed, status, disguises)
        assert_proof_comes_back(case, problem)
        result = dds.solve(problem, time_limit=10)
        assert result.status == status
        assert dds.verify(problem, result).ok


def test_the_multipliers_of_terms_are_their_shares():
    # Minimize x + t with t >= 1/x + 1/x + 1e-12/x + y and 1/4 + 3/(4y) <= 1; so y = 1, x^2 = 2.
    x, y, t = np.eye(3)
    F = [x, t, -x - t, -x - t, -x - t, y - t, 0 * x, -y]
    problem = dds.gp([2, 4, 2], F, np.log([1, 1, 1, 1, 1e-12, 1, 0.25, 0.75]))
    model = lower(problem).reduced
    stage = presolve_posynomials(model)
    assert stage.reduced.sets[0].sizes.tolist() == [3]
    result = dds.solve(as_problem(stage.reduced), presolve=False, tol=1e-11)
    point = stage.restore(Point(result.x, *np.split(result.y, [3])), Kind.SOLUTION)
    root = np.sqrt(2)
    shares = np.array([root, root + 1, 1 / root, 1 / root, 1e-12 / root, 1, 1 / 3, 1])
    assert_allclose(point.y, shares / (2 * root + 1), rtol=1e-5)
    assert_allclose(np.exp(point.x[:3]), [root, 1, root + 1], rtol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_inputs_of_a_gate_share_its_delay(seed):
    problem = gate_sizing(50, seed)
    plain = dds.solve(problem, presolve=False, tol=1e-10)
    assert len(reduced(problem).b) < 0.85 * len(lower(problem).reduced.b)
    assert_proof_comes_back(Planted(problem, "optimal", plain.x, plain.y), problem)


def test_alternatives_that_all_vanish_leave_the_common_terms_their_multipliers():
    x, y, u, v = np.eye(4)
    F = [-x - y, x, y, x + y, u, x, y, x + y, v]
    problem = dds.gp([1, 4, 4], F, np.zeros(9))
    plain = dds.solve(problem, presolve=False)
    assert_proof_comes_back(Planted(problem, "optimal", plain.x, plain.y), problem)


def test_a_change_of_coefficients_keeps_the_pattern():
    kept = [each for each in DISGUISES[2:] if each not in (duplicate, alternatives)]
    problem = disguised(0, "optimal", kept)[1]
    noise = np.random.default_rng(0).uniform(-0.01, 0.01, len(problem.b))
    first = reduced(problem)
    second = reduced(dds.Problem(problem.c, problem.A, problem.domain, problem.b + noise))
    assert (matrix(first) != matrix(second)).nnz == 0


def test_a_program_with_nothing_to_gain_is_left_alone():
    x, y = np.eye(2)
    problem = dds.gp([2, 2, 2], [x, y, -x, -y, x - y, -2 * x], np.zeros(6))
    assert presolve_posynomials(lower(problem).reduced) is None
    assert presolve_posynomials(lower(power_control(30)).reduced) is None


def test_a_passed_deadline_leaves_the_program_alone():
    model = lower(disguised(0, "optimal", DISGUISES)[1]).reduced
    assert presolve_posynomials(model, 0.0) is None


def padded(K, F, g, A=None, b=None):
    """With enough terms in a constraint that never binds for `solve` to presolve it."""
    idle = np.random.default_rng(0).uniform(-0.1, 0.1, (40, len(F[0])))
    return dds.gp([*K, 40], np.vstack([F, idle]), np.r_[g, np.full(40, -20.0)], A, b)


X, Y = np.eye(2)


@pytest.mark.parametrize(
    ("problem", "status"),
    [
        (padded([2, 2], [X, -X, 0 * X, Y], [0, 0, 0.1, 0]), "infeasible"),
        (padded([2, 2], [X, -X, 0 * X, 0 * X], np.log([1, 1, 0.3, 0.7])), "optimal"),
        (padded([2, 2], [X, -X, 0 * X, 0 * X], np.log([1, 1, 0.3, 0.71])), "infeasible"),
        (padded([2], [X, Y], [0, 0], [X + Y, 2 * X + 2 * Y], [1, 2.001]), "infeasible"),
        (padded([2], [X, Y], [0, 0], [X + Y, 3 * X + 3 * Y], [0.1, 0.3]), "optimal"),
        (padded([2], [X, Y], [0, 0], [X + Y, X - Y], [1, 0]), "optimal"),
        (padded([2, 1, 1], [X, Y, X + Y, -X - Y], [0, 0, 1e-3, 0]), "infeasible"),
        (padded([2, 1], [X, -X, -Y], [0, 0, -1e30]), "optimal"),
    ],
)
def test_constants_and_conflicts(problem, status):
    result = dds.solve(problem, time_limit=10)
    assert result.status == status
    assert dds.verify(problem, result).ok


@pytest.mark.parametrize("ratio", [0.5, 2.0, 1.0])
def test_a_long_recurrence_keeps_its_exponents_in_range(ratio):
    n = 400
    A = sp.diags([np.full(n - 1, ratio), -np.ones(n - 1)], [0, 1], shape=(n - 1, n))
    F = sp.vstack([sp.identity(n), -sp.identity(n)])
    problem = dds.gp([2 * n], F, np.zeros(2 * n), A, np.zeros(n - 1))
    exponents = np.abs(reduced(problem).data)
    assert exponents.min() > 1e-4 and exponents.max() < 1e4
    assert dds.solve(problem, time_limit=10).cost == pytest.approx(2 * n, rel=1e-6)


def test_a_chain_whose_work_would_be_quadratic_is_cut_short():
    # Each x[k] <= x[k + 1] is tight, and hands all the terms so far on to the next variable.
    n = 3000
    chain = sp.diags([np.ones(n), -np.ones(n - 1)], [0, 1])
    F = sp.vstack([sp.diags(-np.linspace(1, 2, n)), chain])
    problem = dds.gp([n] + [1] * n, F, np.zeros(2 * n))
    assert n / 2 < len(reduced(problem).c) < n
    assert dds.solve(problem, time_limit=10).cost == pytest.approx(n, rel=1e-6)


def test_a_point_of_the_wrong_shape_is_refused():
    stage = presolve_posynomials(lower(disguised(0, "optimal", DISGUISES)[1]).reduced)
    point = Point(*np.zeros((3, 1)))
    with pytest.raises(ValueError, match="shape"):
        stage.restore(point, Kind.SOLUTION)
    with pytest.raises(ValueError, match="shape"):
        stage.reduce(point)


def assert_value_is_kept(problem):
    """By the stage alone, since a solve would hide the fault behind a second run."""
    given, left = (
        dds.solve(as_problem(form), presolve=False, time_limit=10)
        for form in (lower(problem).reduced, reduced(problem))
    )
    assert given.status == left.status == "optimal"
    assert left.objective == pytest.approx(given.objective, abs=1e-6)


@pytest.mark.parametrize("mask", [-1e9, -1e15])
def test_a_masked_like_term_does_not_hide_the_tighter_posynomial(mask):
    A = [[1, 0], [0, 1], [1, 0], [0, 1], [1, 0]]
    assert_value_is_kept(dds.Problem([-1, -1], A, [sets.LogSumExp([2, 3])], [0, 0, 5e-5, 0, mask]))


@pytest.mark.parametrize("mask", [-1e12, -1e15])
@pytest.mark.parametrize("cost", [-1, 2])
def test_a_masked_posynomial_does_not_blur_a_parallel_bound(mask, cost):
    A = [[1, 0], [1, 0], [-1, 1], [0, 1], [1, 0]]
    domain = [sets.LogSumExp([2, 2]), sets.Interval([-5.3], [5.3])]
    assert_value_is_kept(dds.Problem([cost, -1], A, domain, [mask, mask, 0, 0, 0]))


def test_one_term_does_not_imply_two():
    """An exponent that is nearly theirs keeps the two from being merged."""
    A = np.array([0.33333333, 1 / 3] * 3)[:, None]
    b = np.log([0.01, 0.5, 0.01, 0.4, 0.01, 0.4])
    assert_value_is_kept(dds.Problem([-1], A, [sets.LogSumExp([3, 3])], b))
