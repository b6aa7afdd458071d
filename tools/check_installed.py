"""Checks an installed copy of dds; with the argument `wheel`, that it is self-contained too."""

import json
import math
import re
import subprocess
import sys
from pathlib import Path

import dds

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
print("solved an LP and a GP")
