"""A user's barrier: its mistakes, its exceptions, its geometry and the checker."""

import pickle

import numpy as np
import pytest

import dds
from dds import sets
from tests.support.user_sets import Ball, Parabola, Polyhedron


def variant(base, **members):
    return type("Variant", (base,), members)


def solve_over(domain, c=(1.0, 2.0), **settings):
    return dds.solve(dds.Problem(c, np.eye(2), [domain]), **settings)


@pytest.mark.parametrize("method", ["combined", "classic"])
@pytest.mark.parametrize("oracle", ["value", "gradient", "hessian", "conjugate"])
@pytest.mark.parametrize("calls", [0, 3, 10])
@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_reaches_the_caller(method, oracle, calls, kind):
    error, remaining = kind("from the oracle"), iter(range(calls))

    def failing(self, z):
        if next(remaining, None) is None:
            raise error
        return getattr(Parabola, oracle)(self, z)

    with pytest.raises(kind) as caught:
        solve_over(variant(Parabola, **{oracle: failing})(), c=[30, 1], method=method)
    assert caught.value is error


@pytest.mark.parametrize(
    ("members", "error", "message"),
    [
        ({"interior_point": lambda self: [2, 1]}, ValueError, "outside the set"),
        ({"interior_point": lambda self: [0, 1, 2]}, ValueError, "interior_point"),
        ({"theta": 0.5}, ValueError, "theta must be at least 1"),
        ({"dim": None}, TypeError, "dim must be an integer"),
        ({"value": lambda self, z: None}, TypeError, "must return one number"),
        ({"gradient": lambda self, z: [1.0]}, ValueError, r"gradient\(\) must have shape"),
        ({"hessian": lambda self, z: z}, ValueError, r"hessian\(\) must have shape"),
        ({"hessian": lambda self, z: -np.eye(2)}, ValueError, "not positive definite"),
        ({"hessian": lambda self, z: np.full((2, 2), np.nan)}, ValueError, "not finite"),
        ({"conjugate": sets.Barrier.conjugate}, TypeError, "both"),
    ],
)
@pytest.mark.parametrize("method", ["combined", "classic"])
def test_mistakes_name_the_set(members, error, message, method):
    with pytest.raises(error, match=f"Variant: .*{message}"):
        solve_over(variant(Parabola, **members)(), method=method)


def test_an_oracle_may_overwrite_its_argument():
    def value(self, z):
        answer = Parabola.value(self, z)
        z[:] = np.nan
        return answer

    assert solve_over(variant(Parabola, value=value)()).objective == pytest.approx(-1 / 8)


def test_the_conjugate_is_optional():
    without = {name: getattr(sets.Barrier, name) for name in ("conjugate", "conjugate_gradient")}
    given, computed = solve_over(Parabola()), solve_over(variant(Parabola, **without)())
    assert computed.objective == pytest.approx(given.objective, abs=1e-8)
    assert computed.iterations <= given.iterations + 2


@pytest.mark.parametrize("method", ["combined", "classic"])
def test_an_optimum_on_an_oblique_flat_face_of_a_cone(method):
    """The Hessian's condition passes 1e16 there, and the support is attained along a whole ray."""

    class Wedge(Polyhedron):
        def interior_point(self):
            return np.linalg.solve(self.normals, [-1, -1])

    normals = np.array([[1.0, 2.0], [-3.0, 1.0]])
    result = solve_over(Wedge(normals), c=-normals[0], method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-1))


def test_a_problem_with_a_user_set_pickles():
    problem = pickle.loads(pickle.dumps(dds.Problem([3, 4], np.eye(2), [Ball(2)])))
    assert dds.solve(problem).objective == pytest.approx(-5)


@pytest.mark.parametrize(
    ("members", "check"),
    [
        ({"gradient": lambda self, z: 0.999 * Parabola.gradient(self, z)}, "gradient"),
        ({"hessian": lambda self, z: 1.001 * Parabola.hessian(self, z)}, "hessian"),
        ({"hessian": lambda self, z: Parabola.hessian(self, z) + [[0, 1e-3], [0, 0]]}, "definite"),
        ({"hessian": lambda self, z: 0.01 * Parabola.hessian(self, z)}, "domain"),
        ({"conjugate": lambda self, y: Parabola.conjugate(self, y) + 1e-3}, "conjugate"),
        ({"conjugate_gradient": lambda self, y: [0, 1]}, "conjugate gradient"),
    ],
)
def test_the_checker_finds_the_wrong_oracle(members, check):
    report = sets.check_barrier(variant(Parabola, **members)())
    assert not report.ok
    assert report.errors[check] > report.tol
    assert "Variant: failed" in repr(report)


def test_the_checker_tests_theta_and_self_concordance():
    corner = Polyhedron([[1, 0], [0, 1]])
    corner.theta = 1.9
    assert sets.check_barrier(corner).errors["theta"] == pytest.approx(2 / 1.9 - 1)

    def weakened(oracle):
        return lambda self, z: 0.9 * getattr(Polyhedron, oracle)(self, z)

    weak = variant(
        Polyhedron, **{name: weakened(name) for name in ("value", "gradient", "hessian")}
    )
    assert sets.check_barrier(weak([[1.0]])).errors["self-concordance"] > 0.05


def test_geometry_of_a_user_set():
    ball, parabola = Ball(2), Parabola()
    assert ball._near_point(np.array([3.0, 4.0])) == pytest.approx([0.6, 0.8], abs=1e-3)
    assert np.abs(ball._near_ray(np.array([3.0, 4.0]))).max() < 1e-10
    y, support = ball._near_dual(np.array([3.0, 4.0]), None)
    assert y == pytest.approx([3, 4], abs=1e-10)
    assert 0 <= support - np.linalg.norm(y) < 1e-10
    # Far from the interior point, the way back to it is no measure of the distance.
    far = np.array([1e3 + 1e-9, 1e6])
    assert np.abs(parabola._near_point(far) - far).max() < 1e-8
    # This direction stays inside for a length of 1e10.
    assert parabola._near_ray(np.array([1e-5, 1.0])) == pytest.approx([0, 1], abs=1e-9)
    y, support = parabola._near_dual(np.array([1.0, 1e-9]), None)
    assert -0.01 < y[1] < 0
    assert support == pytest.approx(y[0] ** 2 / (-4 * y[1]), rel=1e-10)
    y, support = parabola._near_dual(np.array([2e4, -1.0]), np.array([1e4, 1e8]))
    assert (*y, support) == pytest.approx((2e4, -1, 1e8), rel=1e-11)


def test_verify_rejects_a_tampered_answer():
    problem = dds.Problem([3, 4], np.eye(2), [Ball(2)])
    result = dds.solve(problem)
    assert dds.verify(problem, result).ok
    result.x = result.x + 1e-3 * np.array([4, -3])
    assert not dds.verify(problem, result).ok
