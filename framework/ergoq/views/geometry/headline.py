"""A result in a few words, for the top of the report and of the overview."""

from pathlib import PurePath

from ergoq.result import Result
from ergoq.views.geometry.captions import counted, interval
from ergoq.views.geometry.clouds import finite_time
from ergoq.views.geometry.positions import time_span


def subject(result: Result) -> str:
    system = result.spec["system"]
    path = system.get("path")
    return f"{system['kind']}: {PurePath(path).name}" if isinstance(path, str) else system["kind"]


def answer(result: Result) -> str:
    top = int((result._tree.parents < 0).sum())
    if not top:
        return "No structure found: nothing is labelled"
    within = len(result._tree.parents) - top
    return counted(top, "structure") + (f", with {within:,} more within" if within else "")


def verdict(result: Result) -> str:
    """Why the clustering found what it did."""
    reason = result.choices.get("clustering.clusters", {}).get("reason", "")
    return reason[:1].upper() + reason[1:]


def period_covered(result: Result) -> str:
    """The times for which the structures hold; empty if they hold for ever."""
    if not finite_time(result):
        return ""
    return interval(result.space, *time_span(result))
