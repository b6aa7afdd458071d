import highspy
import pytest


@pytest.fixture(autouse=True)
def fresh_highs():
    """HiGHS keeps its first number of threads for the whole process, and refuses any other."""
    highspy.Highs.resetGlobalScheduler(True)
