"""Joins regular orbits into families.

Two orbits are of one family if their shapes lie alongside each other, or if the gap between them closes when more
orbits are started in it. Across a separatrix, or between two attractors, it never does. The answer therefore does not
depend on how densely the family was seeded.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ergoq.analysis.invariant_sets import shapes
from ergoq.analysis.invariant_sets.regular import Regular
from ergoq.analysis.invariant_sets.shapes import Shape
from ergoq.arrays import Array, Floats
from ergoq.interfaces.context import Journal
from ergoq.neighbors import blocks, least, spanning_tree
from ergoq.orbits.examination import Orbits
from ergoq.orbits.returns import measure_periods

ALONGSIDE = 0.5
"""As a share of their radius, how far apart two tori of one family may be where there are resonances."""
_TOUCHING = 0.1
# Two parts of a flow stay apart if each holds this share of the orbits, and the gap's share of the quotient's
# diameter times the smaller part's share of the orbits is this large. Lesser gaps are detail.
_LARGE, _PROMINENT = 0.03, 0.005
# Shapes nearer than this share of the box are beyond what the default basis resolves.
_UNRESOLVED = 0.02
_NEIGHBORS = 4
# A gap is cut into so many parts, and its widest part again, so many times over. A jump keeps its width meanwhile,
# and a smooth change shrinks by far more than the last factor.
_PARTS, _ROUNDS, _CLOSED = 4, 5, 50
# The widest part of a smooth change is well below this share of the whole, even beside a saddle.
_SHRINKS = 0.9
# Each orbit in a gap between attractors must first settle, which in a flow costs as much as averaging it.
_LONGEST_TRANSIENT, _MOST_OPEN_GAPS = 300, 200
_GAPS_AT_ONCE = 100

Gap = tuple[int, int, float]
"""Two representatives, and the distance between their shapes."""


def find_families(regular: Regular, orbits: Orbits, journal: Journal, *, resonant: bool) -> Array:
    """(R,) the family of each representative, from 0. `resonant` says that there may be chains and chaotic layers."""
    rule = _Rule(regular, _finest_detail(regular), is_map=bool(orbits.follower.interval))
    families, gaps = DisjointSet(range(len(regular.shapes))), []
    for first, second in _candidates(regular):
        if not families.connected(first, second):
            width = regular.shapes[first].distance(regular.shapes[second])
            if width <= rule.touching(first, second):
                families.merge(first, second)
            elif np.isfinite(width):
                gaps.append((first, second, width))
    if resonant:
        _join_across_resonances(
            families, [gap for gap in gaps if gap[2] <= rule.alongside(*gap[:2])], rule, orbits
        )

    _close_gaps(families, [gap for gap in gaps if rule.may_close(*gap[:2])], rule, orbits, journal)
    return _labels(families)


def _close_gaps(
    families: DisjointSet, gaps: list[Gap], rule: "_Rule", orbits: Orbits, journal: Journal
) -> None:
    """Narrowest first, and only one between any two families."""
    narrowest: dict[frozenset[int], Gap] = {}
    for first, second, width in sorted(gaps, key=lambda gap: gap[2]):
        narrowest.setdefault(frozenset((families[first], families[second])), (first, second, width))
    is_costly = rule.regular.attracted.any() and not orbits.follower.box.discrete
    pending = list(narrowest.values())
    outcomes: list[bool] = []
    while pending := [gap for gap in pending if not families.connected(*gap[:2])]:
        if is_costly and outcomes.count(False) >= _MOST_OPEN_GAPS:
            if any(outcomes):
                journal.warn(
                    f"The orbits end in very many places, and the widest {len(pending):,} gaps between them were not "
                    "tested. Some attractors may be parts of one continuum, such as a region where the flow is at rest."
                )
            return
        tried, pending = pending[:_GAPS_AT_ONCE], pending[_GAPS_AT_ONCE:]
        for (first, second, _), closes in zip(tried, _which_close(tried, rule, orbits).tolist(), strict=True):
            outcomes.append(closes)
            if closes:
                families.merge(first, second)


def _labels(families: DisjointSet) -> Array:
    return np.unique([families[each] for each in range(len(families))], return_inverse=True)[1]


def _join_across_resonances(families: DisjointSet, gaps: list[Gap], rule: "_Rule", orbits: Orbits) -> None:
    """A chain or a chaotic layer leaves a gap between the tori beside it that no orbit closes.

    In a map the chains are known by their periods, and will split the family again. In a steady flow they may not
    be, so there a prominent gap is kept, and the small families in it join one side only.
    """
    regular, parts = rule.regular, _labels(families)
    shares = np.bincount(parts[regular.cover.owners])[parts] / len(orbits.durations)

    def is_kept(first: int, second: int) -> bool:
        """The gap is measured between the large parts on either side, whatever small ones lie in it."""
        sides = [
            [each for each in sorted(families.subset(end)) if shares[each] >= _LARGE]
            for end in (first, second)
        ]
        if not all(sides):
            return False
        between = regular.distances[np.ix_(*sides)]
        row, column = np.unravel_index(between.argmin(), between.shape)
        one, other = sides[0][row], sides[1][column]
        prominence = between.min() / regular.distances.max() * min(shares[one], shares[other])
        is_direct = min(shares[first], shares[second]) >= _LARGE
        return prominence > _PROMINENT or not (
            is_direct or regular.shapes[one].distance(regular.shapes[other]) <= rule.alongside(one, other)
        )

    for first, second, _ in gaps:
        if not families.connected(first, second) and (rule.is_map or not is_kept(first, second)):
            families.merge(first, second)


def spanning_edges(distances: Floats) -> list[tuple[int, int]]:
    """The edges of the shortest tree through all the points."""
    return [(first, second) for _, first, second in spanning_tree(distances.__getitem__, len(distances))]


def _finest_detail(regular: Regular) -> float:
    """Where only a small region was seeded, small shapes matter."""
    probes = [shape.probes for shape in regular.shapes if shape.is_whole]
    return _UNRESOLVED * min(1.0, 2 * float(np.ptp(np.concatenate(probes), axis=0).max())) if probes else 0.0


@dataclass(frozen=True)
class _Rule:
    regular: Regular
    finest: float
    is_map: bool

    def touching(self, first: int, second: int) -> float:
        """The widest gap between two representatives that is no gap at all."""
        regular, pair = self.regular, [first, second]
        one, other = regular.shapes[first], regular.shapes[second]
        sampling = 1.5 * max(one.spacing, other.spacing) + 1e-5
        if regular.repeated[pair].all():
            return sampling
        if regular.attracted[pair].any():
            return max(sampling, self.finest)
        if regular.windings[first] != regular.windings[second]:
            return 1e-5
        return max(sampling, self.finest / one.period, _TOUCHING * max(one.radius, other.radius))

    def alongside(self, first: int, second: int) -> float:
        """The widest gap that a resonance between two tori of one family explains."""
        regular = self.regular
        if regular.attracted[[first, second]].any() or regular.windings[first] != regular.windings[second]:
            return 0.0
        # Curves that wind round the same axes are nested, however far apart.
        share = 2 * ALONGSIDE if self.is_map and shapes.WINDS in regular.windings[first] else ALONGSIDE
        return share * max(regular.shapes[first].radius, regular.shapes[second].radius)

    def may_close(self, first: int, second: int) -> bool:
        """A flow's drift may pass through zero within a family. A map's islands cannot become curves that wind."""
        regular = self.regular
        alike = regular.windings[first] == regular.windings[second]
        return alike or not self.is_map or bool(regular.attracted[[first, second]].any())


def _candidates(regular: Regular) -> list[tuple[int, int]]:
    """Pairs of one period that are near in the quotient, nearest first. On the way to an attractor, any period."""
    pairs = set()
    for period in np.unique(regular.periods):
        pairs |= _near_pairs(regular.distances, np.flatnonzero(regular.periods == period))
    if regular.attracted.any():
        anyone = _near_pairs(regular.distances, np.arange(len(regular.periods)))
        pairs |= {pair for pair in anyone if regular.attracted[list(pair)].any()}
    return sorted(pairs, key=lambda pair: (regular.distances[pair], pair))


def _near_pairs(distances: Floats, among: Array) -> set[tuple[int, int]]:
    own = distances[np.ix_(among, among)]
    nearest = least(np.arange(len(own)), own, _NEIGHBORS + 1)[0].tolist()
    edges = [*spanning_edges(own), *((row, other) for row, others in enumerate(nearest) for other in others)]
    return {(int(among[min(edge)]), int(among[max(edge)])) for edge in edges if edge[0] != edge[1]}


def _which_close(gaps: list[Gap], rule: _Rule, orbits: Orbits) -> Array:
    """Start orbits along a straight line across each gap, then across the widest part of that, and so on."""
    regular = rule.regular
    limits = np.array([max(rule.touching(first, second), width / _CLOSED) for first, second, width in gaps])
    closes, pending = np.zeros(len(gaps), bool), np.arange(len(gaps))
    ends = np.array([_crossing(regular.shapes[first], regular.shapes[second]) for first, second, _ in gaps])
    shares = np.linspace(0, 1, _PARTS + 1)[:, None]
    earlier = np.array([width for *_, width in gaps])
    for _ in range(_ROUNDS):
        if not len(pending):
            break
        lines = ends[:, :1] + shares * orbits.follower.offsets(ends[:, :1], ends[:, 1:])
        pairs = [list(gaps[gap][:2]) for gap in pending]
        parts = blocks(len(lines), lines[0].size * shapes.SAMPLES)
        widths = np.concatenate([_widths(lines[some], pairs[some], regular, orbits) for some in parts])
        widest = widths.max(axis=1)
        closes[pending] = widest <= limits[pending]
        rows = np.flatnonzero((widest < _SHRINKS * earlier[pending]) & ~closes[pending])
        earlier[pending] = widest
        columns = widths[rows].argmax(axis=1)
        pending, ends = pending[rows], np.stack([lines[rows, columns], lines[rows, columns + 1]], axis=1)
    return closes


def _widths(lines: Floats, pairs: list[list[int]], regular: Regular, orbits: Orbits) -> Floats:
    """(L, parts) the distances between the shapes of neighbouring states on L lines, each between a pair.

    They are infinite for a line with an orbit of another kind on it: one that stops, or visits other islands.
    """
    follower, length = orbits.follower, lines.shape[1]
    states = follower.system.cached_space.wrap(np.concatenate(lines))
    transients = np.repeat([_transient(regular, orbits, pair) for pair in pairs], length)
    filled = shapes.shapes_of(
        follower, orbits.map(shapes.sample, states, transients), np.ones(len(states), int)
    )
    periods = np.repeat([regular.periods[pair[0]] for pair in pairs], length)
    chained, strange = np.flatnonzero((periods > 1) & (transients == 0)), np.zeros(len(states), bool)
    if len(chained):
        strange[chained] = orbits.map(measure_periods, states[chained]) % periods[chained] != 0
    widths = np.full((len(lines), length - 1), np.inf)
    for line in np.flatnonzero(~strange.reshape(-1, length).any(axis=1)):
        row = filled[line * length : (line + 1) * length]
        widths[line] = [one.distance(other) for one, other in itertools.pairwise(row)]
    return widths


def _transient(regular: Regular, orbits: Orbits, pair: list[int]) -> float:
    """Orbits started between two attracted ones get as long to settle as those had, within reason."""
    if not regular.attracted[pair].any():
        return 0.0
    return min(
        float(orbits.durations[regular.cover.rows[pair]].min()), orbits.follower.time_of(_LONGEST_TRANSIENT)
    )


def _crossing(one: Shape, other: Shape) -> tuple[Floats, Floats]:
    """A state of each, where they are nearest."""
    partners, distances = shapes.nearest(one.places[::4], other.places)
    best = int(distances.argmin())
    return one.states[4 * best], other.states[partners[best]]
