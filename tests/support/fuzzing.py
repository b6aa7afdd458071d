"""Feeds damaged files to the readers: `python -m tests.support.fuzzing [--seconds S] [--seed N]`.

A file must either be refused with a ValueError that names it, or give a problem that survives
being written and read again. A case depends on its seed alone.
"""

import argparse
import gzip
import random
import re
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import dds
from tests.support.file_samples import SAMPLES, changed, read_content

_MPS = SAMPLES[".mps"]
STARTS = {suffix: [text] for suffix, text in SAMPLES.items()}
STARTS[".mps"] += [
    _MPS.replace("LIMIT", "L É T"),
    re.sub(" +", " ", changed(_MPS, "    Y ", " M 'MARKER' 'INTORG'\n    Y ")),
]
STARTS[".qps"] += [SAMPLES[".qps"].replace("QUADOBJ", "QSECTION COST").replace("BOWL", "B WL")]
STARTS[".lp"] += [
    "\\ LP format - for model browsing\n" + SAMPLES[".lp"].replace("Y", "y[a-b,É]"),
    "max\n 2x + 3 y(1) - 1\nst\n -1 <= x - y(1) <= 4\n r: 0 >= -1\n [ -2 x*z ] <= -1\n"
    "bounds\n -inf <= y(1) <= 1e3\n z = 2\ngeneral\n x\nbinary\n gen\nend\n",
]
NUMBERS = b"0 1 2 3 6 -1 -2 .5 1e308 -1e308 1e-320 1e30 -1e30 inf nan 2147483647 4294967296 1e"
KEYWORDS = (
    b"OBJSENSE MAX OBJNAME RHS RANGES BOUNDS ROWS COLUMNS ENDATA QUADOBJ 'MARKER' 'INTEND' N E "
    b"FR MI BV FX $ * # = { Q QR F L- EXP* @0:POW* POW*CONES SVECPSD INT VAR CON PSDVAR "
    b"QMATRIX QSECTION QCMATRIX st bounds end free bin semi sos S1:: -> + - <= >= [ ] ^ / : \\ ("
)


def mutated(data, rng):
    lines = data.splitlines(keepends=True) or [b""]
    words = re.split(rb"(\s+)", data)
    at, line, word = (rng.randrange(max(len(whole), 1)) for whole in (data, lines, words[::2]))
    match rng.randrange(10):
        case 0:
            return data[:at] + rng.randbytes(1) + data[at + 1 :]
        case 1:
            return data[:at] + data[at + rng.choice([1, 2, 8, len(data)]) :]
        case 2:
            return data[:at] + data[at : at + rng.randint(1, 4)] * rng.choice([2, 40]) + data[at:]
        case 3:
            lines.insert(line, rng.choice(lines))
        case 4:
            del lines[line]
        case 5:
            moved = lines.pop(line)
            lines.insert(rng.randint(0, len(lines)), moved)
        case 6:
            lines.insert(line, rng.choice(KEYWORDS.split()) + b"\n")
        case _:
            choices = rng.choice([NUMBERS.split(), KEYWORDS.split(), words])
            words[2 * word] = rng.choice(choices).ljust(len(words[2 * word]))
            return b"".join(words)
    return b"".join(lines)


def case(suffix, seed):
    rng = random.Random(f"{suffix} {seed}")
    data = rng.choice(STARTS[suffix]).encode()
    for _ in range(rng.choice([1, 1, 2, 3, 6])):
        data = mutated(data, rng)
    if rng.random() < 0.03:
        wrapped = gzip.compress(data, mtime=0), data.decode("latin-1").encode("utf-16")
        data = mutated(rng.choice(wrapped), rng)
    # A header may well declare millions of free variables, but such a case is slow.
    return re.sub(rb"(?<![\d.])\d{4,9}(?![\d.])", b"99", data)


def try_case(folder, suffix, seed):
    """Whether the file was accepted."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", UserWarning)
        try:
            problem = read_content(folder, suffix, case(suffix, seed), relax=True)
        except ValueError as error:
            explained = r"line \d+: |empty|damaged"
            assert re.fullmatch(rf".*sample{suffix}: .*({explained}).*", str(error)), error
            return False
        check_copy(
            problem, folder / f"copy{suffix if problem.column_names is not None else '.cbf'}"
        )
    return True


def check_copy(problem, path):
    try:
        dds.write(problem, path)
    except ValueError as error:
        # The offset of a cone may be beyond what these formats take for finite.
        assert path.suffix in (".qps", ".lp") and re.search("finite limit|too large", str(error))
        return
    copy = dds.read(path)
    np.testing.assert_array_equal(copy.c[: len(problem.c)], problem.c)
    if copy.A.shape == problem.A.shape and len(problem.A.data):
        np.testing.assert_allclose(np.sort(copy.A.data), np.sort(problem.A.data), 1e-15, 1e-300)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="for each reader")
    parser.add_argument("--seed", type=int, default=0, help="of the first case")
    options = parser.parse_args()
    # Kept after a failure or a crash, with the file that caused it.
    folder = Path(tempfile.mkdtemp(prefix="dds-fuzzing-"))
    print(f"The current case is in {folder}", flush=True)
    for suffix in SAMPLES:
        seed, accepted, deadline = options.seed, 0, time.monotonic() + options.seconds
        while time.monotonic() < deadline:
            accepted += try_case(folder, suffix, seed)
            seed += 1
        print(f"{suffix}: {seed - options.seed} cases, {accepted} accepted, no fault", flush=True)
    for path in folder.iterdir():
        path.unlink()
    folder.rmdir()


if __name__ == "__main__":
    main()
