"""The time of reading and writing a generated QP."""

import tempfile
from pathlib import Path

import dds
from benchmarks.problems import quadratic


class Files:
    param_names, params = ["suffix"], [".qps", ".lp"]
    steps = 2000

    def setup(self, suffix: str) -> None:
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name, f"problem{suffix}")
        self.problem = quadratic.tracking(self.steps)
        dds.write(self.problem, self.path)

    def teardown(self, suffix: str) -> None:
        self.folder.cleanup()

    def time_read(self, suffix: str) -> None:
        dds.read(self.path)

    def time_write(self, suffix: str) -> None:
        dds.write(self.problem, self.path)
