"""`ergoq inspect`."""

import json
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ergoq.cli.options import SetOption

if TYPE_CHECKING:
    from ergoq.interfaces.system import System

_COLUMN = "by name, or by number from 0"
_MOST_LISTED = 12


def command(
    data: Annotated[str, typer.Argument(metavar="DATA", help="A data file, folder or glob, or a spec.")],
    *,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    id: Annotated[str | None, typer.Option(metavar="C", help=f"The column of the id, {_COLUMN}.")] = None,
    time: Annotated[str | None, typer.Option(metavar="C", help="That of the time, or several.")] = None,
    position: Annotated[str | None, typer.Option(metavar="C,C", help="Those of the coordinates.")] = None,
    set_: SetOption = None,
) -> None:
    """Show what a data file holds, how it is read, and what is left out and why."""
    from ergoq.spec.overrides import parse_overrides

    overrides = parse_overrides(set_ or ())
    if id is not None:
        overrides["system.id"] = id
    if time is not None:
        overrides["system.time"] = _columns(time) if "," in time else time
    if position is not None:
        overrides["system.position"] = _columns(position)
    system = _system(data, overrides)
    facts, notes = {"kind": system.kind, **system.describe()}, system.notes()
    if as_json:
        print(json.dumps(facts | {"notes": notes}, indent=2))
        return
    rows = list(_rows(facts))
    width = max(len(label) for label, _ in rows)
    for label, text in rows:
        print(_printable(f"{label:<{width}}  {text}"))
    for note in notes:
        print(_printable(f"warning: {note}"), file=sys.stderr)


def _system(data: str, overrides: dict[str, Any]) -> "System":
    """The system alone, since data that are too few for an experiment can still be inspected."""
    from pydantic import ValidationError

    from ergoq.errors import InputError
    from ergoq.registry import Registry
    from ergoq.spec.messages import explain
    from ergoq.spec.overrides import apply_overrides
    from ergoq.spec.sources import Source

    source = Source.read(data, overrides)
    tables = apply_overrides(source.tables, overrides)
    table, plugins = tables.get("system"), tables.get("plugins", [])
    if not isinstance(table, dict) or not isinstance(plugins, list):
        raise InputError(f"{data}: expected data, or a spec with a system table. Try `ergoq validate`.")
    registry = (
        Registry.load(str(source.folder / str(file)) for file in plugins) if plugins else Registry.installed()
    )
    component: Any = registry.find("system", table.get("kind"))
    try:
        return component.model_validate(table, context={"registry": registry, "folder": source.folder})
    except ValidationError as error:
        raise InputError("\n".join(f"{data}: {fault}" for fault in explain(error, table, "system"))) from None


def _columns(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _rows(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """A label and a text for each fact, with the bounds given axis by axis."""
    bounded = {"axes", "lower", "upper"} <= set(facts)
    for key, value in facts.items():
        if bounded and key == "axes":
            for name, lower, upper in zip(value, facts["lower"], facts["upper"], strict=True):
                yield f"  {name}", f"{_as_text(lower)} to {_as_text(upper)}"
        elif not (bounded and key in ("lower", "upper")) and value not in (None, "", [], {}):
            yield key.replace("_", " "), _as_text(value)


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_as_text(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        more = f" and {len(value) - _MOST_LISTED} more" if len(value) > _MOST_LISTED else ""
        return ", ".join(map(_as_text, value[:_MOST_LISTED])) + more
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def _printable(text: str) -> str:
    """Names come from the file, and must not be able to send commands to the terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
