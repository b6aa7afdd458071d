"""Files as UTF-8 text: compression, encodings, and writing that is all or nothing."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import stat
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from dds._core.kernels.memory import require_memory
from dds.io._text.errors import FormatError


class Compression(NamedTuple):
    magic: bytes
    open: Callable[[Any, str], Any]


def _open_gzip(stream: Any, mode: str) -> gzip.GzipFile:
    """Without a name and a time, so that equal text gives equal files."""
    return gzip.GzipFile("", mode, compresslevel=6, fileobj=stream, mtime=0)


COMPRESSIONS = {
    ".gz": Compression(b"\x1f\x8b", _open_gzip),
    ".bz2": Compression(b"BZh", bz2.open),
    ".xz": Compression(b"\xfd7zXZ\x00", lzma.open),
}
_OTHER_ARCHIVES = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd", b"\x1f\x9d": "compress (.Z)"}
# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CHUNK = 1 << 20
NO_BREAK_SPACE = "\N{NO-BREAK SPACE}"


def format_suffix(path: Path) -> str:
    """The extension in lower case, ignoring one that names a compression."""
    if path.suffix.lower() in COMPRESSIONS:
        path = Path(path.stem)
    return path.suffix.lower()


def read_text(path: Path) -> bytes:
    """The file's text as valid UTF-8 with a line feed in each line break."""
    with path.open("rb") as stream:
        data = _read_all(stream)
    text = _as_utf8(_decompressed(data)).rstrip(b"\x1a")  # DOS marks the end of a file
    if b"\r" in text and text.count(b"\r") != text.count(b"\r\n"):
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (position := text.find(b"\0")) >= 0:
        line = text.count(b"\n", 0, position) + 1
        raise FormatError(line, "a NUL byte: the file is binary or damaged")
    return text


def with_plain_blanks(text: bytes) -> bytes:
    """Text copied from a web page has no-break spaces for blanks."""
    return text if text.isascii() else text.replace(NO_BREAK_SPACE.encode(), b" ")


def _read_all(stream: Any) -> bytes:
    """Checks memory on the way, since a few compressed bytes can stand for any amount."""
    collected, next_check = io.BytesIO(), 0.0
    while chunk := stream.read(_CHUNK):
        collected.write(chunk)
        if collected.tell() >= next_check:
            require_memory(collected.tell(), "reading the file")
            next_check = 1.25 * collected.tell()
    return collected.getvalue()


def _decompressed(data: bytes) -> bytes:
    for magic, name in _OTHER_ARCHIVES.items():
        if data.startswith(magic):
            raise ValueError(f"a {name} archive is not read: unpack it, or use gzip, bzip2 or xz")
    for compression in COMPRESSIONS.values():
        if data.startswith(compression.magic):
            try:
                with compression.open(io.BytesIO(data), "rb") as stream:
                    return _read_all(stream)
            except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
                raise ValueError(f"the compressed data is truncated or damaged ({error})") from None
    return data


def _as_utf8(data: bytes) -> bytes:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            raise ValueError(f"the {encoding} text is truncated or damaged ({error})") from None
    data = data.removeprefix(codecs.BOM_UTF8)
    if data.isascii():
        return data
    # Windows-1252 has the letters of Latin-1, and more where that has control codes.
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding).encode()
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1").encode()


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Every format starts with ASCII, whose zero bytes give UTF-16 away.
    zeros = [byte == 0 for byte in data[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else None


def write_text(path: Path, pieces: Iterable[str]) -> None:
    """Writes UTF-8, compressed if the extension says so."""

    def fill(stream: Any) -> None:
        encoded = (piece.encode() for piece in pieces)
        if compression := COMPRESSIONS.get(path.suffix.lower()):
            with compression.open(stream, "wb") as compressed:
                compressed.writelines(encoded)
        else:
            stream.writelines(encoded)

    write_whole(path, fill)


def write_whole(path: Path, fill: Callable[[Any], object]) -> None:
    """Has `fill` write a binary stream, which replaces `path` only once it is complete."""
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        with path.open("wb") as stream:
            fill(stream)
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as stream:
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            fill(stream)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()
