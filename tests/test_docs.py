"""The examples of the manual, today's and each release's, run as they stand, in the order of their page."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from helpers import ROOT

import raydhh
from raydhh.acceptance import ACCEPTANCES
from raydhh.heuristics import HEURISTICS
from raydhh.measuring.rewards import REWARDS
from raydhh.selection import SELECTIONS
from raydhh.strategies import STRATEGIES

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^(<!-- tested -->\n)?```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page, language, marked=False):
    return [code for mark, kind, code in BLOCK.findall(page.read_text()) if kind == language and (mark or not marked)]


def examples_of(page):
    return "\n".join(blocks(page, "python")), "\n".join(blocks(page, "sh", marked=True))


# The examples of each release are kept as they were, and must run for ever. Those that are unchanged run once.
EXAMPLES = {
    examples_of(page): f"{page.parent.name}/{page.stem}"
    for page in [*sorted(ROOT.glob("tests/data/manual-*/*.md")), *PAGES]
    if blocks(page, "python")
}


@pytest.mark.services
@pytest.mark.slow
@pytest.mark.parametrize(("python", "shell"), EXAMPLES, ids=EXAMPLES.values())
def test_examples_run(python, shell, here):
    shutil.copytree(ROOT / "examples", here / "examples")
    (here / "page.py").write_text(python)
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["sh", "-ec", f"python page.py\n{shell}"], env=environment, capture_output=True, text=True)
    assert done.returncode == 0 and "warning" not in done.stderr.lower(), done.stderr


def test_files_shown_are_those_of_the_examples():
    examples = [tomllib.loads(file.read_text()) for file in ROOT.glob("examples/**/*.toml")]
    shown = [tomllib.loads(code) for page in PAGES for code in blocks(page, "toml")]
    assert len(shown) >= 5 and all(table in examples for table in shown)


def test_everything_public_is_in_the_manual():
    methods, reference = ((ROOT / "docs" / name).read_text() for name in ("methods.md", "reference.md"))
    names = [name for kind in (STRATEGIES, HEURISTICS, SELECTIONS, ACCEPTANCES, REWARDS) for name in kind.members]
    assert [name for name in names if f"`{name}`" not in methods] == ["recombined"]
    assert [name for name in raydhh.__all__ if getattr(raydhh, name) and f"`{name}" not in reference] == ["__version__"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
