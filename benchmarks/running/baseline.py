"""The dds of another built checkout, measured in an interpreter of its own.

No object of one dds reaches the other: the child reads the file, or calls the generator, itself.
All that it imports from here must therefore keep to the public names of dds.
"""

import multiprocessing
import subprocess
import sys
import warnings
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from benchmarks.problems.suites import Source, problem_of
from benchmarks.running.isolation import Limits, Record, await_record, serve
from benchmarks.running.solvers import SOLVERS

_ROOT = Path(__file__).resolve().parents[2]
# The checkout has `benchmarks` and `tests` too, so it is first on the path only for `import dds`.
_IMPORT = """
import pathlib, sys
folder, root = sys.argv[1:3]
sys.path.insert(0, folder)
import dds
for name, module in list(sys.modules.items()):
    if name.partition(".")[0] == "dds" and getattr(module, "__file__", None):
        if not pathlib.Path(module.__file__).is_relative_to(pathlib.Path(folder, "dds")):
            sys.exit(f"{name} comes from {module.__file__}")
sys.path[0] = root
"""
_SERVE = _IMPORT + f"import {__name__}; {__name__}.child(int(sys.argv[3]))"


class Checkout(NamedTuple):
    folder: Path
    commit: str  # empty where git does not tell


def checkout_in(folder: Path) -> Checkout:
    """Raises ValueError unless the folder's own dds can be imported."""
    folder = folder.resolve()
    trial = subprocess.run(_command(_IMPORT, folder), capture_output=True, text=True)
    if trial.returncode:
        cause = trial.stderr.strip().rpartition("\n")[2]
        raise ValueError(f"{folder} holds no built dds: {cause}")
    return Checkout(folder, _commit(folder))


def measure(checkout: Checkout, source: Source, limits: Limits) -> Record:
    ours, theirs = multiprocessing.Pipe()
    command = [*_command(_SERVE, checkout.folder), str(theirs.fileno())]
    with ours, theirs, subprocess.Popen(command, pass_fds=[theirs.fileno()]) as process:
        try:
            ours.send((source, limits))
            theirs.close()
            return await_record(ours) | {"commit": checkout.commit}
        finally:
            process.kill()


def child(descriptor: int) -> None:
    parent = Connection(descriptor)
    source, limits = parent.recv()
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        serve(parent, SOLVERS["baseline"], problem_of(source), limits)


def _command(code: str, folder: Path) -> list[str]:
    return [sys.executable, "-P", "-c", code, str(folder), str(_ROOT)]


def _commit(folder: Path) -> str:
    # Without this test, git would name the commit of a repository further up.
    if not (folder / ".git").exists():
        return ""
    command = ["git", "-C", str(folder), "rev-parse", "--short=7", "HEAD"]
    try:
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()
    except FileNotFoundError:
        return ""
