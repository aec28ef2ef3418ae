"""Builds the tree of invariant sets, one question at a time.

1. Is an orbit regular or chaotic? (`orbits/stretching.py`) Chaos touches every separatrix, so the two are kept apart.
2. Which chaotic orbits visit the same places? (`chaos.py`)
3. How many islands does a regular orbit visit, and is it attracted? (`regular.py`)
4. Which regular orbits can be deformed into each other? (`families.py`)
5. Which families are chains within another? (`resonances.py`, `chains.py`)
6. How sure is each label? (`basins.py`, `confidence.py`)
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from ergoq.analysis.invariant_sets import confidence, descriptions, resonances
from ergoq.analysis.invariant_sets.basins import correct_basins
from ergoq.analysis.invariant_sets.chains import Family, Guest, find_host, join_rims, split_into_bands
from ergoq.analysis.invariant_sets.chaos import ChaoticSet, find_chaotic_sets, is_part_of
from ergoq.analysis.invariant_sets.families import ALONGSIDE, find_families
from ergoq.analysis.invariant_sets.gaps import separate_by_gaps
from ergoq.analysis.invariant_sets.nodes import Node, flatten
from ergoq.analysis.invariant_sets.regular import FEWEST, Regular, examine_regular
from ergoq.analysis.invariant_sets.shapes import Shape
from ergoq.arrays import Array
from ergoq.interfaces.averager import CHAOTIC
from ergoq.interfaces.embedding import Embedded
from ergoq.interfaces.quotient import Quotient
from ergoq.neighbors import nearest_among, spread_out
from ergoq.orbits.examination import Orbits
from ergoq.structures import Structures

# Shares of the orbits: islands with fewer are details of the sea round them, and a chain with more is a main feature.
_DETAIL, _MAIN_FEATURE = 0.01, 0.1
_FEWEST_ORBITS = 10

_COLLAPSED = (
    "Floating-point rounding has collapsed this map: its orbits end on an unstable cycle, as those of the doubling and "
    "tent maps do once their 53 binary digits are used up. The averages are not those of the true map. Change a slope "
    "slightly, as from 2 to 1.999999."
)
_ON_A_SADDLE = (
    "Some orbits end on an unstable fixed point or cycle, which is no attractor. Either their seeds lie on its stable "
    "manifold, as on an axis of symmetry, or they approach a heteroclinic cycle, along which averages have no limit."
)


def invariant_structures(quotient: Quotient, embedded: Embedded) -> Structures:
    """The tree of attractors, chaotic sets, families of tori and island chains.

    Trajectories that cannot be followed further, such as recorded or noisy ones, are parted at the gaps in the
    quotient, into one level. What was found is recorded in the quotient's journal.
    """
    if quotient.orbits is None or not quotient.limit or quotient.count < _FEWEST_ORBITS:
        tree, reason = separate_by_gaps(quotient, embedded)
    else:
        tree, reason = _Builder(quotient, quotient.orbits).build()
    quotient.journal.choose("clustering.clusters", int(np.sum(tree.parents < 0)), reason)
    return tree


@dataclass
class _Builder:
    quotient: Quotient
    orbits: Orbits
    doubtful: list[Array] = dataclasses.field(default_factory=list)
    """Orbits that were given to a structure for want of one of their own."""

    @property
    def smallest(self) -> int:
        """The fewest orbits of a structure below the top level. More seeds resolve a smaller share."""
        return max(10, round(math.sqrt(self.quotient.count) / 4))

    def build(self) -> tuple[Structures, str]:
        quotient, orbits = self.quotient, self.orbits
        is_chaotic = orbits.stability.regularity == CHAOTIC
        chaos = find_chaotic_sets(quotient, orbits, np.flatnonzero(is_chaotic)) if is_chaotic.any() else []
        chaos = self._absorb_strays(chaos)
        top: list[Node] = []
        layers: list[ChaoticSet] = []
        if not is_chaotic.all():
            regular = examine_regular(quotient, orbits, np.flatnonzero(~is_chaotic))
            attractors, families = self._group(regular, resonant=bool(orbits.follower.interval or chaos))
            top += descriptions.describe_attractors(regular, attractors, orbits)
            layers = [found for found in chaos if self._lodge_layer(regular, families, found)]
            top += [self._node(regular, family) for family in families]
        top += [
            descriptions.describe_chaos(found)
            for found in chaos
            if not any(found is layer for layer in layers)
        ]
        if moved := correct_basins(top, orbits):
            quotient.journal.warn(
                f"{moved:,} trajectories reach another attractor when integrated more accurately, as happens on a "
                "fractal basin boundary. They have that attractor's label, and a low confidence. For their averages "
                "to follow too, set system.accuracy = 1e-14."
            )
        top = self._arrange([node for node in top if len(node.all_rows()) >= FEWEST])

        tree = flatten(top, quotient.count)
        chance = confidence.estimate(quotient, orbits, tree, chaos)
        self._warn(top)
        for rows in self.doubtful:
            chance[rows] = np.minimum(chance[rows], 0.5)
        return dataclasses.replace(tree, confidence=chance), descriptions.in_words(top)

    def _absorb_strays(self, chaos: list[ChaoticSet]) -> list[ChaoticSet]:
        """Orbits that stuck to one place are part of a larger set that covers that place, or that they came from."""
        kept: list[ChaoticSet] = []
        for found in chaos:
            covering = [] if found.is_attractor else [is_part_of(found, other, self.orbits) for other in kept]
            if any(covering):
                host = kept[covering.index(True)]
                kept[covering.index(True)] = dataclasses.replace(host, rows=np.r_[host.rows, found.rows])
                self.doubtful.append(found.rows)
            else:
                kept.append(found)
        return kept

    def _group(self, regular: Regular, *, resonant: bool) -> tuple[list[Family], list[Family]]:
        """The regular attractors, and the families of tori that lie in no other."""
        labels = find_families(regular, self.orbits, self.quotient.journal, resonant=resonant)
        held = np.bincount(regular.cover.owners)
        attractors, families = [], []
        for label in range(labels.max() + 1):
            tori = np.flatnonzero(labels == label)
            family = Family(tori, int(regular.periods[tori[held[tori].argmax()]]))
            if np.average(regular.attracted[tori], weights=held[tori]) < 0.5:
                families.append(family)
            elif held[tori].sum() >= FEWEST:
                attractors.append(family)
        box = self.orbits.follower.box
        if self.orbits.follower.interval:
            families = join_rims(regular, families)
        if resonant and not box.discrete and box.dimension > 2:
            self._find_resonances(regular, families, held)
        return attractors, self._lodge_chains(regular, families, held)

    def _find_resonances(self, regular: Regular, families: list[Family], held: Array) -> None:
        """Among all tori that wind alike, as a wide resonance may have been set apart from those beside it."""
        by_winding: dict[tuple[float, ...], list[Family]] = {}
        for family in families:
            by_winding.setdefault(regular.windings[family.tori[0]], []).append(family)
        groups = [(alike, np.concatenate([each.tori for each in alike])) for alike in by_winding.values()]
        groups = [(alike, tori) for alike, tori in groups if held[tori].sum() >= 2 * self.smallest]
        if not groups:
            return
        measured = np.sort(np.concatenate([tori for _, tori in groups]))
        frequencies = resonances.frequencies_of(self.orbits, regular.cover.rows[measured])
        for alike, tori in groups:
            plateaus = resonances.find_plateaus(frequencies[np.searchsorted(measured, tori)])
            for family in alike:
                self._split_off(regular, family, tori, plateaus)

    def _split_off(
        self, regular: Regular, family: Family, tori: Array, plateaus: list[resonances.Plateau]
    ) -> None:
        """`plateaus` are among `tori`, which include the family's."""
        chains = []
        for plateau in plateaus:
            locked = np.intersect1d(tori[plateau.locked], family.tori)
            if len(locked) > 0.8 * len(family.tori):
                family.ratio = plateau.ratio
            elif len(locked) >= FEWEST:
                family.tori = np.setdiff1d(family.tori, locked)
                chains.append((Family(locked, family.period, ratio=plateau.ratio), plateau))
        for chain, plateau in chains:
            sides = np.zeros(len(regular.shapes))
            sides[tori] = plateau.sides
            beside = family.tori[regular.distances[np.ix_(chain.tori, family.tori)].min(axis=0).argmin()]
            family.guests.append(Guest(self._node(regular, chain), int(beside), chain.tori, sides))

    def _lodge_chains(self, regular: Regular, families: list[Family], held: Array) -> list[Family]:
        """Longest periods first, so that a chain has its own chains by the time that it finds its host."""
        families = sorted(families, key=lambda family: (-family.period, held[family.tori].sum()))
        top = []
        for place, family in enumerate(families):
            # Too few tori to be a family may be a stray part of one with the same period.
            is_stray = held[family.tori].sum() < FEWEST
            is_minor_resonance = (
                family.ratio is not None and held[family.tori].sum() < _MAIN_FEATURE * held.sum()
            )
            hosts = families[place + 1 :]
            if not (is_stray or is_minor_resonance):
                hosts = [other for other in hosts if other.period < family.period]
            # One or two curves that seem to wind past a chain are more likely sticky orbits.
            hosts = [each for each in hosts if each.period > 1 or held[each.tori].sum() >= FEWEST]
            found = find_host(regular, family, hosts)
            if found is None:
                top.append(family)
                continue
            host, beside = found
            node = self._node(regular, family, host.period)
            if host.period < family.period or is_minor_resonance:
                host.guests.append(Guest(node, beside, family.tori))
            else:
                host.guests += [Guest(Node("other", regular.cover.held_by(family.tori), {}), beside)]
                host.guests += [dataclasses.replace(guest, beside=beside) for guest in family.guests]
                self.doubtful.append(regular.cover.held_by(family.tori))
        return top

    def _lodge_layer(self, regular: Regular, families: list[Family], layer: ChaoticSet) -> bool:
        """A thin chaotic layer along the tori of one family lies within it. One along several parts them."""
        if layer.is_attractor:
            return False
        touching = []
        sampled = spread_out(layer.sampled, 16)
        for family in families:
            if family.period > 1 or len(family.rows(regular)) < max(len(layer.rows), self.smallest):
                continue
            between = self.quotient.between(sampled, regular.cover.rows[family.tori])
            torus = int(family.tori[np.median(between, axis=0).argmin()])
            shape = regular.shapes[torus]
            if shape.reach(layer.shape) < ALONGSIDE * shape.radius:
                touching.append((family, torus))
        if len(touching) != 1:
            return False
        family, torus = touching[0]
        # A layer round a wide chain lies along the tori on both sides of it, and along no single one.
        tori = Shape.union([regular.shapes[each] for each in family.tori])
        if not layer.shape.reach(tori) < ALONGSIDE * regular.shapes[torus].radius:
            return False
        family.guests.append(Guest(descriptions.describe_chaos(layer), torus))
        self.doubtful.append(layer.rows)
        return True

    def _node(self, regular: Regular, family: Family, host_period: int = 1) -> Node:
        node = descriptions.describe_family(regular, family, self.orbits.follower, host_period)
        split_into_bands(regular, family, node, self.smallest)
        return node

    def _arrange(self, top: list[Node]) -> list[Node]:
        """What is at the top level depends on how much of the picture it is."""
        count = self.quotient.count
        sizes = {node: len(node.all_rows()) for node in top}
        details = [node for node in top if node.kind != "attractor" and sizes[node] < _DETAIL * count]
        seas = [node for node in top if node.kind == "chaotic" and node not in details]
        if details and sum(sizes[sea] for sea in seas) > _MAIN_FEATURE * count:
            samples = [spread_out(sea.rows, 200) for sea in seas]
            owners = np.repeat(np.arange(len(seas)), [len(each) for each in samples])
            rows = np.array([node.all_rows()[0] for node in details])
            nearest = nearest_among(self.quotient, rows, np.concatenate(samples))[0]
            for node, owner in zip(details, owners[nearest], strict=True):
                seas[owner].children.append(node)
                self.doubtful.append(node.all_rows())
            top = [node for node in top if node not in details]
        largest = max(top, key=sizes.__getitem__, default=None)
        if largest is not None and sizes[largest] > (1 - _MAIN_FEATURE) * sum(sizes.values()):
            chain = next((child for child in largest.children if child.kind == "islands"), None)
            is_split = largest.kind == "tori" and not len(largest.rows)
            if is_split and chain is not None and len(chain.all_rows()) > _MAIN_FEATURE * count:
                return [node for node in top if node is not largest] + largest.children
        return top

    def _warn(self, top: list[Node]) -> None:
        for node in top:
            if node.evidence.get("attractor") == descriptions.UNSETTLED:
                self.doubtful.append(node.rows)
                self.quotient.journal.warn(
                    "Some orbits were still on their way to an attractor when the run ended, so there may be more "
                    "or fewer attractors than it seems. Give an averager.transient, or raise averager.max_time."
                )
            elif node.evidence.get("attractor") == descriptions.UNSTABLE:
                self.doubtful.append(node.rows)
                is_collapse = self.orbits.follower.box.discrete and 2 * len(node.rows) > self.quotient.count
                self.quotient.journal.warn(_COLLAPSED if is_collapse else _ON_A_SADDLE)
