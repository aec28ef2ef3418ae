"""An MkDocs hook that fills docs/api.md with every public name, so that the reference cannot miss one."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "framework" / "ergoq"
EXPORTS = {
    "ergoq": "__init__.pyi",
    "ergoq.views": "views/__init__.pyi",
    "ergoq.testing": "testing/__init__.py",
}
MARK = "<!-- reference -->"

# The headings in order, each with the parts of ergoq whose names it holds.
SECTIONS = {
    "Running": {"pipeline", "store", "sweeps", "spectrum", "errors"},
    "Results": {"result", "structures"},
    "Pictures": {"views"},
    "Stages of the analysis": {"analysis", "quotient"},
    "Systems and their spaces": {"dynamics", "space", "expressions"},
    "Interfaces for plugins": {"interfaces", "registry"},
    "Testing a plugin": {"testing"},
}
REST = "Tools for plugins"


def on_page_markdown(markdown, **_):
    if MARK not in markdown:
        return markdown
    entries = {heading: [] for heading in [*SECTIONS, REST]}
    for public, source in public_names():
        part = source.split(".")[1]
        heading = next((heading for heading, parts in SECTIONS.items() if part in parts), REST)
        entries[heading].append(entry(public, source))
    sections = [f"## {heading}\n\n" + "\n".join(texts) for heading, texts in entries.items() if texts]
    return markdown.replace(MARK, "\n".join(sections))


def public_names():
    """Pairs of the name to import and the place of its definition, functions first. Nothing is imported."""
    pairs = []
    for package, file in EXPORTS.items():
        for statement in ast.parse((PACKAGE / file).read_text(encoding="utf-8")).body:
            if isinstance(statement, ast.ImportFrom) and statement.module:
                module = f"{package}.{statement.module}" if statement.level else statement.module
                pairs += [(f"{package}.{each.name}", f"{module}.{each.name}") for each in statement.names]
    return sorted(pairs, key=lambda pair: (not pair[0].rpartition(".")[2].islower(), pair[0]))


def entry(public, source):
    label = public.rpartition(".")[2]
    return f"::: {source}\n    options:\n      heading: {public}\n      toc_label: {label}\n"
