"""Runs the snippets of each page of the manual, and the notebook, in an empty folder with a copy of examples/.

A block that starts with `# NAME.toml` or `# NAME.py`, or follows `<!-- file: NAME -->`, is saved as that file. The
other Python blocks of a page run in order in one process, and each line of an `sh` block must succeed. Blocks in any
other language are not run.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = sorted(ROOT.glob("docs/*.md"))
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\s*)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
RUNNER = """
import json, pathlib, subprocess, sys
names = {"__name__": "__main__"}
for action, name, text in json.load(sys.stdin):
    if action == "save":
        pathlib.Path(name).parent.mkdir(parents=True, exist_ok=True)
        pathlib.Path(name).write_text(text, encoding="utf-8")
    elif action == "python":
        exec(compile(text, name, "exec"), names)
    else:
        subprocess.run(["bash", "-exc", text], check=True)
"""


def steps(page):
    for marked, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        named = re.match(r"# (\S+\.(?:toml|yaml|py))\n", text)
        if marked or named:
            yield "save", marked or named[1], text
        elif language in ("python", "sh"):
            yield language, page.name, text


def perform(actions, folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    options = {"cwd": folder, "env": os.environ | {"PATH": path, "MPLBACKEND": "agg"}, "text": True}
    done = subprocess.run(
        [sys.executable, "-c", RUNNER], input=json.dumps(actions), capture_output=True, **options
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-3000:]


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))], ids=lambda page: page.stem)
def test_the_snippets_run(page, tmp_path):
    perform(list(steps(page)), tmp_path)


@pytest.mark.slow
def test_the_notebook_runs(tmp_path):
    cells = json.loads((ROOT / "examples/tour.ipynb").read_text(encoding="utf-8"))["cells"]
    perform(
        [("python", "tour", "".join(cell["source"])) for cell in cells if cell["cell_type"] == "code"],
        tmp_path,
    )


@pytest.mark.parametrize("page", [*PAGES, *ROOT.glob("*.md")], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in PAGES if f"(docs/{page.name})" not in readme] == []
