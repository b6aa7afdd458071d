"""Chooses the reader or the writer for a file."""

import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

from dds._data.problem import Problem
from dds._data.text import escaped
from dds.io._cbf.reader import read_cbf
from dds.io._cbf.writer import cbf_text
from dds.io._eo import read_eo
from dds.io._lp.reader import read_lp
from dds.io._lp.writer import lp_text
from dds.io._mps.reader import read_mps
from dds.io._mps.writer import mps_text
from dds.io._sdpa import read_sdpa
from dds.io._text.errors import Doubts, TooLargeError
from dds.io._text.files import format_suffix, read_text, with_plain_blanks, write_text
from dds.io._text.scanner import Scanner

Reader = Callable[[bytes, bool, Doubts], Problem]

_READERS: dict[str, Reader] = {
    ".mps": read_mps,
    ".qps": read_mps,
    ".lp": read_lp,
    ".eo": read_eo,
    ".cbf": read_cbf,
    ".dat-s": read_sdpa,
    ".sdpa": read_sdpa,
}
_WRITERS = {".mps": mps_text, ".qps": mps_text, ".lp": lp_text, ".cbf": cbf_text}
_FIRST_WORDS: dict[str, Reader] = {
    "NAME": read_mps,
    "OBJSENSE": read_mps,
    "ROWS": read_mps,
    "VER": read_cbf,
    **dict.fromkeys(["MIN", "MINIMIZE", "MINIMISE", "MAX", "MAXIMIZE", "MAXIMISE"], read_lp),
}


def read(path: str | os.PathLike[str], relax: bool = False) -> Problem:
    """The problem in an MPS, QPS, LP, `.eo`, CBF or SDPA file, plain or compressed.

    Integer variables are refused, unless `relax=True` drops their integrality. A broken file
    raises a ValueError that names the line. Where tools disagree on what a file means, a
    UserWarning says which reading was taken.
    """
    file = _as_path(path)
    if relax not in (True, False):
        raise TypeError(f"relax must be True or False, not {relax!r}")
    doubts = Doubts()
    try:
        text = read_text(file)
        plain = with_plain_blanks(text)
        reader = _reader_for(file, plain)
        # Only these have names, which may hold a no-break space.
        problem = reader(text if reader in (read_mps, read_lp) else plain, bool(relax), doubts)
    except TooLargeError as error:
        raise TooLargeError(escaped(f"{file}: {error}")) from None
    except ValueError as error:
        raise ValueError(escaped(f"{file}: {error}")) from None
    _warn(file, doubts)
    return problem


def write(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Save `problem` as `.mps`, `.qps`, `.lp` or `.cbf`.

    The file is compressed if the name ends in `.gz`, `.bz2` or `.xz`, and is written whole or not
    at all. A problem that the format cannot hold raises a ValueError.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a dds.Problem, not {type(problem).__name__}")
    file = _as_path(path)
    writer = _WRITERS.get(format_suffix(file))
    if writer is None:
        raise ValueError(escaped(f"{file}: {_unknown_format(_WRITERS)}"))
    doubts = Doubts()
    write_text(file, writer(problem, doubts))
    _warn(file, doubts)


def _warn(file: Path, doubts: Doubts) -> None:
    for message in doubts.messages():
        warnings.warn(escaped(f"{file}: {message}"), stacklevel=3)


def _as_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(f"path must be a file's name, not {type(path).__name__}")
    return Path(os.fsdecode(path))


def _reader_for(file: Path, text: bytes) -> Reader:
    if not text or text.isspace():
        raise ValueError("the file is empty")
    reader = _READERS.get(format_suffix(file))
    reader = reader or _FIRST_WORDS.get(Scanner(text, comments=b"*#\\").peek().upper())
    if reader is None:
        raise ValueError(_unknown_format(_READERS))
    return reader


def _unknown_format(suffixes: Iterable[str]) -> str:
    *others, last = suffixes
    return f"unknown format: the name should end in {', '.join(others)} or {last}"
