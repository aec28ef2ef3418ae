"""Runs the snippets of each page of the manual, and the notebook, in an empty folder with a copy of examples/.

A block that starts with `# NAME.toml` or `# NAME.py`, or follows `<!-- file: NAME -->`, is saved as that file. The
other Python blocks of a page run in order in one process, and each line of an `sh` block must succeed. Blocks in any
other language are not run.

The site itself is built by .ci/run. The quick tests here catch the commonest reasons for that to fail.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest
import yaml

import ergoq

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


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, *ROOT.glob("*.md")], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append((file, anchor))
    assert broken == []


def test_the_site_lists_every_page():
    menu = yaml.safe_load((ROOT / "mkdocs.yml").read_text(encoding="utf-8"))["nav"]
    assert sorted(re.findall(r"\w+\.md", str(menu))) == [page.name for page in PAGES]


def test_the_hamiltonian_is_the_one_in_its_picture():
    typed = next(text for action, _, text in steps(ROOT / "docs/hamiltonian.md") if action == "save")
    drawn = (ROOT / "examples/henon_heiles.toml").read_text(encoding="utf-8")
    assert tomllib.loads(typed) == tomllib.loads(drawn)


def test_the_python_page_names_all_that_a_result_has():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    public = [name for name in vars(ergoq.Result) if not name.startswith("_")]
    assert [name for name in public if not re.search(rf"`{name}[`(]", page)] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in PAGES if f"(docs/{page.name})" not in readme] == []
