"""Says what each structure is, and measures the evidence."""

import math
from collections import Counter
from typing import Any

import numpy as np

from ergoq.analysis.invariant_sets import shapes
from ergoq.analysis.invariant_sets.chains import Family
from ergoq.analysis.invariant_sets.chaos import ChaoticSet
from ergoq.analysis.invariant_sets.nodes import Node
from ergoq.analysis.invariant_sets.regular import Regular
from ergoq.analysis.invariant_sets.shapes import Shape
from ergoq.arrays import Floats
from ergoq.neighbors import spread_out
from ergoq.orbits.examination import Orbits
from ergoq.orbits.follower import Follower
from ergoq.orbits.returns import measure_periods

# As a share of the box, the radius below which a shape is a point.
_POINT = 1e-5
UNSETTLED, UNSTABLE = "not yet reached", "unstable"


def describe_family(regular: Regular, family: Family, follower: Follower, host_period: int = 1) -> Node:
    """A node with no rows yet."""
    largest = max(family.tori, key=lambda torus: regular.shapes[torus].radius)
    shape, winding = regular.shapes[largest], regular.windings[largest]
    evidence: dict[str, Any] = {"radius": shape.radius}
    kind = "islands"
    if family.ratio is not None:
        ratio = family.ratio
        evidence |= {"period": ratio.denominator, "rotation_number": float(ratio)}
        words = f"tori in the {ratio.numerator}:{ratio.denominator} resonance"
    elif family.period > 1:
        turns, period = _rotation(shape, winding, host_period)
        if math.gcd(step := shapes.stride(follower), period) == 1:
            turns = turns * pow(step, -1, period) % period
        evidence |= {"period": family.period, "rotation_number": turns / period}
        words = f"a chain of {family.period} islands, with rotation number {turns}/{period}"
    elif shape.radius < _POINT:
        kind, words = (
            "other",
            "a continuum of fixed points: the members differ only in place"
            if len(family.tori) > 1
            else "a fixed point",
        )
    elif follower.interval and winding and not any(winding):
        evidence |= {"period": 1, "rotation_number": 0.0}
        words = "an island round a fixed point"
    else:
        kind = "tori"
        words = "a continuum of tori" if len(family.tori) > 1 else "one torus: a single ergodic set"
        if around := [name for name, turns in zip(_periodic_names(follower), winding, strict=False) if turns]:
            words += f", winding round {' and '.join(around)}"
    return Node(kind, np.empty(0, int), evidence | {"description": words})


def _periodic_names(follower: Follower) -> list[str]:
    return [name for name, axis in follower.box.axes.items() if axis.periodic]


def _rotation(shape: Shape, winding: tuple[float, ...], host_period: int) -> tuple[int, int]:
    """p and q. A chain goes round a periodic axis, or else round its host's centre, where p/q is at most ½."""
    if host_period == 1 and (laps := [each for each in winding if 0 < each < 1]):
        return round(laps[0] * shape.period), shape.period
    centres = shape.islands.mean(axis=0)[::host_period]
    if len(centres) < 2:
        return 0, 1
    return int((abs(np.fft.rfft(centres, axis=0)[1:]) ** 2).sum(axis=1).argmax()) + 1, len(centres)


def describe_chaos(found: ChaoticSet) -> Node:
    if found.shape.spacing < 1e-12:
        words = "orbits that end on an unstable fixed point or cycle"
        return Node("other", found.rows, {"attractor": UNSTABLE, "description": words})
    name = "a strange attractor" if found.is_attractor else "a chaotic set"
    evidence = {
        "description": f"{name}, with Lyapunov exponent {found.exponent:.2g}",
        "attractor": "strange" if found.is_attractor else "",
        "exponent": found.exponent,
        "radius": found.shape.radius,
    }
    return Node("attractor" if found.is_attractor else "chaotic", found.rows, evidence)


def describe_attractors(regular: Regular, families: list[Family], orbits: Orbits) -> list[Node]:
    """From each one's commonest member, which is followed for as long again to see whether it has settled."""
    if not families:
        return []
    follower, held = orbits.follower, np.bincount(regular.cover.owners)
    typical = [int(family.tori[held[family.tori].argmax()]) for family in families]
    rows = regular.cover.rows[typical]
    states = follower.carry(orbits.final_states[rows], float(orbits.durations[rows].max()))
    periods = measure_periods(follower, states) if follower.interval else np.ones(len(rows), int)
    later = shapes.shapes_of(follower, shapes.sample(follower, states), periods)
    nodes = []
    for family, torus, shape in zip(families, typical, later, strict=True):
        earlier = regular.shapes[torus]
        if earlier.distance(shape) > 3 * max(shape.spacing, earlier.spacing) + 1e-3:
            evidence = {"attractor": UNSETTLED, "description": "orbits still on their way to an attractor"}
        else:
            evidence = _settled_attractor(follower, shape)
            if _spread(regular, family, earlier) > 3 * earlier.spacing + 0.02:
                evidence["description"] = f"a continuum of attractors, such as {evidence['description']}"
        kind = "other" if evidence["attractor"] == UNSTABLE else "attractor"
        nodes.append(Node(kind, regular.cover.held_by(family.tori), evidence | {"radius": shape.radius}))
    return nodes


def _spread(regular: Regular, family: Family, typical: Shape) -> float:
    return float(
        np.median([regular.shapes[torus].distance(typical) for torus in spread_out(family.tori, 15)])
    )


def _settled_attractor(follower: Follower, shape: Shape) -> dict[str, Any]:
    place = ", ".join(f"{value:.3g}" for value in _rounded(follower, shape.states[-1])[:4])
    place += ", ..." * (shape.states.shape[1] > 4)
    if shape.radius >= _POINT:
        time = np.nan if follower.interval else _cycle_time(follower, shape.states[-1])
        if np.isfinite(time):
            words = f"a limit cycle that takes the time {time:.4g}"
            return {"attractor": "cycle", "period": 1, "cycle_time": time, "description": words}
        return {"attractor": "torus", "description": "an attracting torus"}
    if _is_unstable(follower, shape.states[-1]):
        return {"attractor": UNSTABLE, "description": f"orbits that end on an unstable point at ({place})"}
    if shape.period == 1 and _is_at_rest(follower, shape.states[-1]):
        return {"attractor": "fixed point", "description": f"a fixed point at ({place})"}
    return {
        "attractor": "cycle",
        "period": shape.period,
        "cycle_time": shape.period * (follower.interval or np.nan),
        "description": f"a cycle of period {shape.period} through ({place})",
    }


def _rounded(follower: Follower, state: Floats) -> Floats:
    """What is left of a decay to 0 is shown as 0."""
    space = follower.system.cached_space
    return np.where(abs(state) < _POINT * (space.upper - space.lower), 0.0, state)


def _is_unstable(follower: Follower, state: Floats) -> bool:
    """Whether an orbit that starts very near this one goes far away within a hundred circuits."""
    space = follower.system.cached_space
    # Unlike along each axis, to leave any plane of symmetry; and inwards, to stay where the system is defined.
    offset = np.where(space.to_unit(state) < 0.5, 1e-9, -1e-9) * np.linspace(1, 2, space.dimension)
    pair = np.array([state, state + offset * (space.upper - space.lower)])
    own, near = follower.places(follower.follow(pair, follower.time_of(1) * np.arange(100)))
    return bool(np.nan_to_num(np.linalg.norm(own - near, axis=1)).max() > 1e-3)


def _is_at_rest(follower: Follower, state: Floats) -> bool:
    """A forced flow's orbit may be back at the same place each period and move in between."""
    if follower.box.discrete or not follower.interval:
        return True
    places = follower.places(follower.follow(state[None], np.linspace(0, follower.interval, 12)))[0]
    return bool(np.ptp(places, axis=0).max() < _POINT)


def _cycle_time(follower: Follower, state: Floats) -> float:
    """The time in which a flow's orbit closes; NaN if it does not in some dozens of circuits."""
    times = np.linspace(0, 40 * follower.turnover, 40 * 256)
    path = follower.follow(state[None], times)
    # From its slowest point, as a relaxation oscillator's jumps fall between the samples.
    places = follower.places(path)[0]
    first = 8 + int(np.linalg.norm(places[16:528] - places[:512], axis=1).argmin())
    offsets = places[first:] - places[first]
    ahead = offsets @ offsets[1]
    crossings = np.flatnonzero((ahead[:-1] < 0) & (ahead[1:] >= 0))
    shares = ahead[crossings] / (ahead[crossings] - ahead[crossings + 1])
    misses = np.linalg.norm(
        offsets[crossings] + shares[:, None] * np.diff(offsets, axis=0)[crossings], axis=1
    )
    closing = np.flatnonzero(misses < 2e-4 * np.linalg.norm(offsets, axis=1).max())
    return float((crossings + shares)[closing[0]] * times[1]) if len(closing) else np.nan


def in_words(top: list[Node]) -> str:
    """The top level in one line."""
    if not top:
        return "no three orbits are alike enough to make a structure"
    if len(top) == 1:
        is_one_set = top[0].kind == "chaotic" or top[0].evidence["description"].startswith(_SINGLE_SETS)
        return top[0].evidence["description"] + ": a single ergodic set" * is_one_set
    counts = Counter(node.kind for node in top).most_common()
    return ", ".join(f"{count} {_NAMES[kind][count > 1]}" for kind, count in counts)


_SINGLE_SETS = ("a strange", "a fixed point at", "a cycle", "a limit cycle", "an attracting")
_NAMES = {
    "attractor": ("attractor", "attractors"),
    "chaotic": ("chaotic set", "chaotic sets"),
    "tori": ("family of tori", "families of tori"),
    "islands": ("island or chain", "islands or chains"),
    "other": ("other set", "other sets"),
}
