"""Sphinx settings for `make docs`.

The pages are plain Markdown, without directives, so that they read well in the repository too.
The hooks below add what only the site has: its navigation, the docstrings, and links to them.
"""

import dataclasses
import enum
import importlib
import inspect
import pkgutil
import re
from importlib.metadata import version as installed_version
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.ext.autodoc.mock import mock
from sphinx.util import logging

DOCS = Path(__file__).parent
ADAPTERS = ["cvxpy", "gpkit", "linopy", "pulp"]  # that of Pyomo has no public name
PUBLIC_MODULES = ["dds", "dds.sets", "dds.sksparse", *(f"dds.{name}" for name in ADAPTERS)]

project = "dds"
release = installed_version("dds-solver")
extensions = ["myst_parser", "sphinx.ext.autodoc"]
nitpicky = True
default_role = "literal"
smartquotes = False  # an apostrophe is also a transpose
myst_heading_anchors = 3

autodoc_mock_imports = ADAPTERS
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # ArrayLike alone fills a line; the docstrings give the shapes
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"dds {release}"
html_show_copyright = False
html_copy_source = False

# A table of api.md, and the name that begins each of its rows.
TABLE = re.compile(r"(?:^\|.*\n)+", re.MULTILINE)
LISTED_NAME = re.compile(r"^\| `(dds\.[\w.]+)`", re.MULTILINE)

with mock(autodoc_mock_imports):
    PUBLIC = {
        name: pkgutil.resolve_name(name)
        for module in PUBLIC_MODULES
        for name in (f"{module}.{member}" for member in importlib.import_module(module).__all__)
        if name not in PUBLIC_MODULES
    }


def front_page() -> str:
    """The README. Its table of pages gives the order of the navigation."""
    readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
    pages = re.findall(r"\]\(docs/([\w-]+)\.md\)", readme.partition("## Documentation")[2])
    text = re.sub(r"\]\((?!\w+:|#)", "](../", readme).replace("](../docs/", "](")
    return "\n".join([text, "```{toctree}", ":hidden:", *dict.fromkeys(pages), "```"])


def directive(name: str) -> str:
    target = PUBLIC[name]
    if not inspect.isclass(target):
        return f".. autofunction:: {name}\n"
    if name.endswith(".DDS") or issubclass(target, tuple | enum.Enum):
        # Only its tool calls an adapter's methods; the docstring of the others lists their fields.
        return f".. autoclass:: {name}\n"
    if dataclasses.is_dataclass(target):
        name += "()"  # results are returned, not constructed, so their arguments are left out
    return f".. autoclass:: {name}\n   :members:\n   :inherited-members:\n"


def reference(page: str) -> str:
    """api.md, with each table followed by the docstrings of its names."""
    for name in sorted(PUBLIC.keys() ^ set(LISTED_NAME.findall(page))):
        fault = "is public but not listed" if name in PUBLIC else "is listed but not public"
        logging.getLogger(__name__).warning(f"{name} {fault}", location="api")

    def with_docstrings(table: re.Match) -> str:
        entries = [directive(name) for name in LISTED_NAME.findall(table[0]) if name in PUBLIC]
        return "\n".join([table[0], "```{eval-rst}", *entries, "```\n"])

    return TABLE.sub(with_docstrings, page)


def expand_page(app, page, source):
    if page == "index":
        app.env.note_dependency(DOCS.parent / "README.md")
        source[0] = front_page()
    elif page == "api":
        source[0] = reference(source[0])


def link_public_names(app, doctree):
    """Link code such as `dds.solve`, `sets.Barrier` or `Solver` to its docstring."""
    for code in list(doctree.findall(nodes.literal)):
        if isinstance(code.parent, nodes.reference | nodes.title | addnodes.pending_xref):
            continue
        text = code.astext()
        if "." not in text and not text[:1].isupper():  # `solve` or `gp` may mean something else
            continue
        for name in PUBLIC.keys() & {text, f"dds.{text}", f"dds.sets.{text}"}:
            link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=name)
            code.parent.replace(code, link)
            link += code


def setup(app):
    app.connect("source-read", expand_page)
    app.connect("doctree-read", link_public_names)
