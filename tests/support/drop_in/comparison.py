"""Holds dds to every test of another project that a peer passes in its place."""

import contextlib
import os
import tempfile
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np
import pytest
from _pytest.runner import runtestprotocol


class Comparison:
    """A test that fails is run again with the peer, and is skipped if it fails there too.

    `explained` gives the reasons of the expected failures, by the ends of their tests' ids.
    The stand-in for the project's solver reads `uses_peer`, and counts its `solves`.
    """

    def __init__(self, peer: str, explained: Mapping[str, str]) -> None:
        self.uses_peer, self.solves = False, 0
        self._peer, self._explained = peer, explained
        self._counts: Counter[str] = Counter()
        self._notes: list[str] = []

    def pytest_runtest_protocol(self, item, nextitem) -> bool:
        item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
        self.solves = 0
        reports = self._run(item, nextitem, uses_peer=False)
        reason = next(
            (why for end, why in self._explained.items() if item.nodeid.endswith(end)), ""
        )
        if failures := [report for report in reports if report.failed]:
            if any(report.failed for report in self._run(item, nextitem, uses_peer=True)):
                self._counts[f"fail with {self._peer} too"] += 1
                for report in failures:
                    report.outcome, report.longrepr = "skipped", (str(item.path), 0, self._peer)
            elif reason:
                self._counts["fail as explained"] += 1
                self._notes.append(f"{item.nodeid}: {reason}")
                for report in failures:
                    report.outcome, report.wasxfail = "skipped", reason
            else:
                self._counts["fail without an explanation"] += 1
        elif self.solves and all(report.passed for report in reports):
            self._counts["pass"] += 1
            if reason:
                self._notes.append(f"{item.nodeid} passes, and needs no explanation")
        for report in reports:
            item.ihook.pytest_runtest_logreport(report=report)
        item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
        return True

    def pytest_sessionfinish(self, session) -> None:
        if not self._counts and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.NO_TESTS_COLLECTED

    def pytest_terminal_summary(self, terminalreporter) -> None:
        counts = ", ".join(f"{count} {what}" for what, count in self._counts.most_common())
        terminalreporter.section(f"tests that solve with dds: {counts or 'none'}")
        for note in self._notes:
            terminalreporter.line(note)

    def _run(self, item, nextitem, uses_peer: bool) -> list:
        self.uses_peer = uses_peer
        np.random.seed(0)  # noqa: NPY002 - many of these tests draw from the global generator
        return runtestprotocol(item, log=False, nextitem=nextitem)


def run_suite(comparison: Comparison, modules: Iterable[str], options: list[str]) -> int:
    """Run in an empty folder, since some tests write files, and without our own configuration."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        paths = list(modules)
        root = os.path.dirname(paths[0])
        own = ["-q", "-c", os.devnull, "--rootdir", root, "-p", "no:cacheprovider"]
        return pytest.main([*own, "--disable-warnings", *options, *paths], plugins=[comparison])
