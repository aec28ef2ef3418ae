"""`ergoq plugins`."""

import sys
import textwrap
from typing import Annotated

import typer

from ergoq.cli.options import PluginOption
from ergoq.errors import InputError, suggest


def command(
    name: Annotated[
        str | None, typer.Argument(help="A kind or a table, to have its options explained.")
    ] = None,
    plugin: PluginOption = None,
) -> None:
    """List the installed components and their options."""
    from ergoq.registry import Registry, is_built_in
    from ergoq.spec.reference import options, summary

    registry = Registry.load(plugin or ())
    names = {each for section, known in registry.classes.items() for each in (section, *known)}
    for problem in registry.problems:
        print(f"warning: {problem}", file=sys.stderr)
    if name is not None and name not in names:
        raise InputError(f"no table or kind is called {name!r}. {suggest(name, names)}")
    for section, known in registry.classes.items():
        chosen = {kind: each for kind, each in known.items() if name in (None, section, kind)}
        if chosen:
            usage = ' are listed above the first table, as in diagnostics = ["ftle"]'
            print(f"[{section}]{usage if section == 'diagnostics' else ''}")
        for kind, component in chosen.items():
            origin = "" if is_built_in(component) else f" (from {registry.origins[component]})"
            _print(f"  {kind}{origin}: {summary(component)}")
            settings = {
                f"{each.name}{each.default and ' = '}{each.default}": each for each in options(component)
            }
            if name is not None:
                for setting, option in settings.items():
                    _print(f"    {setting} ({option.type}) {option.description}")
            elif settings:
                _print(f"      options: {', '.join(option.name for option in settings.values())}")


def _print(text: str) -> None:
    print(textwrap.fill(text, 110, subsequent_indent=" " * 6, break_on_hyphens=False))
