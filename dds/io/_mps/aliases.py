"""Names that other tools would misread go by an alias, which a comment at the top explains."""

import re
from collections.abc import Sequence

_NOTE = re.compile(rb"\* dds: (row|column) (\S+) stands for (.*\S)\s*")


def alias_notes(kind: str, names: Sequence[str], aliases: Sequence[str]) -> str:
    pairs = zip(aliases, names, strict=True)
    return "".join(f"* dds: {kind} {a} stands for {name}\n" for a, name in pairs if a != name)


def is_alias_note(comment: bytes) -> bool:
    return _NOTE.fullmatch(comment) is not None


def true_names(kind: str, aliases: Sequence[str], comments: list[bytes]) -> Sequence[str]:
    notes = (note for note in map(_NOTE.fullmatch, comments) if note and note[1] == kind.encode())
    names = {note[2].decode(): note[3].decode() for note in notes}
    return tuple(names.get(alias, alias) for alias in aliases) if names else aliases
