"""CBF's power cones of any size."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dds
from dds import sets
from tests.support.file_samples import assert_same, read_content


def cbf(weights, name, size, in_variables=True):
    """Maximize the last entry, with each x at most its position from 1."""
    n, cone = len(weights), f"{size} 1\n@0:{name} {size}\n"
    entries = [f"{i} {i} -1" for i in range(n)]
    if in_variables:
        structure = f"VAR\n{cone}CON\n{n} 1\nL+ {n}\n"
    else:
        structure = f"VAR\n{size} 1\nF {size}\nCON\n{n + size} 2\nL+ {n}\n@0:{name} {size}\n"
        entries += [f"{n + i} {i} 1" for i in range(size)]

    def table(lines):
        return "".join(f"{line}\n" for line in [len(lines), *lines])

    return (
        f"VER\n3\n{name}CONES\n1 {n}\n{table(weights)}OBJSENSE\nMAX\n{structure}"
        f"OBJACOORD\n1\n{size - 1} 1\nACOORD\n{table(entries)}"
        f"BCOORD\n{table([f'{i} {i + 1}' for i in range(n)])}"
    )


@pytest.mark.parametrize("in_variables", [True, False])
@pytest.mark.parametrize("name", ["POW", "POW*"])
@pytest.mark.parametrize(
    ("weights", "size"), [([1, 3, 4], 4), ([2, 6], 5), ([1e308, 1e308, 5e307], 6), ([0.1, 0.3], 3)]
)
def test_the_bound_on_z(tmp_path, weights, size, name, in_variables):
    alphas = np.divide(weights, max(weights))
    alphas /= alphas.sum()
    x = np.arange(1, len(weights) + 1) / (alphas if name == "POW*" else 1)
    problem = read_content(tmp_path, ".cbf", cbf(weights, name, size, in_variables))
    assert dds.solve(problem).objective == pytest.approx(np.prod(x**alphas))


@pytest.mark.parametrize(
    ("weights", "size", "expected"),
    [
        ([1, 3], 3, "PowerCone([0.25])"),
        ([7], 3, "SecondOrder(3)"),
        ([1, 3], 2, "GeneralizedPowerCone([0.25, 0.75], 2)"),
        ([1, 1, 2], 3, "GeneralizedPowerCone([0.25, 0.25, 0.5], 3)"),
        ([1, 1e-20], 3, "GeneralizedPowerCone([1.0, 1e-20], 3)"),
    ],
)
def test_the_set_that_a_cone_becomes(tmp_path, weights, size, expected):
    assert repr(read_content(tmp_path, ".cbf", cbf(weights, "POW", size)).domain[-1]) == expected


def test_weights_beyond_the_range_of_floats_are_refused(tmp_path):
    with pytest.raises(ValueError, match=r"line 13: .*too far apart"):
        read_content(tmp_path, ".cbf", cbf([1e-200, 1, 1e200], "POW", 4))


def test_a_round_trip(tmp_path):
    rng, first = np.random.default_rng(0), sets.GeneralizedPowerCone([0.2, 0.3, 0.5], 5)
    domain = [first, sets.PowerCone([0.3]), first, sets.GeneralizedPowerCone(np.full(7, 1 / 7), 7)]
    problem = dds.Problem(rng.normal(size=3), rng.normal(size=(20, 3)), domain, rng.normal(size=20))
    dds.write(problem, tmp_path / "a.cbf")
    copy = dds.read(tmp_path / "a.cbf")
    assert_same(copy, problem)
    for ours, given in zip(copy.domain, domain, strict=True):
        assert_allclose(ours.alphas, given.alphas, rtol=3e-16)
    assert "POWCONES\n3 12\n" in (tmp_path / "a.cbf").read_text()


@pytest.mark.parametrize("name", ["a.mps", "a.qps", "a.lp"])
def test_other_formats_name_the_set(tmp_path, name):
    problem = dds.Problem(np.ones(4), np.eye(4), [sets.GeneralizedPowerCone([0.5, 0.5], 4)])
    with pytest.raises(ValueError, match=r"not GeneralizedPowerCone; try \.cbf"):
        dds.write(problem, tmp_path / name)
