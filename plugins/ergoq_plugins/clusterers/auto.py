"""The default clustering."""

import dataclasses
from typing import Literal

import numpy as np

from ergoq import Array, Clusterer, Embedded, Quotient, Structures, Trajectories
from ergoq_plugins.averagers.aperiodic import is_aperiodic_fluid
from ergoq_plugins.clusterers.invariant_sets import InvariantSets
from ergoq_plugins.clusterers.vortices import Vortices

_COUNT = "clustering.clusters"
_NEARLY_ALL = 0.8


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
        if len(vortices.parents):
            return vortices
        if space.end is not None:
            return _of_a_steady_system(quotient, embedded, trajectories) or vortices
        if is_aperiodic_fluid(system, trajectories.initial_states, 8 * trajectories.step):
            return vortices
        # Equations that do not keep areas may have attractors.
        return InvariantSets().structures(quotient, embedded)


def _has_no_invariant_sets(trajectories: Trajectories) -> bool:
    space = trajectories.system.space()
    return not (space.autonomous or space.period or space.discrete)


def _of_a_steady_system(
    quotient: Quotient, embedded: Embedded, trajectories: Trajectories
) -> Structures | None:
    """The groups of the averages, if the tracks are recurrent and fall into two or more."""
    from ergoq_plugins.clusterers.overlap import period_in_words, ragged_tracks
    from ergoq_plugins.clusterers.recurrence import are_recurrent

    if ragged_tracks(trajectories).mean() > 1 - _NEARLY_ALL or not are_recurrent(trajectories):
        return None
    # A journal of its own, since nothing is said of groups that are not used.
    journal = dataclasses.replace(quotient.journal, choices={}, warnings=[])
    found = InvariantSets().structures(dataclasses.replace(quotient, journal=journal), embedded)
    labels = found.top_labels()
    count = len(np.unique(labels[labels >= 0]))
    if count < 2 or np.mean(labels >= 0) < _NEARLY_ALL:
        return None
    period = period_in_words(trajectories.system.space(), trajectories.start, trajectories.end)
    reason = (
        f"groups of the time averages {period}. No vortex was found, but each track keeps to a region, as in a "
        "steady system"
    )
    quotient.journal.choose(_COUNT, count, reason)
    return found


def _from_the_quotient(quotient: Quotient, embedded: Embedded, trajectories: Trajectories) -> Structures:
    """The groups of the averages, where vortices are not sought, and if the record can show any."""
    from ergoq_plugins.clusterers.overlap import Overlap, ragged_tracks

    journal, space = quotient.journal, trajectories.system.space()
    overlap = Overlap.of(trajectories)
    # Only in a fluid must tracks move past each other, and on a line they cannot.
    if space.dimension == 3 and space.end is not None and overlap.neighbours_kept > 0 and overlap.objection():
        journal.choose(_COUNT, 0, str(overlap.objection()))
        nothing = Structures.from_labels(np.full(quotient.count, -1))
        return _of_a_steady_system(quotient, embedded, trajectories) or nothing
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
