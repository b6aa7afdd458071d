"""Names that other tools would misread go by an alias, which a comment at the top explains."""

import io
import re
from collections.abc import Iterator, Sequence

_NOTE = re.compile(rb"[*\\] dds: (row|column) (\S+) stands for (.*\S)\s*")


def unused(name: str, taken: set[str], suffixes: Iterator[int]) -> str:
    candidate = name
    while candidate in taken:
        candidate = f"{name}_{next(suffixes)}"
    return candidate


def alias_notes(mark: str, kind: str, names: Sequence[str], aliases: Sequence[str]) -> str:
    """`mark` starts a comment."""
    pairs = zip(aliases, names, strict=True)
    return "".join(f"{mark} dds: {kind} {a} stands for {name}\n" for a, name in pairs if a != name)


def opening_comments(text: bytes, mark: bytes) -> list[bytes]:
    comments = []
    for line in io.BytesIO(text):
        if line.lstrip().startswith(mark):
            comments.append(line.lstrip())
        elif line.strip():
            break
    return comments


def is_alias_note(comment: bytes) -> bool:
    return _NOTE.fullmatch(comment) is not None


def true_names(kind: str, aliases: Sequence[str], comments: list[bytes]) -> Sequence[str]:
    notes = (note for note in map(_NOTE.fullmatch, comments) if note and note[1] == kind.encode())
    names = {note[2].decode(): note[3].decode() for note in notes}
    return tuple(names.get(alias, alias) for alias in aliases) if names else aliases
