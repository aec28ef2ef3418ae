"""Scores the default settings on textbook systems, and rewrites the tables of docs/structures.md.

python tests/benchmarks/invariant_sets.py [cases] [resonances]

Nothing here is timed, so the cases run side by side.
"""

import multiprocessing
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from textbook import chains
from textbook.scoring import CASES, FURTHER_MIXED, FURTHER_PLAIN, MIXED, score

PAGE = Path(__file__).parents[2] / "docs/structures.md"
OTHER_COUNTS = (500, 5000)


def draws(name):
    """(count, random seed) of each run."""
    if name in FURTHER_MIXED | FURTHER_PLAIN:
        return [(1000, 1)]
    is_resized = name.startswith(("chirikov", "henon_map", "sine_flow"))
    return [(1000, random_seed) for random_seed in range(3)] + [
        (count, 0) for count in OTHER_COUNTS * is_resized
    ]


def scores(name):
    found = {draw: score(name, *draw, workers=1)[:4] for draw in draws(name)}
    print(name, found, flush=True)
    return found


def cases():
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        found = dict(zip(CASES, pool.map(scores, CASES), strict=True))
    yield "System", "Score", "500 seeds", "5000 seeds", "Labels above 0.9", "Of those, right"
    for name, runs in found.items():
        _, decidable, sure, right = np.array(list(runs.values())).T
        usual = ", ".join(f"{run[0]:.3f}" for (count, _), run in runs.items() if count == 1000)
        others = [f"{runs[count, 0][0]:.3f}" if (count, 0) in runs else "" for count in OTHER_COUNTS]
        mark = "†" * (name in FURTHER_MIXED | FURTHER_PLAIN) + "‡" * (name in MIXED | FURTHER_MIXED)
        yield (
            f"`{name}` {mark}",
            usual,
            *others,
            f"{sure.sum() / decidable.sum():.0%}",
            f"{(right / sure).min():.1%}",
        )
    mixed = [run[0] for name in MIXED for (count, _), run in found[name].items() if count == 1000]
    _, decidable, sure, right = np.sum([run for runs in found.values() for run in runs.values()], axis=0)
    yield "All", f"{np.mean(mixed):.3f} for ‡", "", "", f"{sure / decidable:.0%}", f"{right / sure:.1%}"


def resonances():
    yield "Case", "Found"
    fractions, shares, f1, periods = zip(*chains.standard_map_chains(), strict=True)
    yield (
        f"Standard map, ε = 0.12, 60,000 seeds: the {len(shares)} chains that hold 0.3% ({', '.join(fractions)})",
        f"F1 from {min(f1):.3f} to {max(f1):.3f}; {sum(periods)} with the right period",
    )
    f1, periods, below = zip(*chains.abc_lobes(), strict=True)
    yield (
        "ABC, 4000 seeds: the 1:2 lobes of the two vortices along x",
        f"F1 {f1[0]:.3f} and {f1[1]:.3f}; {periods.count(2)} of period 2, {sum(below)} below their vortex",
    )
    count, index = chains.abc_top_level()
    yield "ABC, the seeds of `tests/reference`: the top level", f"{count} structures; index {index:.3f}"
    f1, row = chains.hill_sickle()
    yield (
        "Hill's vortex at 0.3495, likewise: the sickle",
        f"F1 {f1:.3f}; {row['description']}, at depth {row['depth']}",
    )


def main(names):
    for name in names or ["cases", "resonances"]:
        heading, *rows = {"cases": cases, "resonances": resonances}[name]()
        text = "".join(f"| {' | '.join(row)} |\n" for row in [heading, ["---"] * len(heading), *rows])
        print(text, flush=True)
        pattern = rf"(<!-- table: {name} -->\n)(?:\|.*\n)*"
        page = re.sub(pattern, lambda old, text=text: old[1] + text, PAGE.read_text(encoding="utf-8"))
        PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
