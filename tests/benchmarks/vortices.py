"""The vortex search: its scores beside other methods, and how its cost grows.

`python tests/benchmarks/vortices.py` rewrites the tables of scores in docs/vortices.md. The Agulhas cases need
../shared. `measure` times the search alone, on tracks in the Bickley jet, for docs/performance.md.
"""

import re
import time
import tracemalloc
from pathlib import Path
from typing import Literal

import numpy as np
from finite_time import cases, flows
from finite_time.truth import Score
from sklearn.metrics import adjusted_rand_score

import ergoq
from ergoq_plugins.clusterers.invariant_sets import InvariantSets
from ergoq_plugins.clusterers.kmeans import KMeans
from ergoq_plugins.clusterers.seba import Seba
from ergoq_plugins.clusterers.vortices import Vortices
from ergoq_plugins.embeddings.space_time import SpaceTime

ROOT = Path(__file__).parent.parent.parent
PAGE, SHARED = ROOT / "docs/vortices.md", ROOT.parent / "shared"
METHODS = [
    "`vortices`",
    "`space_time` + `kmeans`",
    "`space_time` + `seba`",
    "the same, best count",
    "Quotient",
]
COUNTS = (2, 3, 4, 6, 8, 10, 12, 16, 20, 25, 32, 40)
CONFIDENCES = (0, 0.7, 0.9, 0.97, 1)


def with_quotient(run):
    """The quotient of a run, and its embedding, as a clusterer gets them."""
    seen = []

    class Keeper(ergoq.Clusterer):
        kind: Literal["keeper"] = "keeper"

        def cluster(self, quotient, embedded):
            seen.extend([quotient, embedded])
            return np.zeros(quotient.count, int)

    run(clustering=Keeper())
    return seen


def scores(case):
    """The default's result, and a score for each of `METHODS`."""
    result = case.run()
    quotient, embedded = with_quotient(case.run)
    modes = SpaceTime(coordinates=max(COUNTS)).embed(quotient)
    by_gap = int(np.diff(modes.eigenvalues).argmin()) + 2
    leading = ergoq.Embedded(modes.coordinates[:, : by_gap - 1], modes.eigenvalues[: by_gap - 1])

    def score(labels):
        return Score.of(labels, case.truth)

    sweep = [score(Seba(clusters=count).cluster(quotient, modes)) for count in COUNTS]
    return result, [
        score(result.labels),
        score(KMeans(clusters=by_gap).cluster(quotient, leading)),
        score(Seba().cluster(quotient, modes)),
        max(sweep, key=lambda each: (round(each.f1, 2), -each.false)),
        score(InvariantSets().cluster(quotient, embedded)),
    ]


def draws():
    """For each row of the table, its cases. The search's constants were set on the rows of a single draw."""
    bickley, agulhas = cases.bickley(), cases.agulhas(SHARED)
    return {
        "Bickley jet, 3630 tracks": [bickley],
        "with 80% of the samples lost": [bickley.with_losses(0.8)],
        "with noise of a quarter of a vortex's radius": [bickley.with_noise(0.35)],
        "480 tracks, 10 draws": (bickley.some(480, seed) for seed in range(1, 11)),
        "240 tracks, 10 draws": (bickley.some(240, seed) for seed in range(1, 11)),
        "Transitory double gyre": [cases.gyre()],
        "Agulhas rings, 90 days": [agulhas],
        "Five eddies in a channel, 3872 tracks": [cases.ocean()],
        "1000 tracks, 5 draws": (cases.ocean(1000, seed) for seed in range(5)),
        "One eddy, for the middle half": [cases.passing_eddy()],
        "Decaying turbulence": [cases.turbulence()],
        "5 other draws": (cases.turbulence(seed) for seed in range(2, 7)),
    }


def score_tables():
    """The rows of scores, and of the share of labels that are right at each confidence."""
    rows, confidences, right = [["Case", *METHODS]], [], []
    for name, some in draws().items():
        found = []
        for case in some:
            result, scored = scores(case)
            found.append([(each.f1, each.false) for each in scored])
            decided = (result.labels >= 0) & (case.truth >= 0)
            confidences.extend(result.confidence[decided])
            right.extend(case.truth[decided] > 0)
        rows.append([name, *(f"{f1:.2f} ({round(false, 1):g})" for f1, false in np.mean(found, axis=0))])
        print(rows[-1], flush=True)
    counts, sums, hits = (
        np.histogram(confidences, CONFIDENCES, weights=each)[0]
        for each in (None, confidences, 1.0 * np.array(right))
    )
    calibration = [
        ["Mean confidence", *(f"{each:.2f}" for each in sums / counts)],
        ["Share that are in a vortex", *(f"{each:.2f}" for each in hits / counts)],
        ["Tracks", *map(str, counts)],
    ]
    return rows, calibration


def other_checks():
    """Rows for what has no rival."""
    bickley, agulhas = cases.bickley(), cases.agulhas(SHARED)
    observers = {
        "Bickley jet, moving with the vortices": (
            bickley,
            bickley.seen_from(travel=(40 * flows.VORTEX_SPEED, 0)),
        ),
        "Agulhas rings, from a moving ship": (agulhas, agulhas.seen_from(travel=(20, 8))),
        "Agulhas rings, turning twice": (agulhas, agulhas.seen_from(turns=2)),
    }
    rows = [["Check", "Outcome"]]
    for name, (at_rest, moving) in observers.items():
        agreement = adjusted_rand_score(at_rest.run().labels, moving.run().labels)
        rows.append([name, f"Adjusted Rand index with the labels at rest: {agreement:.2f}"])
    score = Score.of(cases.run_agulhas_as_a_field(SHARED).labels, agulhas.truth)
    rows.append(["Agulhas rings, as a velocity field on the sphere", f"{score.f1:.2f} ({score.false})"])
    birth, death = cases.passing_eddy().run().structures.loc[0, ["birth", "death"]]
    rows.append(["An eddy from time 10 to 30", f"From {birth:.1f} to {death:.1f}"])
    empty = (cases.random_walks, cases.uniform_flow, cases.mixed_flow)
    count = sum(len(make(seed).run().structures) for make in empty for seed in range(3))
    return [*rows, ["Random walks, a uniform flow and a mixed flow, 3 draws each", f"{count} vortices"]]


def search_cost(count):
    """Processor seconds, peak bytes and the number of vortices."""
    seeds = np.random.default_rng(0).uniform((0, -3), (flows.LAP, 3), (count, 2))
    system = {"kind": "bickley_jet", "comoving": False}
    spec = {"system": system, "initial_conditions": {"kind": "points", "values": seeds}}
    # The averages play no part in the search, so they are kept cheap.
    spec |= {"averager": {"duration": 40}, "basis": {"max_wavenumber": 1}, "embedding": {"kind": "pca"}}
    quotient, embedded = with_quotient(lambda **tables: ergoq.run(spec | tables))
    started = time.process_time()
    found = Vortices().structures(quotient, embedded)
    seconds = time.process_time() - started
    tracemalloc.start()
    Vortices().structures(quotient, embedded)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak, len(found.parents)


def measure():
    (few, _, _), (many, peak, count) = search_cost(10_000), search_cost(100_000)
    return [
        {
            "case": "The vortex search, 100,000 tracks",
            "ergoq": f"{many:.0f} s, {peak / 2**30:.1f} GiB",
            "peer": f"10,000 tracks: {few:.1f} s",
            "ratio": f"{many / few:.1f} × as long",
            "accuracy": f"{count} of the Bickley jet's 6 vortices",
        }
    ]


def main():
    rows, calibration = score_tables()
    page = PAGE.read_text(encoding="utf-8")
    for name, table in {"scores": rows, "confidence": calibration, "checks": other_checks()}.items():
        lines = [table[0], ["---"] * len(table[0]), *table[1:]]
        text = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        page = re.sub(rf"(<!-- table: {name} -->\n)(?:\|.*\n)*", lambda old, text=text: old[1] + text, page)
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
