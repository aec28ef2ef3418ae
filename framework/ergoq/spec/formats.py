"""Reads TOML, YAML and JSON files into plain data."""

import codecs
import json
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ergoq.errors import InputError

SUFFIXES = (".toml", ".yaml", ".yml", ".json")
MAX_BYTES = 2**21
MAX_DEPTH = 16
MAX_VALUES = 10**6

# For a line that does not parse: the pattern of each common mistake, and its remedy.
_MISTAKES = {
    "[“”‘’]": "Use straight quotation marks.",
    "[\u00a0\u202f\u200b−]": "The line holds a special space or minus sign. Type it again.",
    r'"[^"]*\\': "Write a path with forward slashes.",
    r"[=:]\s*-?\d+,\d": "The decimal sign is a point.",
    r"=\s*(True|False)\b": "Write true and false in lower case.",
    r"=\s*-?(\.\d|\d+\.(?!\d))": "A point needs a digit on each side.",
    r"=\s*(?!true|false)[A-Za-z]": "Put text and formulas in quotation marks.",
    "^```": "Take out the lines of backticks.",
    r"^ *\t": "In YAML, indent with spaces.",
}


def read_spec(path: Path) -> dict[str, Any]:
    """The tables of a spec file, in any Unicode encoding and with any line ends."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Check the path, or start a spec with `ergoq init`."
        ) from None
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{path}: a spec is limited to {MAX_BYTES // 2**20} MiB. "
            'Put long lists of points in a file, with initial_conditions.kind = "file".'
        )
    parse = {".toml": _toml, ".json": _json}.get(path.suffix.lower(), _yaml)
    text = ""
    try:
        text = re.sub(r"\r\n?", "\n", _decode(content))
        tables = parse(text)
        _check_size(tables)
    except RecursionError:
        raise InputError(f"{path}: nested deeper than the limit of {MAX_DEPTH} levels") from None
    except ValueError as error:
        raise InputError(
            f"{path}: cannot be read as {path.suffix[1:].upper()}: {error}{_quote(str(error), text)}"
        ) from None
    if not isinstance(tables, dict) or not tables:
        raise InputError(
            f"{path}: expected tables, `system` among them. `ergoq init` writes a spec to start from."
        )
    tables.pop("$schema", None)  # Where a JSON file tells an editor of `ergoq schema`.
    return tables


def _quote(problem: str, text: str) -> str:
    """The line that a parser's complaint names, with advice on the commonest mistakes."""
    numbers, lines = re.findall(r"line (\d+)", problem), text.split("\n")
    if not numbers or not 0 < int(numbers[-1]) <= len(lines):
        return ""
    line = lines[int(numbers[-1]) - 1]
    advice = [f"\n  {remedy}" for pattern, remedy in _MISTAKES.items() if re.search(pattern, line[:1000])]
    return f"\n    {line.strip():.120}{''.join(advice[:1])}"


def _decode(content: bytes) -> str:
    try:
        # This finds UTF-8, 16 and 32 by their marks, or by where the zero bytes fall.
        return content.decode(json.detect_encoding(content)).lstrip(codecs.BOM_UTF8.decode())
    except UnicodeDecodeError:
        # Comments in a legacy code page mean nothing, so only other lines have to be Unicode.
        content = re.sub(rb"""(?m)^([^"'#\r\n]*(?:"[^"\r\n]*"[^"'#\r\n]*)*)#[^\r\n]*""", rb"\1", content)
        try:
            return content.decode()
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise ValueError(f"line {line} is not Unicode text. Save the file as UTF-8.") from None


def _unique(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    table: dict[Any, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r} is given twice")
        table[key] = value
    return table


def _toml(text: str) -> Any:
    # The parser's time grows with the square of a dotted key's length.
    if re.search(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){100}""", text):
        raise RecursionError
    return tomllib.loads(text)


def _json(text: str) -> Any:
    return json.loads(text, object_pairs_hook=_unique)


def _yaml(text: str) -> Any:
    import yaml

    class Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
        """Scalars as in YAML 1.2: 2e-4 is a number, and neither `no` nor 010 nor 1:30 is a surprise."""

        yaml_implicit_resolvers: dict[Any, Any] = {}

        def construct_mapping(self, node: Any, *args: Any, **options: Any) -> Any:
            _unique((key.value, None) for key, _ in node.value if isinstance(key, yaml.ScalarNode))
            return super().construct_mapping(node, *args, **options)

    patterns = {
        "null": r"~|null|Null|NULL|",
        "bool": r"true|True|TRUE|false|False|FALSE",
        "int": r"[-+]?(0|[1-9][0-9_]*)",
        "float": r"[-+]?((\.[0-9]+|[0-9]+\.?[0-9]*)([eE][-+]?[0-9]+)?|\.(inf|Inf|INF))|\.(nan|NaN|NAN)",
    }
    for tag, pattern in patterns.items():
        Loader.add_implicit_resolver(f"tag:yaml.org,2002:{tag}", re.compile(f"(?:{pattern})$"), None)
    try:
        # The compiled loader recurses without a limit of its own.
        depth = 0
        for event in yaml.parse(text, Loader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH + 1:
                raise RecursionError
        return yaml.load(text, Loader)
    # A tag that does not suit its value gives one of the last three.
    except (yaml.YAMLError, AttributeError, LookupError, TypeError) as error:
        raise ValueError(" ".join(str(error).replace('in "<unicode string>",', "at").split())) from None


def _check_size(tables: Any) -> None:
    """YAML's aliases let a small file stand for a huge or endless one."""
    level, total = [tables], 0
    for _ in range(MAX_DEPTH + 1):
        containers = [each for each in level if isinstance(each, dict | list)]
        total += sum(map(len, containers))
        if total > MAX_VALUES:
            raise ValueError(f"it holds more than the limit of {MAX_VALUES:,} values")
        level = [
            value for each in containers for value in (each.values() if isinstance(each, dict) else each)
        ]
    if level:
        raise RecursionError
