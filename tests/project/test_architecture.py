"""The layout of the code: which module may import which, and what stays private."""

import ast
import re
from collections import Counter
from graphlib import CycleError, TopologicalSorter

import pytest

from tests.support.sources import CYTHON, ROOT, cython_code, import_graph, modules, syntax_tree

PACKAGES = ("dds", "tests", "benchmarks")
# From the top down. The modules directly in dds/ lie above them all.
LAYERS = (
    "_adapters",
    "_api",
    "_driver",
    "_presolve",
    "_proof",
    "io",
    "_data",
    "sets",
    "_core",
    "_common",
)
MOST_AT_THE_TOP, MOST_IN_A_FOLDER = 14, 20

_PRIVATE = r"_(?!\w*__\b)\w+"


@pytest.fixture(scope="module")
def graph():
    return import_graph(ROOT, *PACKAGES)


def edges(graph):
    return [(module, target) for module in graph for target in sorted(graph[module])]


def within(module, package):
    return f"{module}.".startswith(f"{package}.")


def circle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def depth(module):
    return next((k for k, layer in enumerate(LAYERS, 1) if within(module, f"dds.{layer}")), 0)


def upward_imports(graph):
    return [
        (module, target)
        for module, target in edges(graph)
        if within(module, "dds") and (not within(target, "dds") or depth(target) < depth(module))
    ]


def is_self(node):
    if isinstance(node, ast.Call):
        return isinstance(node.func, ast.Name) and node.func.id == "super"
    return isinstance(node, ast.Name) and node.id in ("self", "cls")


def members(tree):
    """The names that a file's classes define: in their bodies, or by assignment on self."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef):
            for statement in node.body:
                if isinstance(statement, ast.FunctionDef | ast.ClassDef):
                    names.add(statement.name)
                elif isinstance(statement, ast.Assign | ast.AnnAssign):
                    names |= {
                        name.id
                        for name in ast.walk(statement)
                        if isinstance(name, ast.Name) and isinstance(name.ctx, ast.Store)
                    }
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            names |= {node.attr} if is_self(node.value) else set()
    return names


def foreign_private_uses(path):
    """The line and name of each `obj._name` that is neither on self nor defined in this file."""
    if path.suffix in CYTHON:
        code = cython_code(path)
        # The dots in the name of a module are no attributes.
        code = re.sub(r"(?m)^[ \t]*(from|c?import)[ \t]+[\w.]+", "", code)
        own = re.findall(r"(?m)(?:^[ \t]*c?p?def\b[^(=\n]*?|\bself\.(?=\w+ *=[^=]))\b(_\w+)", code)
        uses = re.finditer(rf"(?<=[\w)\]])(?<!\bself)(?<!\bcls)\.({_PRIVATE})", code)
        return [(code.count("\n", 0, use.start()) + 1, use[1]) for use in uses if use[1] not in own]
    tree = syntax_tree(path)
    own = members(tree)
    return [
        (node.lineno, node.attr)
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and re.fullmatch(_PRIVATE, node.attr)
        if not is_self(node.value) and node.attr not in own
    ]


def test_there_is_no_import_circle(graph):
    assert circle_in(graph) == []


def test_imports_point_down_the_layers(graph):
    assert upward_imports(graph) == []


def test_every_folder_of_the_package_is_a_layer():
    paths = [path.relative_to(ROOT) for paths in modules(ROOT, "dds").values() for path in paths]
    assert {path.parts[1] for path in paths if len(path.parts) > 2} == set(LAYERS)


def test_every_pxi_file_belongs_to_a_module():
    included = {path.resolve() for paths in modules(ROOT, "dds").values() for path in paths}
    assert {path.resolve() for path in ROOT.glob("dds/**/*.pxi")} - included == set()


def test_a_baseline_is_reached_only_by_public_names(graph):
    """The runner of another commit's dds cannot count on today's private modules."""
    reached, waiting = set(), ["benchmarks.running.baseline"]
    while waiting:
        reached.add(module := waiting.pop())
        waiting += [] if within(module, "dds") else graph[module] - reached
    assert {module for module in reached if within(module, "dds")} <= {"dds", "dds.sets"}


def test_the_tests_do_not_import_the_benchmarks(graph):
    assert [e for e in edges(graph) if within(e[0], "tests") and within(e[1], "benchmarks")] == []


def test_only_support_is_imported_from_the_tests(graph):
    imported = {target for _, target in edges(graph)}
    assert [name for name in imported if name.rpartition(".")[2].startswith("test_")] == []
    assert all(within(name, "tests.support") for name in imported if within(name, "tests"))


def test_no_folder_is_crowded():
    files = [paths[0] for paths in modules(ROOT, *PACKAGES).values()]
    counts = Counter(path.parent.relative_to(ROOT).as_posix() for path in files)
    assert counts["dds"] <= MOST_AT_THE_TOP
    assert {folder: count for folder, count in counts.items() if count > MOST_IN_A_FOLDER} == {}


def test_no_module_reaches_into_private_members():
    base = syntax_tree(ROOT / "dds/sets/_base.py")
    (set_class,) = [node for node in base.body if getattr(node, "name", "") == "Set"]
    # Named tuples and Pyomo's results ask for these.
    shared = members(set_class) | {"_replace", "_fields", "_smap"}
    # CVXPY shows a solver its problem in no other way.
    excused = ROOT / "dds/_adapters/cvxpy_cones.py", "_problem"
    faults = [
        f"{path.relative_to(ROOT)}:{line}: {name}"
        for paths in modules(ROOT, "dds").values()
        for path in paths
        for line, name in foreign_private_uses(path)
        if name not in shared and (path, name) != excused
    ]
    assert faults == []


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("low.py", "def f():\n    import dds._api.high"),
        ("low.py", "if TYPE_CHECKING:\n    from dds._api.high import A"),
        ("low.py", "if __name__ == '__main__':\n    from .._api import high"),
        ("low.pyi", "from dds._api import high as other"),
        ("low.pxd", "from dds._api.high cimport (\n    a,  # b\n    c,\n)"),
        ("low.pyx", "cimport numpy as np, dds._api.high"),
        ("low.pyx", "def f():\n    from dds._api import other, high"),
        ("part.pxi", "from dds._api.high cimport a"),
    ],
)
def test_every_kind_of_import_is_seen(tmp_path, name, text):
    for path, content in (("_api/high.py", "import dds._core.low"), (f"_core/{name}", text)):
        (tmp_path / "dds" / path).parent.mkdir(parents=True)
        (tmp_path / "dds" / path).write_text(content)
    if name.endswith(".pxi"):
        (tmp_path / "dds/_core/low.pyx").write_text(f'include "{name}"')
    graph = import_graph(tmp_path, "dds")
    assert set(circle_in(graph)) == {"dds._api.high", "dds._core.low"}
    assert upward_imports(graph) == [("dds._core.low", "dds._api.high")]


@pytest.mark.parametrize("suffix", [".py", ".pyx"])
def test_a_reach_into_another_module_is_seen(tmp_path, suffix):
    path = tmp_path / f"sample{suffix}"
    path.write_text("""from dds._core._inner import b
class A:
    def _method(self, other):
        self._field = other._field + self._inherited + other.__class__  # other._remark
        return other._method(self.part._theirs, b[0]._hidden)
""")
    assert sorted(foreign_private_uses(path)) == [(5, "_hidden"), (5, "_theirs")]
