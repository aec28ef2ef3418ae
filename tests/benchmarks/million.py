"""The standard map from a grid of seeds with no settings, to the report, beside the first release."""

import tempfile
from pathlib import Path

from commands import row, run
from first_answer import RELEASE, install

import ergoq


def spec(side):
    return {"system": {"kind": "standard_map"}, "initial_conditions": {"kind": "grid", "shape": [side, side]}}


def measure():
    with tempfile.TemporaryDirectory() as scratch:
        present, release = install(Path(scratch))
        for path in (present, release):
            run(spec(20), PYTHONPATH=path)  # Fills the caches.
        tenth = run(spec(316), PYTHONPATH=present)[0]
        seconds, peak, folder = run(spec(1000), PYTHONPATH=present)
        table = ergoq.load(folder.name).structures
        del folder
        before, peak_before, _ = run(spec(1000), PYTHONPATH=release)
    chains = ((table["kind"] == "islands") & (table["period"] > 1)).sum()
    yield row(
        "A million trajectories",
        f"{seconds:.0f} s, {peak:.1f} GiB",
        f"{RELEASE}: {before:.0f} s, {peak_before:.1f} GiB",
        f"{before / seconds:.1f} × as fast",
        f"{(table['parent'] < 0).sum()} structures at the top, with {chains} chains below",
    )
    yield row(
        "The same",
        f"{seconds:.0f} s",
        f"100,000 trajectories: {tenth:.0f} s",
        f"{seconds / tenth:.1f} × the time",
    )
