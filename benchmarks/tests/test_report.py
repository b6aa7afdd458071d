"""The means, the tables and the targets, from records that are made up."""

import pytest

from benchmarks.reporting import report
from benchmarks.reporting.results import Results, speedup
from benchmarks.reporting.targets import targets


def run(seconds, status="optimal", right=None, **more):
    right = status == "optimal" if right is None else right
    record = {"seconds": seconds, "status": status, "right": right, "limit": 63.99}
    return record | {"iterations": 20, "added_mb": 1.0, "attempts": 1} | more


def results_of(suite, **files):
    return Results(
        {
            (suite, name, solver): record | {"problem": name, "solver": solver}
            for name, runs in files.items()
            for solver, record in runs.items()
        }
    )


def cells(text, label):
    (line,) = [line for line in text.splitlines() if line.startswith(f"| {label} |")]
    return [cell.strip() for cell in line.split("|")[2:-1]]


def measured(results):
    return {target.measure: (target.value, target.is_met) for target in targets(results)}


MIXED = results_of(
    "lp-real",
    won={"dds": run(0.99), "simplex": run(7.99, "stopped"), "piqp": run(7.99, "stopped")},
    lost={"dds": run(3.99), "simplex": run(0.99), "piqp": run(0.01, right=False)},
    failed={"dds": run(5, "unknown"), "simplex": run(70, "time limit"), "piqp": run(1.99)},
)


def test_wrong_answers_cost_the_limit_and_the_best_peer_counts_per_file():
    times = {"a": (0.09, 0.39, 0.99), "b": (0.99, 0.001, 15.99), "c": (0.09, 0.001, 0.001)}
    records = {
        ("gp-large", name, solver): {"seconds": seconds, "right": seconds > 0.001, "limit": 99.99}
        for name, row in times.items()
        for solver, seconds in zip(("dds", "clarabel", "ecos"), row, strict=True)
    }
    expected = ((0.4 * 16 * 100) ** (1 / 3) - 0.01) / ((0.1 * 1 * 0.1) ** (1 / 3) - 0.01)
    results = Results(records)
    assert speedup(results.runs("gp-large", ["dds", "clarabel", "ecos"])) == pytest.approx(expected)
    assert [target.value for target in targets(results)] == pytest.approx([100, expected])


def test_each_peer_and_the_best_have_their_counts_and_both_ratios():
    text = report.markdown(MIXED, None, by_file=True)
    assert cells(text, "dds")[:4] == ["2 of 3", "0", "1", "0"]
    assert cells(text, "PIQP")[:4] == ["1 of 3", "1", "0", "1"]
    simplex, best = cells(text, "HiGHS simplex"), cells(text, report.BEST_PEER)
    assert simplex[:4] == ["1 of 3", "0", "1", "1"] and best[:4] == ["2 of 3", "0", "0", "1"]
    assert simplex[5] == best[5] == f"{0.99 / 3.99:.3g} (1)"
    ours = (1 * 4 * 64) ** (1 / 3) - 0.01
    assert simplex[6] == f"≥ {((8 * 1 * 64) ** (1 / 3) - 0.01) / ours:.3g}"
    assert best[6] == f"≥ {((8 * 1 * 2) ** (1 / 3) - 0.01) / ours:.3g}"
    assert "the limit of 63.99 s" in text and "lower bound" in text


def test_losses_are_listed_worst_first_and_the_targets_come_last():
    text = report.markdown(MIXED, None, by_file=False)
    assert "behind the best peer on 2 of 3 files" in text
    assert "| failed | PIQP | dds: unknown |\n| lost | HiGHS simplex | 4.03 |" in text
    headings = [line for line in text.splitlines() if line.startswith("#")]
    assert headings[-1] == "## The project's targets"


def test_a_time_past_the_limit_counts_in_full_where_both_are_right():
    results = results_of("lp-huge", slow={"dds": run(200.0), "ipx": run(50.0)})
    text = report.markdown(results, None, by_file=False)
    assert cells(text, "HiGHS IPX")[5] == "0.25 (1)"
    assert cells(text, "slow") == ["HiGHS IPX", "4"]


def test_our_own_runs_are_no_peers():
    runs = {"dds": run(4.0), "dds-2": run(2.0), "baseline": run(1.0), "ipx": run(9.0)}
    ((_, best),) = results_of("lp-real", a=runs).against_the_best("lp-real")
    assert best["solver"] == "ipx"


@pytest.mark.parametrize(("commit", "is_met"), [("36764cf", False), ("1234567", True)])
def test_the_targets_on_real_programs(commit, is_met):
    results = results_of(
        "lp-real",
        a={
            "dds": run(6.0, attempts=2, iterations=90),
            "dds-2": run(3.0, same_bits=False),
            "baseline": run(12.0, commit=commit),
            "simplex": run(2.0),
        },
    )
    assert measured(results) == {
        "right, %": (100, True),
        "attempts, worst file": (2, False),
        "iterations, worst file": (90, True),
        f"speed against dds, baseline {commit}": (pytest.approx(2), is_met),
        "speed against the best per file of HiGHS simplex": (pytest.approx(1 / 3), False),
        "time over the best peer's, worst file": (3, False),
        "speed of two threads, solves over 2 s": (pytest.approx(2), True),
        "two threads right, with the same bits twice, %": (0, False),
    }


def test_a_miss_where_a_peer_is_right_fails_the_worst_file():
    assert not measured(MIXED)["time over the best peer's, worst file"][1]
