"""Puts each island chain below the family of tori that it lies in, and splits that family into bands."""

import dataclasses
from dataclasses import dataclass, field
from fractions import Fraction

import networkx as nx
import numpy as np

from ergoq.analysis.invariant_sets import shapes
from ergoq.analysis.invariant_sets.families import ALONGSIDE, spanning_edges
from ergoq.analysis.invariant_sets.nodes import Node
from ergoq.analysis.invariant_sets.regular import FEWEST, Regular
from ergoq.arrays import Array, Floats

_HOSTS_TRIED, _EDGES_TRIED = 3, 6


@dataclass(eq=False)
class Family:
    """Tori that are nested round one periodic orbit.

    Attributes
    ----------
    tori
        Its representatives.
    period
        Its number of islands.
    guests
        What lies among its tori.
    ratio
        For a resonance of a flow, that of its frequencies.
    """

    tori: Array
    period: int
    guests: list["Guest"] = field(default_factory=list)
    ratio: Fraction | None = None

    def rows(self, regular: Regular) -> Array:
        return np.concatenate(
            [regular.cover.held_by(self.tori), *(guest.node.all_rows() for guest in self.guests)]
        )


@dataclass(frozen=True)
class Guest:
    """A chain or a chaotic layer within a family.

    Attributes
    ----------
    node
    beside
        The family's representative that is nearest to it.
    tori
        A chain's own representatives.
    sides : (R,), optional
        The sign tells on which side of the chain a representative is, where the frequencies say so.
    """

    node: Node
    beside: int
    tori: Array | None = None
    sides: Floats | None = None


def join_rims(regular: Regular, families: list[Family]) -> list[Family]:
    """In a map, a wide chain leaves a wide gap between an island's core and its rim. They are one family all the same.

    A rim has one family of its own period within it, with the same centre. Round several, it is a family apart.
    """
    alike: dict[tuple, list[Family]] = {}
    for family in families:
        winding = regular.windings[family.tori[0]]
        if shapes.WINDS not in winding and len(family.tori) >= FEWEST:
            alike.setdefault((family.period, winding), []).append(family)
    joined = []
    for group in alike.values():
        group.sort(key=lambda family: _size(regular, family))
        for place, rim in enumerate(group):
            innermost = min((regular.shapes[torus] for torus in rim.tori), key=lambda shape: shape.radius)
            offsets = {
                core: _offset(regular, core, innermost) for core in group[:place] if core not in joined
            }
            within = [core for core, offset in offsets.items() if offset < 1.5 * innermost.radius]
            if len(within) == 1 and 2 * offsets[within[0]] < _size(regular, within[0]) < innermost.radius:
                rim.tori = np.union1d(rim.tori, within[0].tori)
                joined += within
    return [family for family in families if family not in joined]


def _offset(regular: Regular, family: Family, shape: shapes.Shape) -> float:
    """From the centre of one of the shape's islands to the nearest of the family's."""
    centres = regular.shapes[family.tori[0]].islands.mean(axis=0)
    return float(np.linalg.norm(centres - shape.islands.mean(axis=0)[0], axis=1).min())


def find_host(regular: Regular, chain: Family, others: list[Family]) -> tuple[Family, int] | None:
    """The family that `chain` lies in or just outside, and its nearest representative.

    The chain's period is a multiple of its host's, and it goes round the periodic axes with it. Of several hosts the
    one with the most islands is the innermost. One that is in step with the chain goes before one that winds past it.
    """
    options, winding = [], regular.windings[chain.tori[0]]
    for host in others:
        if host is chain or chain.period % host.period:
            continue
        between = regular.distances[np.ix_(chain.tori, host.tori)]
        own, torus = np.unravel_index(between.argmin(), between.shape)
        theirs = regular.windings[host.tori[torus]]
        if all(
            abs(a - b) < 1e-9 or (b == shapes.WINDS and host.period < chain.period)
            for a, b in zip(winding, theirs, strict=False)
        ):
            rank = (-host.period, theirs.count(shapes.WINDS))
            options.append((rank, between.min(), int(chain.tori[own]), int(host.tori[torus]), host))
    tried: dict[tuple[int, int], int] = {}
    for rank, _, own, torus, host in sorted(options, key=lambda option: option[:2]):
        tried[rank] = tried.get(rank, 0) + 1
        # Without more islands than the host to speak for it, a chain must lie closer.
        allowed = _size(regular, host) * (1 if chain.period > host.period else ALONGSIDE)
        if tried[rank] <= _HOSTS_TRIED and regular.shapes[own].reach(regular.shapes[torus]) < allowed:
            return host, torus
    return None


def _size(regular: Regular, family: Family) -> float:
    return max(regular.shapes[torus].radius for torus in family.tori)


def split_into_bands(regular: Regular, family: Family, node: Node, smallest: int) -> None:
    """Fill in the rows and children of the family's `node`. Nothing with under `smallest` orbits gets a node."""
    edges = spanning_edges(regular.distances[np.ix_(family.tori, family.tori)])
    line = nx.Graph(family.tori[np.array(edges, dtype=int).reshape(-1, 2)].tolist())
    line.add_nodes_from(family.tori.tolist())
    is_ordered = _is_a_line(line)
    sizes = {guest.node: len(guest.node.all_rows()) for guest in family.guests}
    held = np.bincount(regular.cover.owners, minlength=len(regular.shapes))

    pending = [(node, line, sorted(family.guests, key=lambda guest: -sizes[guest.node]))]
    while pending:
        region, tori, guests = pending.pop()
        chain = next(
            (guest for guest in guests if guest.tori is not None and sizes[guest.node] >= smallest), None
        )
        if chain is None:
            region.add(regular.cover.held_by(np.array(list(tori))))
            for guest in guests:
                if sizes[guest.node] >= smallest:
                    region.children.append(guest.node)
                else:
                    region.add(guest.node.all_rows())
            continue
        region.children.append(chain.node)
        if is_ordered and (edge := _edge_across(regular, tori, chain)):
            tori.remove_edge(*edge)
        for side in nx.connected_components(tori):
            own = [guest for guest in guests if guest is not chain and guest.beside in side]
            band = region
            if held[list(side)].sum() + sum(sizes[guest.node] for guest in own) >= smallest:
                band = _band(regular, side, chain.node, node)
                region.children.append(band)
            pending.append((band, tori.subgraph(side).copy(), own))


def _is_a_line(tree: nx.Graph) -> bool:
    """Tori that depend on two parameters or more have no order, and a chain does not part them."""
    end = list(nx.single_source_shortest_path_length(tree, next(iter(tree))))[-1]
    return 2 * (max(nx.single_source_shortest_path_length(tree, end).values()) + 1) >= len(tree)


def _edge_across(regular: Regular, tori: nx.Graph, chain: Guest) -> tuple[int, int] | None:
    """The two neighbouring tori that the chain lies between; None if it lies beyond them all."""
    assert chain.tori is not None
    edges = np.array(list(tori.edges), dtype=int).reshape(-1, 2)
    to_ends = regular.distances[chain.tori][:, edges]
    detours = (to_ends.sum(axis=2) - regular.distances[edges[:, 0], edges[:, 1]]).min(axis=0)
    if chain.sides is not None:
        detours[chain.sides[edges].prod(axis=1) >= 0] = np.inf
    options = [
        edge for edge in np.argsort(detours, kind="stable")[:_EDGES_TRIED] if np.isfinite(detours[edge])
    ]
    if chain.sides is None:
        options = [edge for edge in options if _lies_between(regular, chain.tori[0], *edges[edge])]
    # An orbit of the chain that was taken for a torus hangs from the line by an edge of its own.
    for edge in (tuple(edges[option].tolist()) for option in options):
        rest = nx.restricted_view(tori, [], [edge])
        if all(len(nx.single_source_shortest_path_length(rest, end, cutoff=3)) > 3 for end in edge):
            return edge
    return tuple(edges[options[0]].tolist()) if options else None


def _lies_between(regular: Regular, chain: int, first: int, second: int) -> bool:
    """Whether, seen from most of the chain's points, the two tori are in opposite directions."""
    points, ends = regular.shapes[chain].probes, [regular.shapes[end].places for end in (first, second)]
    one, other = (places[shapes.nearest(points, places)[0]] - points for places in ends)
    return bool(np.mean(np.einsum("pe,pe->p", one, other) < 0) > 0.6)


def _band(regular: Regular, tori: set[int], chain: Node, family: Node) -> Node:
    period = chain.evidence["period"]
    evidence = {
        "description": f"a band of tori beside a chain of period {period}",
        "radius": float(np.median([regular.shapes[torus].radius for torus in tori])),
    }
    return dataclasses.replace(family, kind="tori", rows=np.empty(0, int), evidence=evidence, children=[])
