"""`ergoq new-plugin`."""

import importlib.metadata
import importlib.util
import keyword
import re
import shlex
from importlib import resources
from pathlib import Path
from string import Template
from typing import Annotated

import typer

import ergoq
from ergoq.errors import InputError

_FILES = {
    "pyproject.toml.in": "pyproject.toml",
    "README.md.in": "README.md",
    "example.toml.in": "example.toml",
    "component.py.in": "src/$module/__init__.py",
    "tests.py.in": "tests/test_$module.py",
}


def command(
    name: Annotated[str, typer.Argument(help="The package's name and new folder, such as ergoq-waves.")],
) -> None:
    """Write an installable plugin package, with a system, a diagnostic, a spec and tests."""
    folder = Path(name)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{name}: is there already. Choose another name, or move it away.")
    names = _names(folder.name)
    templates = resources.files(__package__) / "plugin_template"
    for template, target in _FILES.items():
        text = Template((templates / template).read_text(encoding="utf-8")).substitute(names)
        path = folder / Template(target).substitute(names)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    place = folder.as_posix() if folder.is_absolute() else f"./{folder.as_posix()}"
    print(
        f"Wrote {folder}, with the system {names['kind']!r} and the diagnostic {names['diagnostic']!r} "
        f"in src/{names['module']}/__init__.py. Next:\n"
        f'  pip install -e "{place}[test]"\n'
        f"  pytest {shlex.quote(place)}\n"
        f"  ergoq run {shlex.quote(f'{place}/example.toml')}"
    )


def _names(name: str) -> dict[str, str]:
    from ergoq.registry import Registry

    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_.][A-Za-z0-9]+)*", name):
        raise InputError(
            f"{name!r}: a package's name is a letter, then letters, digits and hyphens, as in ergoq-waves"
        )
    module = re.sub(r"[-.]", "_", name).lower()
    if keyword.iskeyword(module) or _is_installed(name, module):
        raise InputError(f"{name}: Python or an installed package has that name. Try ergoq-{name}.")
    kind = module.removeprefix("ergoq_")
    if kind in Registry.installed().classes["system"] or not kind[0].isalpha():
        kind = f"my_{kind}"
    title = kind.title().replace("_", "")
    return {
        "name": name,
        "module": module,
        "kind": kind,
        "title": f"{title}System",
        # A diagnostic's kind names a column, which has at most 40 characters.
        "diagnostic": f"{kind[:34]}_speed",
        "diagnostic_title": f"{title}Speed",
        "version": ergoq.__version__,
    }


def _is_installed(name: str, module: str) -> bool:
    """Installing the plugin would replace that package, or hide its module."""
    found = importlib.util.find_spec(module)
    return bool(found and found.origin) or any(importlib.metadata.distributions(name=name))
