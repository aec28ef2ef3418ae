"""Puts the report together."""

import base64
import functools
import json
import os
from collections import Counter
from importlib import resources
from pathlib import Path, PurePath
from typing import Any

import jinja2
import numpy as np
import yaml

from ergoq.arrays import Array
from ergoq.result import Result
from ergoq.views.figures.overview import overview
from ergoq.views.figures.styling import house_style, png
from ergoq.views.geometry.colours import NONE, Colouring, structure_count
from ergoq.views.geometry.default_views import DefaultViews
from ergoq.views.report import figures
from ergoq.views.report.figures import counted
from ergoq.views.report.payload import payload

_MOST_ROWS, _LONGEST_LIST = 200, 40


def write_report(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the report as one HTML file, which needs no network to read and no OpenGL to write."""
    views = DefaultViews(result)
    with house_style():
        plates = {
            each.__name__: [(plate, _address(png(plate.figure, dpi=120))) for plate in each(views)]
            for each in (figures.projections, figures.quotient, figures.trust, figures.convergence)
        }
    count = structure_count(result)
    page = _template().render(
        subject=_subject(result),
        answer=counted(count, "structure") if count else "No structures",
        verdict=result.choices.get("clustering.clusters", {}).get("reason", ""),
        facts=_facts(result),
        structures=_structures(result),
        unlisted=max(0, count - _MOST_ROWS),
        overview=_address(overview(views)),
        plates=plates,
        warnings=result.warnings,
        warning_count=counted(len(result.warnings), "warning"),
        choices=[(key, _spelt(each["value"]), each["reason"]) for key, each in result.choices.items()],
        spec=yaml.safe_dump(
            _abridged(result.spec), sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        version=result._stored.attrs.get("ergoq_version", ""),
        payload=payload(views),
        plotly=_read("plotly", "package_data/plotly.min.js"),
        script=_read(__package__, "report.js"),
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


def _subject(result: Result) -> str:
    system = result.spec["system"]
    path = system.get("path")
    return f"{system['kind']}: {PurePath(path).name}" if isinstance(path, str) else system["kind"]


def _facts(result: Result) -> list[str]:
    statuses = Counter(result.status.tolist()).most_common()
    facts = [f"{counted(len(result), 'trajectory')}: " + ", ".join(f"{n:,} {name}" for name, n in statuses)]
    facts.append(counted(len(result.wavevectors), "mode"))
    return facts + [f"{seconds:.1f} s {stage}" for stage, seconds in result.timings.items()]


def _structures(result: Result) -> list[dict[str, Any]]:
    palette = [*Colouring.of(result, "label").palette, NONE]
    labels = [*range(min(structure_count(result), _MOST_ROWS)), *[-1] * bool((result.labels < 0).any())]
    return [_structure(result, label) | {"colour": palette[label]} for label in labels]


def _structure(result: Result, label: int) -> dict[str, Any]:
    rows = np.flatnonzero(result.labels == label)
    kinds, counts = np.unique(result.regularity[rows], return_counts=True)
    coordinates = np.nan_to_num(result.coordinates[rows])
    typical = rows[np.argmin(abs(coordinates - np.median(coordinates, axis=0)).sum(axis=1))]
    state = result.initial_states[typical]
    seed = ", ".join(f"{value:.4g}" for value in state[:4]) + ", …" * (len(state) > 4)
    return {
        "label": label,
        "size": f"{len(rows):,}",
        "share": f"{len(rows) / len(result):.1%}",
        "orbits": ""
        if set(kinds) == {"undecided"}
        else f"{counts.max() / len(rows):.0%} {kinds[counts.argmax()]}",
        "confidence": _mean(result.confidence[rows]),
        "coherence": _mean(result.coherence[rows]),
        "typical": f"{result.ids[typical]} at ({seed})" if label >= 0 else "",
    }


def _mean(values: Array) -> str:
    return f"{values[np.isfinite(values)].mean():.2f}" if np.isfinite(values).any() else ""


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
