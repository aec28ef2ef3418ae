"""The few lines that end a run."""

from collections import Counter

import numpy as np

from ergoq.interfaces.system import Status
from ergoq.result import Result
from ergoq.store.folder import Folder

_MOST_SIZES = 20


def summarise(result: Result) -> str:
    sizes = np.bincount(result.labels[result.labels >= 0]).tolist()
    listed = ", ".join(map(str, sizes[:_MOST_SIZES])) + ", ..." * (len(sizes) > _MOST_SIZES)
    unlabelled = f" ({len(result) - sum(sizes):,} in none)" if sum(sizes) < len(result) else ""
    statuses = Counter(result.status.tolist())
    outcomes = [f"{statuses[name]:,} {name}" for each in Status if statuses[name := each.name.lower()]]
    lines = {
        "Structures": f"{len(sizes)}, of sizes {listed}{unlabelled}" if sizes else "none",
        "": result.choices.get("clustering.clusters", {}).get("reason"),
        "Trajectories": f"{len(result):,}: {', '.join(outcomes)}",
    }
    if (result.regularity != "undecided").any():
        lines["Orbits"] = ", ".join(
            f"{count:,} {name}" for name, count in Counter(result.regularity).most_common()
        )
    bound = result.truncation_bound
    lines["Modes"] = f"{len(result.wavevectors):,}" + (
        f"; those left out add at most {bound:.2g} to a distance" if bound else ""
    )
    lines["Route"] = result.choices.get("embedding.route", {}).get("reason")
    lines["Time"] = ", ".join(f"{seconds:.1f} s {stage}" for stage, seconds in result.timings.items())
    if result.folder:
        lines["Files"] = f"{result.folder}: {', '.join(Folder(result.folder).contents()[:8])}"
    return "\n".join(f"{title:<13} {text}" for title, text in lines.items() if text)
