"""The Python blocks of every page, top to bottom, and every example."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from dds._driver.settings import SETTINGS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
BLOCK = re.compile(r"^( *)```(?:python|py)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def code_of(page):
    """The page with all but its code blanked, so that a traceback has the page's line numbers."""
    text, code = page.read_text(encoding="utf-8"), []
    for block in BLOCK.finditer(text):
        code += [""] * (text.count("\n", 0, block.start(2)) - len(code))
        code += [line.removeprefix(block[1]) for line in block[2].splitlines()]
    return "\n".join(code)


def run_script(script, folder):
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [sys.executable, str(script)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": path, "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if code_of(page)], ids=lambda p: p.name)
def test_page_runs(page, tmp_path):
    script = tmp_path / f"page_{page.stem}.py"
    script.write_text(code_of(page), encoding="utf-8")
    run_script(script, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", SETTINGS)
def test_every_setting_is_documented(name):
    page = ROOT / "docs" / ("classic.md" if SETTINGS[name].is_classic else "interface.md")
    assert f"`{name}`" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_example_runs(example, tmp_path):
    assert run_script(example, tmp_path).strip()
