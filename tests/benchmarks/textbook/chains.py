"""Resonances that must appear in the tree: the standard map's chains, ABC's lobes and Hill's sickle."""

import math
from pathlib import Path

import numba
import numpy as np
from scipy.interpolate import CubicSpline
from sklearn.metrics import adjusted_rand_score

import ergoq

from .truths import follow, rotation_numbers, typed

REFERENCE = Path(__file__).parents[2] / "reference"


def best_match(result, truth, among):
    """The structure with the highest F1 against the orbits `truth`, counting only those `among`; and that F1."""
    scores = {}
    for number in result.structures.index:
        members = result.members(number) & among
        scores[number] = 2 * (members & truth).sum() / (members.sum() + (truth & among).sum())
    best = max(scores, key=scores.get)
    return best, scores[best]


@numba.njit
def _standard_map(x, p, kick, iterates):
    """Rotation numbers, and how far a tangent vector grows."""
    rotations, growth, total = np.zeros(len(x)), np.zeros(len(x)), 0.0
    dx, dp = np.ones(len(x)), np.ones(len(x))
    for step in range(iterates):
        progress = (step + 0.5) / iterates
        weight = math.exp(-1 / (progress * (1 - progress)))
        total += weight
        for orbit in range(len(x)):
            p[orbit] += kick * math.sin(2 * math.pi * x[orbit])
            dp[orbit] += kick * 2 * math.pi * math.cos(2 * math.pi * x[orbit]) * dx[orbit]
            x[orbit], dx[orbit] = (x[orbit] + p[orbit]) % 1, dx[orbit] + dp[orbit]
            rotations[orbit] += weight * p[orbit]
        if step % 100 == 99:
            sizes = np.hypot(dx, dp)
            dx, dp, growth = dx / sizes, dp / sizes, growth + np.log(sizes)
    return rotations / total, growth


def standard_map_chains(count=60_000):
    """For each chain with 0.3% of the seeds: its fraction, share, F1 among regular orbits, and the period found."""
    result = ergoq.run({"system": {"kind": "standard_map"}, "initial_conditions": {"count": count}})
    rotations, growth = _standard_map(*result.initial_states.T.copy(), 0.12, 10_000)
    for period in range(1, 25):
        for turns in (each for each in range(period) if math.gcd(each, period) == 1):
            locked = (abs((rotations - turns / period + 0.5) % 1 - 0.5) < 2e-6) & (growth < 12)
            if locked.mean() >= 0.003:
                number, f1 = best_match(result, locked, growth < 12)
                yield f"{turns}/{period}", locked.mean(), f1, result.structures["period"][number] == period


def abc_lobes(count=4000):
    """For each vortex along x: the F1 of its 1:2 lobes, their period, and whether they are below that vortex."""
    result = ergoq.run({"system": {"kind": "abc"}, "initial_conditions": {"count": count}})
    winding = result.structures.index[result.structures["description"].str.endswith("winding round x")]
    for vortex in winding[result.structures["parent"][winding] < 0]:
        rows = np.flatnonzero(result.members(vortex))
        locked = np.zeros(count, bool)
        locked[rows] = abs(_abc_rotation(result.initial_states[rows]) - 0.5) < 5e-4
        number, f1 = best_match(result, locked, np.ones(count, bool))
        is_below = number != vortex and set(result.labels[result.members(number)]) == {vortex}
        yield f1, result.structures["period"][number], is_below


def _abc_rotation(seeds):
    """Turns round the vortex's axis for each passage along x."""
    equations = ["3**0.5*sin(z) + cos(y)", "2**0.5*sin(x) + 3**0.5*cos(z)", "sin(y) + 2**0.5*cos(x)"]
    spec = typed("ode", dict.fromkeys("xyz", (0, 2 * np.pi, True)), equations, 2 * np.pi * seeds)
    rotations = []
    for x, y, z in follow(spec, 30_000, step=0.05, every=4)[0].T / (2 * np.pi):
        along = x * np.sign(x[-1] - x[0])
        if (np.diff(along) <= 0).any():
            rotations.append(np.nan)
            continue
        crossings = CubicSpline(along, y + 1j * z)(np.arange(np.ceil(along[0]), along[-1]))
        offsets = crossings - crossings.mean()
        rotations.append(rotation_numbers(np.angle(offsets[:-1] / offsets[1:]) / (2 * np.pi) % 1))
    return np.array(rotations)


def _from_reference(kind, name, axes):
    table = np.genfromtxt(REFERENCE / name, delimiter=",", names=True)
    seeds = {"kind": "points", "values": np.array(table[list(axes)].tolist())}
    return ergoq.run({"system": {"kind": kind}, "initial_conditions": seeds}), table


def abc_top_level():
    """The number of structures, and their adjusted Rand index against labels from each orbit's drift."""
    result, table = _from_reference("abc", "abc_vortices.csv", "xyz")
    decidable = table["vortex"] >= 0
    return result.labels.max() + 1, adjusted_rand_score(table["vortex"][decidable], result.labels[decidable])


def hill_sickle():
    """The F1 of the 1:2 resonance, and its row in the table of structures."""
    result, table = _from_reference("hill_vortex", "hill_resonance.csv", ("R", "z", "theta"))
    number, f1 = best_match(result, table["locked"] == 1, np.ones(len(table), bool))
    return f1, result.structures.loc[number]
