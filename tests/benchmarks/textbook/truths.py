"""Plain integration, Lyapunov exponents and rotation numbers, from which the true structures are worked out."""

from typing import NamedTuple

import numba
import numpy as np
from scipy.integrate import solve_ivp

UNSURE, REGULAR, CHAOTIC = -1, 0, 1
# Every rotation number with a denominator up to 8 is a whole number of these parts.
PARTS = 840


class Case(NamedTuple):
    spec: dict
    truth: np.ndarray
    """(N,) from 0; −1 for orbits that escape, are undecidable, or belong to a very small family."""


def typed(kind, axes, equations, seeds, **options):
    """A spec with no settings. An axis is (lower, upper), or (lower, upper, True) if it is periodic."""
    axes = {
        name: dict(zip(("lower", "upper", "periodic"), axis, strict=False)) for name, axis in axes.items()
    }
    system = {"kind": kind, "axes": axes, "equations": dict(zip(axes, equations, strict=True)), **options}
    return {"system": system, "initial_conditions": {"kind": "points", "values": np.array(seeds)}}


def uniform(count, random_seed, lower, upper):
    return np.random.default_rng(random_seed).uniform(lower, upper, (count, len(lower)))


def _compiled(system):
    lines = [f"{name} = states[{axis}, orbit]" for axis, name in enumerate(system["axes"])]
    lines += [f"{name} = {text}" for name, text in system.get("definitions", {}).items()]
    lines += [f"out[{axis}, orbit] = {text}" for axis, text in enumerate(system["equations"].values())]
    source = "def rule(t, states, out):\n for orbit in range(states.shape[1]):\n  " + "\n  ".join(lines)
    names = {"sin": np.sin, "cos": np.cos, "pi": np.pi}
    exec(source, names)
    return numba.njit("void(f8, f8[:, ::1], f8[:, ::1])", error_model="numpy")(names["rule"])


def follow(spec, steps, step=1.0, every=1):
    """Unwrapped states (samples, D, N) by iteration or fourth-order Runge–Kutta, and each orbit's regularity.

    That is by Benettin's method. Shear alone stretches by about log T, so chaos must do far more.
    """
    system, seeds = spec["system"], spec["initial_conditions"]["values"]
    rule, count, growth, kept = _compiled(system), len(seeds), 0.0, []
    states = np.ascontiguousarray(np.vstack([seeds, seeds + 1e-8 / np.sqrt(seeds.shape[1])]).T)
    k1, k2, k3, k4 = np.empty((4, *states.shape))
    with np.errstate(all="ignore"):
        for number in range(steps):
            rule(number * step, states, k1)
            if system["kind"] == "map":
                states, k1 = k1, states
            else:
                rule((number + 0.5) * step, states + step / 2 * k1, k2)
                rule((number + 0.5) * step, states + step / 2 * k2, k3)
                rule((number + 1) * step, states + step * k3, k4)
                states += step / 6 * (k1 + 2 * (k2 + k3) + k4)
            if (number + 1) % every == 0:
                offsets = states[:, count:] - states[:, :count]
                factors = np.maximum(np.linalg.norm(offsets, axis=0), 1e-300) / 1e-8
                states[:, count:] = states[:, :count] + offsets / factors
                growth = growth + np.log(factors)
                kept.append(states[:, :count].copy())
    return np.array(kept), np.select([growth > 25, growth < 12], [CHAOTIC, REGULAR], UNSURE)


def renumbered(labels, least_share=0.03):
    """From 0. The label −1 stays, and is also given to families with under that share of the seeds."""
    names, places, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    kept = (names != -1) & (sizes >= least_share * len(labels))
    return np.where(kept, np.cumsum(kept) - 1, -1)[places]


def rotation_numbers(advances):
    """The smoothly weighted mean of the steps (samples, N), in turns."""
    progress = (np.arange(len(advances)) + 0.5) / len(advances)
    return np.average(advances, axis=0, weights=np.exp(-1 / (progress * (1 - progress))))


def chains_and_bands(rotations, regularity):
    """A label for each chain, and for each band of circles between two large chains; −1 unless regular."""
    fractions = np.round(rotations * PARTS)
    locked = (abs(rotations - fractions / PARTS) < 2e-6) & (regularity == REGULAR)
    large = [each for each in np.unique(fractions[locked]) if np.mean(locked & (fractions == each)) >= 0.03]
    bands = 5000 + np.searchsorted(large, rotations * PARTS)
    return np.where(regularity == REGULAR, np.where(locked, 2000 + fractions, bands), -1).astype(int)


def forced_cycles(force, seeds, periods):
    """The attractors of x″ = force(t, x, v) with period 2π, by the extremes of the last 12 strobed states.

    The basins are fractal, so a seed is undecidable if a shift of 1e-7 changes its fate.
    """

    def rates(time, flat):
        x, v = flat.reshape(2, -1)
        return np.r_[v, force(time, x, v)]

    start, times = (
        np.vstack([seeds, seeds + 1e-7]).T.ravel(),
        2 * np.pi * np.arange(periods - 23, periods + 1),
    )
    x, v = np.split(solve_ivp(rates, (0, times[-1]), start, "DOP853", times, rtol=1e-13, atol=1e-11).y, 2)
    before, last = (
        np.stack([np.cos(x), np.sin(x), v], axis=1).reshape(-1, 3, 2, 12).max(axis=3).transpose(2, 0, 1)
    )
    settled, labels = abs(last - before).max(axis=1) < 1e-3, np.full(len(last), -1)
    while (left := np.flatnonzero(settled & (labels < 0))).size:
        labels[left[abs(last[left] - last[left[0]]).max(axis=1) < 0.02]] = labels.max() + 1
    own, shifted = np.split(labels, 2)
    return renumbered(np.where(own == shifted, own, -1), least_share=0)
