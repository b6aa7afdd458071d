"""Adds to a repaired wheel the licence texts of the libraries that auditwheel put in it.

Usage: add_licences.py WHEEL

The texts come from the Debian package that owns each library. For a library from elsewhere, such
as libfoo.so.1, set DDS_LICENCES to a folder that holds its text as libfoo.txt.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

PACKAGE_DOCS = Path("/usr/share/doc")
COMMON_LICENCES = Path("/usr/share/common-licenses")
# A Debian copyright file does not quote these licences, but points to them.
REFERENCE = re.compile(rf"{COMMON_LICENCES}/([\w.+-]*\w)")
# auditwheel puts the start of the original's SHA-256 into the name of its copy.
BUNDLED_NAME = re.compile(r"(?P<stem>[^.]+)-(?P<digest>[0-9a-f]{8})(?P<suffix>\..+)")
# By source package, the packages of code that it links statically without saying so. Debian's
# OpenBLAS contains Netlib's LAPACK, which its own copyright file leaves out.
LINKED_IN = {"openblas": ["liblapack3"]}

PREFACE = f"""\
The shared libraries in this wheel, each with its origin and its licence texts.
Where a text refers to {COMMON_LICENCES}, see common-licenses in this folder.
"""


class Licence(NamedTuple):
    origin: str
    texts: dict[str, Path]  # by their names in the wheel


def dpkg_query(*arguments: str) -> str:
    """Its output, which is empty if nothing matches or the system has no dpkg."""
    if not shutil.which("dpkg-query"):
        return ""
    return subprocess.run(["dpkg-query", *arguments], capture_output=True, text=True).stdout


def owner(name: str, digest: str) -> str | None:
    """The package with this very file: several may have one of that name, as with libblas.so.3."""
    for line in dpkg_query("--search", f"*/{name}").splitlines():
        package, _, path = line.partition(": ")
        if " " in package or not Path(path).is_file():  # a diversion, or a dangling link
            continue
        if hashlib.sha256(Path(path).read_bytes()).hexdigest().startswith(digest):
            return package
    return None


def texts_of_package(name: str) -> dict[str, Path]:
    notice = PACKAGE_DOCS / name / "copyright"
    content = notice.read_text("utf-8", "replace") if notice.is_file() else ""
    common = sorted(set(REFERENCE.findall(content)))
    return {f"{name}/copyright": notice} | {
        f"common-licenses/{text}": COMMON_LICENCES / text for text in common
    }


def licence_of_package(package: str) -> Licence:
    fields = "${Package} ${Version} ${source:Package} ${source:Version}"
    name, version, source, source_version = dpkg_query("--show", "-f", fields, package).split()
    texts = {}
    for part in [name, *LINKED_IN.get(source, [])]:
        texts |= texts_of_package(part)
    return Licence(f"package {name} {version}, built from source {source} {source_version}", texts)


def licence_of(library: str) -> Licence:
    parts = BUNDLED_NAME.fullmatch(library)
    if not parts:
        raise SystemExit(f"{library} is not named as auditwheel names its copies")
    name, text = parts["stem"] + parts["suffix"], f"{parts['stem']}.txt"
    folder = os.environ.get("DDS_LICENCES")
    if folder and Path(folder, text).is_file():
        return Licence(f"{name}, supplied by the builder of the wheel", {text: Path(folder, text)})
    if package := owner(name, parts["digest"]):
        return licence_of_package(package)
    raise SystemExit(
        f"No Debian package owns the bundled {name}. "
        f"Save its licence as {text} in a folder, and name that folder in DDS_LICENCES."
    )


def add_texts(unpacked: Path) -> int:
    """Write the texts and their index, and return the number of libraries."""
    libraries = sorted(path.name for path in unpacked.glob("*.libs/*"))
    if not libraries:
        raise SystemExit("The wheel bundles no library: run `auditwheel repair` first.")
    (dist_info,) = unpacked.glob("*.dist-info")
    folder = dist_info / "licenses" / "bundled"
    index = [PREFACE]
    for library in libraries:
        origin, texts = licence_of(library)
        for name, source in texts.items():
            if not source.is_file() or not source.stat().st_size:
                raise SystemExit(f"The licence text {source} of {library} is missing or empty.")
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, folder / name)
        index.append(f"Library: {library}\nOrigin: {origin}\nTexts: {' '.join(texts)}\n")
    (folder / "INDEX.txt").write_text("\n".join(index), encoding="utf-8")
    return len(libraries)


def wheel_tool(command: str, source: Path, *options: str | Path) -> None:
    arguments = [sys.executable, "-m", "wheel", command, source, *options]
    subprocess.run(arguments, check=True, stdout=subprocess.DEVNULL)


def main(wheel: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        wheel_tool("unpack", wheel, "--dest", scratch)
        (unpacked,) = Path(scratch).iterdir()
        count = add_texts(unpacked)
        wheel_tool("pack", unpacked, "--dest-dir", scratch)  # writes RECORD anew
        (packed,) = Path(scratch).glob("*.whl")
        shutil.move(packed, wheel)
    print(f"Added the licence texts of {count} libraries to {wheel}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]))
