"""Writes `trajectories.csv`."""

import os
import re

from ergoq.result import Result

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def write_table(result: Result, path: str | os.PathLike[str]) -> None:
    """A row per trajectory. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = result.to_dataframe().rename(columns=_as_text)
    if result.ids.dtype.kind == "U":
        table["id"] = table["id"].map(_as_text)
    table.to_csv(path, index=False, encoding="utf-8", lineterminator="\r\n")


def _as_text(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
