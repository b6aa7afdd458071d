"""Solves whose status must be proven, and solves whose log is kept."""

import io

import pytest

import dds

both_rules = pytest.mark.parametrize("method", ["combined", "classic"])


def proven(problem, status, method="combined", **settings):
    result = dds.solve(problem, method=method, max_iter=500, **settings)
    assert result.status == status, result
    assert dds.verify(problem, result).ok
    return result


def logged(problem, **settings):
    """The result and the text of the log."""
    stream = io.StringIO()
    return dds.solve(problem, verbose=stream, **settings), stream.getvalue()
