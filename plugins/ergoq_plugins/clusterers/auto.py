"""The default clustering."""

import dataclasses
from typing import Literal

import numpy as np

from ergoq import Array, Clusterer, Embedded, Quotient, Structures, Trajectories
from ergoq_plugins.averagers.aperiodic import is_aperiodic_fluid
from ergoq_plugins.clusterers.invariant_sets import InvariantSets
from ergoq_plugins.clusterers.vortices import Vortices

_COUNT = "clustering.clusters"


class Auto(Clusterer):
    """`vortices` for finite records and aperiodic flows on a surface, and else `invariant_sets`."""

    kind: Literal["auto"] = "auto"

    def cluster(self, quotient: Quotient, embedded: Embedded) -> Array:
        return self.structures(quotient, embedded).top_labels()

    def structures(self, quotient: Quotient, embedded: Embedded) -> Structures:
        trajectories = quotient.trajectories
        if trajectories is None or quotient.limit or not _has_no_invariant_sets(trajectories):
            return InvariantSets().structures(quotient, embedded)
        system, space = trajectories.system, trajectories.system.space()
        if not space.geographic and (space.dimension != 2 or system.observed_space().names != space.names):
            return _from_the_quotient(quotient, embedded, trajectories)
        vortices = Vortices().structures(quotient, embedded)
        if len(vortices.parents) or space.end is not None:
            return vortices
        if is_aperiodic_fluid(system, trajectories.initial_states, 8 * trajectories.step):
            return vortices
        # Equations that do not keep areas may have attractors.
        return InvariantSets().structures(quotient, embedded)


def _has_no_invariant_sets(trajectories: Trajectories) -> bool:
    space = trajectories.system.space()
    return not (space.autonomous or space.period or space.discrete)


def _from_the_quotient(quotient: Quotient, embedded: Embedded, trajectories: Trajectories) -> Structures:
    """The groups of the averages, where vortices are not sought, and if the record can show any."""
    from ergoq_plugins.clusterers.overlap import Overlap, ragged_tracks

    journal, space = quotient.journal, trajectories.system.space()
    overlap = Overlap.of(trajectories)
    # Only in a fluid must tracks move past each other, and on a line they cannot.
    if space.dimension == 3 and space.end is not None and overlap.neighbours_kept > 0 and overlap.objection():
        journal.choose(_COUNT, 0, str(overlap.objection()))
        return Structures.from_labels(np.full(quotient.count, -1))
    found = InvariantSets().structures(quotient, embedded)
    reason = (
        f"{journal.choices.get(_COUNT, {}).get('reason', 'groups')}. These are from the time averages "
        f"{overlap.period}, and depend on the observer: vortices are sought in two axes only"
    )
    if space.dimension > 2:
        reason += ', which clustering.kind = "vortices" lets you name'
    if (ragged := ragged_tracks(trajectories)).any():
        journal.warn(
            f"{ragged.sum():,} of {quotient.count:,} tracks cover only part of the record {overlap.period}. "
            "Averages over different times differ for that alone, so those tracks have no label. Narrow system.start "
            'and system.end; or, if the system is steady, set clustering.kind = "invariant_sets".'
        )
        confidence = None if found.confidence is None else np.where(ragged, 0, found.confidence)
        found = dataclasses.replace(found, labels=np.where(ragged, -1, found.labels), confidence=confidence)
    labels = found.top_labels()
    journal.choose(_COUNT, len(np.unique(labels[labels >= 0])), reason)
    return found
