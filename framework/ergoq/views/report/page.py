"""Puts the report together."""

import base64
import functools
import json
import os
from concurrent.futures import ThreadPoolExecutor
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import yaml

from ergoq.interfaces.system import Status
from ergoq.parallel import core_count, using_threads
from ergoq.result import Result
from ergoq.views.figures.overview import overview
from ergoq.views.geometry import headline
from ergoq.views.geometry.captions import counted
from ergoq.views.geometry.default_views import DefaultViews
from ergoq.views.report.payload import Payload
from ergoq.views.report.plates import plates
from ergoq.views.report.table import Table

_LONGEST_LIST = 40
_SCRIPTS = ("data", "layout", "traces", "plates", "controls")
# A picture so much wider than tall takes the whole width of the page.
_BROAD = 1.9


def write_report(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the report as one HTML file, which needs no network to read and no OpenGL to write."""
    views = DefaultViews(result)
    with using_threads(core_count()), ThreadPoolExecutor(1) as pool:
        shape = views.first[0].selection.frame.shape
        picture = pool.submit(overview, views)
        payload, table, sections = Payload(views).data(), Table.of(views), plates(views)
    ratio = round(shape[0] / shape[1], 2) if len(shape) == 2 else 1.2
    page = _template().render(
        subject=headline.subject(result),
        period=headline.period_covered(result),
        answer=headline.answer(result),
        verdict=headline.verdict(result),
        facts=_facts(result),
        layout="pair" if len(views.first) > 1 else "single broad" if ratio > _BROAD else "single",
        ratio=ratio,
        table=table,
        has_quotient=bool(result.coordinates.shape[1]),
        overview=_address(picture.result()),
        plates=sections,
        charts=[chart for group in sections.values() for plate in group for chart in plate.charts],
        warnings=result.warnings,
        warning_count=counted(len(result.warnings), "warning"),
        choices=[(key, _spelt(each["value"]), each["reason"]) for key, each in result.choices.items()],
        spec=yaml.safe_dump(
            _abridged(result.spec), sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        version=result._stored.attrs.get("ergoq_version", ""),
        payload=payload,
        plotly=_read("plotly", "package_data/plotly.min.js"),
        script="\n".join(_read(__package__, f"scripts/{name}.js") for name in _SCRIPTS),
        style=_read(__package__, "report.css"),
    )
    Path(path).write_text(page, encoding="utf-8", errors="replace")


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string(_read(__package__, "report.html"))


def _read(package: str, name: str) -> str:
    return resources.files(package).joinpath(name).read_text(encoding="utf-8")


def _address(picture: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(picture).decode()}"


def _facts(result: Result) -> list[str]:
    counts = np.bincount(result._stored["status"].to_numpy(), minlength=len(Status))
    statuses = [
        f"{counts[code]:,} {Status(code).name.lower()}"
        for code in np.argsort(-counts).tolist()
        if counts[code]
    ]
    facts = [
        f"{counted(len(result), 'trajectory')}: {', '.join(statuses)}",
        counted(len(result.wavevectors), "mode"),
    ]
    return facts + [f"{seconds:.1f} s {stage}" for stage, seconds in result.timings.items()]


def _spelt(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_spelt, _abridged(value)))}]"
    if isinstance(value, float):
        return f"{value:.6g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _abridged(value: Any) -> Any:
    """Without the bulk of a long list, such as that of the initial conditions."""
    if isinstance(value, dict):
        return {key: _abridged(each) for key, each in value.items()}
    if isinstance(value, list) and len(value) > _LONGEST_LIST:
        return [*map(_abridged, value[:3]), f"… and {len(value) - 3:,} more"]
    return value
