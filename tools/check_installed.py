"""Checks an installed copy of dds; with the argument `wheel`, its bundled libraries too."""

import base64
import hashlib
import importlib.metadata
import json
import math
import re
import subprocess
import sys
from pathlib import Path

import dds


def check_licences() -> None:
    """Each bundled library has its texts, and RECORD has the hash of each text."""
    files = importlib.metadata.files("dds-solver")
    libraries = {file.name for file in files if file.parts[0].endswith(".libs")}
    texts = {}
    for file in files:
        if name := str(file).partition(".dist-info/licenses/bundled/")[2]:
            content = file.read_binary()
            digest = base64.urlsafe_b64encode(hashlib.new(file.hash.mode, content).digest())
            assert digest.rstrip(b"=").decode() == file.hash.value, f"RECORD is wrong for {file}"
            texts[name] = content.decode(errors="replace")

    assert "INDEX.txt" in texts, "the wheel has no licence texts"
    index = dict(re.findall(r"Library: (.+)\nOrigin: .+\nTexts: (.+)", texts["INDEX.txt"]))
    assert libraries and index.keys() == libraries, f"not indexed: {index.keys() ^ libraries}"
    for library, names in index.items():
        for name in names.split():
            assert texts.get(name), f"{library} lacks {name}"
            if name.endswith("/copyright"):
                for common in re.findall(r"/usr/share/(common-licenses/[\w.+-]*\w)", texts[name]):
                    assert texts.get(common), f"{name} refers to {common}, which is missing"


package = Path(dds.__file__).parent
assert package.is_relative_to(sys.prefix), f"dds was imported from {package}"
assert (package / "py.typed").exists()

dds.write(dds.lp([1, 2], [[1, 1]], row_lower=3, lower=0, upper=2), "check.mps")
command = [str(Path(sys.prefix, "bin", "dds")), "solve", "check.mps", "--json", "--quiet"]
answer = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
assert math.isclose(answer["objective"], 4, rel_tol=1e-6), answer

# The least value of x + 4/x is 4.
result = dds.solve(dds.gp([2], [[1], [-1]], [0, math.log(4)]))
assert math.isclose(result.cost, 4, rel_tol=1e-6), result

if sys.argv[1:] == ["wheel"]:
    numerical = r"/\S*/lib(?:cholmod|suitesparse|c?(?:col)?amd|metis|\w*blas|lapack|gomp)\S*"
    loaded = set(re.findall(numerical, Path("/proc/self/maps").read_text()))
    assert any("cholmod" in name for name in loaded), loaded
    outside = [name for name in loaded if not Path(name).is_relative_to(sys.prefix)]
    assert not outside, f"the wheel uses libraries of the system: {outside}"
    check_licences()
print("solved an LP and a GP")
