"""Prints pyproject.toml's requirements, and those of the named extras, each at its lowest version.

Usage: lowest_versions.py [EXTRA...]
"""

import re
import sys
import tomllib
from pathlib import Path


def lowest(requirement: str) -> str:
    match = re.fullmatch(r"([\w.\[\],-]+) *(?:>=|~=|==) *([\d.]+)[^;]*(;.*)?", requirement)
    if match is None:
        sys.exit(f"pyproject.toml gives no lowest version for {requirement}")
    return f"{match[1]}=={match[2]}{match[3] or ''}"


def main(extras: list[str]) -> None:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    optional = [each for extra in extras for each in project["optional-dependencies"][extra]]
    print(*map(lowest, project["dependencies"] + optional), sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
