"""The modules of the repository and their imports, read from the text without running any."""

import ast
import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[2]
PYTHON, CYTHON = (".py", ".pyi"), (".pyx", ".pxd", ".pxi")

_NOISE = re.compile(r'""".*?"""|#[^\n]*', re.DOTALL)
_INCLUDE = re.compile(r"""^[ \t]*include[ \t]+["'](.+?)["']""", re.MULTILINE)
_IMPORT = re.compile(
    r"^[ \t]*(?:from[ \t]+([\w.]+)[ \t]+)?c?import[ \t]+(\([^)]*\)|(?:\\\n|[^\n])+)", re.MULTILINE
)


def modules(root, *packages):
    """The files of each module, with those that it includes. A package goes by its own name."""
    found = defaultdict(list)
    for package in packages:
        for path in sorted((root / package).rglob("*")):
            if path.suffix in PYTHON + CYTHON and path.suffix != ".pxi":
                name = ".".join(path.relative_to(root).with_suffix("").parts)
                found[name.removesuffix(".__init__")] += _with_included(path)
    return dict(found)


def import_graph(root, *packages):
    """For each module, the others among these packages that it names in any import."""
    files = modules(root, *packages)
    graph = {}
    for module, paths in files.items():
        named = set()
        for path in paths:
            package = module if path.stem == "__init__" else module.rpartition(".")[0]
            named |= {_absolute(name, package) for name in _imported_names(path)}
        graph[module] = {_owner(name, files) for name in named} - {module, ""}
    return graph


def cython_code(path):
    """The text without its docstrings and comments, on the same lines."""
    return _NOISE.sub(lambda noise: "\n" * noise[0].count("\n"), path.read_text(encoding="utf-8"))


def syntax_tree(path):
    return ast.parse(path.read_text(encoding="utf-8"), str(path))


def _with_included(path):
    names = _INCLUDE.findall(cython_code(path)) if path.suffix in CYTHON else []
    return [path, *(part for name in names for part in _with_included(path.parent / name))]


def _imported_names(path):
    """`from a import b` gives a.b, whether b is a module or a name in one."""
    if path.suffix in CYTHON:
        for source, names in _IMPORT.findall(cython_code(path)):
            for name in re.findall(r"([\w.]+|\*)(?:\s+as\s+\w+)?", names):
                yield _joined(source, name)
        return
    for node in ast.walk(syntax_tree(path)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = "." * node.level + (node.module or "")
            yield from (_joined(source, alias.name) for alias in node.names)


def _joined(source, name):
    return f"{source}.{name}" if source.strip(".") else source + name


def _absolute(name, package):
    if not (level := len(name) - len(name.lstrip("."))):
        return name
    return f"{package.rsplit('.', level - 1)[0]}.{name[level:]}"


def _owner(name, files):
    while name and name not in files:
        name = name.rpartition(".")[0]
    return name
