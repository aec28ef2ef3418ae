"""The few lines that end a run."""

import numpy as np

from ergoq.interfaces.averager import REGULARITIES
from ergoq.interfaces.system import Status
from ergoq.result import Result
from ergoq.store.folder import Folder
from ergoq.structures import Structures

_MOST_SIZES, _MOST_LINES = 20, 16


def summarise(result: Result) -> str:
    sizes = np.bincount(result.labels[result.labels >= 0]).tolist()
    listed = ", ".join(map(str, sizes[:_MOST_SIZES])) + ", ..." * (len(sizes) > _MOST_SIZES)
    unlabelled = f" ({len(result) - sum(sizes):,} in none)" if sum(sizes) < len(result) else ""
    lines = [
        ("Structures", f"{len(sizes)}, of sizes {listed}{unlabelled}" if sizes else "none"),
        ("", _reason(result, "clustering.clusters")),
        *(("", line) for line in _outline(result._tree)),
        ("Seeds", _reason(result, "initial_conditions.drawn")),
        (
            "Trajectories",
            f"{len(result):,}: {_counted(result.status, [each.name.lower() for each in Status])}",
        ),
        (
            "Orbits",
            _counted(result.regularity, REGULARITIES) if (result.regularity != "undecided").any() else "",
        ),
        ("Confidence", _confidence(result)),
        ("Drift", _drift(result)),
        ("Modes", _modes(result)),
        ("Route", _reason(result, "embedding.route")),
        ("Time", ", ".join(f"{seconds:.1f} s {stage}" for stage, seconds in result.timings.items())),
    ]
    if result.folder:
        lines.append(("Files", f"{result.folder}: {', '.join(Folder(result.folder).contents()[:8])}"))
    return "\n".join(f"{title:<13} {text}" for title, text in lines if text)


def _reason(result: Result, key: str) -> str:
    return result.choices.get(key, {}).get("reason", "")


def _counted(values: np.ndarray, names: list[str] | tuple[str, ...]) -> str:
    counts = {name: np.count_nonzero(values == name) for name in names}
    return ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)


def _outline(tree: Structures) -> list[str]:
    """The top level, each with the largest chains below it. The bands between those are left to the table."""
    descriptions = tree.evidence.get("description")
    if descriptions is None or len(tree.parents) < 2:
        return []
    sizes, tops = tree.sizes(), tree.lineage()[0]
    is_top = tree.parents < 0
    named = np.flatnonzero(is_top | (np.array(tree.kinds) != "tori"))
    shown = named[np.lexsort((-sizes[named], ~is_top[named]))][:_MOST_LINES]
    lines = [
        f"{'' if is_top[number] else '    '}{number:>2}: {descriptions[number]} ({sizes[number]:,})"
        for number in shown[np.lexsort((~is_top[shown], tops[shown]))]
    ]
    if len(shown) < len(sizes):
        lines.append(
            f"and {len(sizes) - len(shown):,} more in the tree; see `result.structures` or the report"
        )
    return lines


def _confidence(result: Result) -> str:
    confidence = result.confidence[result.labels >= 0]
    return (
        f"above 0.9 for {np.mean(confidence > 0.9):.0%} of the labels"
        if np.isfinite(confidence).any()
        else ""
    )


def _drift(result: Result) -> str:
    if not result.space.conserved or (last := result.final_states) is None:
        return ""
    kept = np.isfinite(result.coherence)
    drifts = result.space.drift(result.initial_states[kept], last[kept])
    return "; ".join(f"the {name} changed by at most {drift.max():.1e}" for name, drift in drifts.items())


def _modes(result: Result) -> str:
    bound = result.truncation_bound
    return f"{len(result.wavevectors):,}" + (
        f"; those left out add at most {bound:.2g} to a distance" if bound else ""
    )
