"""An MkDocs hook that makes links to files outside docs/ work in the site, as they do in the repository.

Each file or folder that a page links to gets a page of its own under repository/, and the link is led there.
"""

import json
import posixpath
import re
from pathlib import Path

from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
OUTWARD_LINK = re.compile(r"\]\(\.\./([^)#\s]+)[^)\s]*\)")
LANGUAGES = {".py": "python", ".toml": "toml", ".md": "markdown", ".yaml": "yaml"}


def on_files(files, config):
    names = {
        name for page in files.documentation_pages() for name in OUTWARD_LINK.findall(page.content_string)
    }
    for name in sorted({posixpath.normpath(name) for name in names}):
        if not (ROOT / name).exists():
            raise PluginError(f"A page links to ../{name}, which does not exist.")
        files.append(File.generated(config, address(name), content=f"# `{name}`\n\n{shown(ROOT / name)}"))
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.generated_by:
        return markdown
    return OUTWARD_LINK.sub(lambda link: f"]({address(link[1])})", markdown)


def address(name):
    # MkDocs leaves out what starts with a dot, and takes a README for its folder's index.
    return "repository/" + re.sub(r"\W", "-", posixpath.normpath(name)).strip("-") + "-source.md"


def shown(path):
    if path.is_dir():
        sources = [each for each in sorted(path.rglob("*")) if each.suffix in LANGUAGES]
        return "\n".join(f"## `{each.relative_to(path).as_posix()}`\n\n{shown(each)}" for each in sources)
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        return "\n\n".join(shown_cell(cell) for cell in json.loads(text)["cells"])
    return fenced(text, LANGUAGES.get(path.suffix, "text"))


def shown_cell(cell):
    text = "".join(cell["source"])
    return fenced(text, "python") if cell["cell_type"] == "code" else re.sub(r"^#", "##", text, flags=re.M)


def fenced(text, language):
    """With five backticks, as the text may hold fences of three."""
    return f"`````{language}\n{text.rstrip()}\n`````\n"
