"""Coherent vortices in finite records and aperiodic flows."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from ergoq import (
    Array,
    Clusterer,
    Context,
    Duration,
    Embedded,
    InputError,
    Quotient,
    StateSpace,
    Structures,
    Trajectories,
    suggest,
)

_MOST_POSITIONS = 2**28
_FEWEST_SNAPSHOTS = 5
_WELL_RESOLVED = 20


class Vortices(Clusterer):
    """Sets of tracks that stay about a moving centre and go round it. The rest is background.

    It works on the positions at common times, not on the averages, so every observer gets the same labels.
    """

    kind: Literal["vortices"] = "vortices"
    plane: Annotated[list[str], Field(min_length=2, max_length=2)] | None = None
    """In a space of more than two axes, the two that vortices turn in, such as ["x", "y"] for upright columns.
    Default: longitude and latitude, if there are such."""
    shortest_life: Duration | None = None
    """The shortest span of time that is searched. Default: a sixteenth of the record, or more above 50,000
    trajectories."""
    min_circuits: PositiveFloat = 50.0
    """The evidence that a vortex needs: its members, less the tracks that intrude, times its turns."""

    def check(self, context: Context) -> None:
        space = context.system.space()
        self._axes(space)
        if (
            self.shortest_life is not None
            and not space.duration(self.shortest_life, "clustering.shortest_life") > 0
        ):
            raise InputError(
                f"clustering.shortest_life: expected a positive time, got {self.shortest_life!r}"
            )

    def cluster(self, quotient: Quotient, embedded: Embedded) -> Array:
        return self.structures(quotient, embedded).top_labels()

    def structures(self, quotient: Quotient, embedded: Embedded) -> Structures:
        from ergoq_plugins.clusterers.vortex_search.description import as_structures
        from ergoq_plugins.clusterers.vortex_search.sampling import sample
        from ergoq_plugins.clusterers.vortex_search.search import find_vortices

        trajectories, journal = quotient.trajectories, quotient.journal
        if trajectories is None or len(trajectories.common_times(100)) < _FEWEST_SNAPSHOTS:
            reason = f"a vortex shows only in positions at {_FEWEST_SNAPSHOTS} or more times"
            journal.choose("clustering.clusters", 0, reason)
            return Structures.from_labels(np.full(quotient.count, -1))
        space = trajectories.system.space()
        record, chart = sample(trajectories, self._axes(space), self._shortest_life(trajectories))
        if chart.factors[1] != 1:
            first, second = (space.names[axis] for axis in chart.axes)
            reason = f"the axes seem to have unlike units, so {second} is multiplied by this to compare it with {first}"
            journal.choose("clustering.axis_ratio", float(chart.factors[1]), reason)
        found = as_structures(find_vortices(record, self.min_circuits), record, chart, trajectories)
        journal.choose("clustering.clusters", len(found.parents), _reason(found, trajectories))
        if len(found.parents) and abs(found.evidence["rotation"]).max() * record.lag > 1 / 4:
            journal.warn(
                "A vortex turns by over a quarter between two samples, so its rate and sense of rotation may be "
                "wrong. Sample the tracks more often."
            )
        if len(found.parents) and found.sizes().max() < _WELL_RESOLVED:
            journal.warn(
                f"No vortex holds more than {found.sizes().max()} tracks, so others that are as large may have been "
                "missed. Use more trajectories, or seed a smaller region."
            )
        return found

    def _axes(self, space: StateSpace) -> list[int]:
        names = space.names
        if self.plane is None:
            if space.dimension == 2 or space.geographic:
                return [0, 1]
            raise InputError(
                f"clustering.plane: vortices are sought in two axes, and the system has {', '.join(names)}. "
                'Name two, or use clustering.kind = "seba" or "invariant_sets".'
            )
        for name in self.plane:
            if name not in names:
                raise InputError(f"clustering.plane: the system has no axis {name!r}. {suggest(name, names)}")
        axes = sorted({names.index(name) for name in self.plane})
        if len(axes) < 2 or (space.geographic and axes != [0, 1]):
            wanted = (
                f"{names[0]} and {names[1]}, which span the sphere"
                if space.geographic
                else "two different axes"
            )
            raise InputError(f"clustering.plane: expected {wanted}, got {', '.join(self.plane)}")
        return axes

    def _shortest_life(self, trajectories: Trajectories) -> float | None:
        if self.shortest_life is None:
            return None
        life = trajectories.system.space().duration(self.shortest_life, "clustering.shortest_life")
        # A span takes 12 to 24 snapshots.
        least = 24 * len(trajectories.indices) * (trajectories.end - trajectories.start) / _MOST_POSITIONS
        if life < least:
            raise InputError(
                f"clustering.shortest_life: {life:g} would take more memory than is allowed. Raise it to "
                f"{least:.3g}, or use fewer trajectories or a shorter record."
            )
        return max(life, trajectories.step)


def _reason(found: Structures, trajectories: Trajectories) -> str:
    from ergoq_plugins.clusterers.overlap import Overlap, period_in_words, ragged_tracks

    space = trajectories.system.space()
    if len(found.parents):
        period = period_in_words(space, trajectories.start, trajectories.end)
        reason = f"vortices: sets that stay together and turn, in the record {period}; the rest is background"
    else:
        overlap = Overlap.of(trajectories)
        reason = overlap.objection() or (
            f"no set of tracks stays together while it turns, {overlap.period}. Smaller vortices need more "
            'tracks; to group tracks by where they spend their time, set clustering.kind = "invariant_sets"'
        )
    if (ragged := ragged_tracks(trajectories)).any():
        reason += (
            f". {ragged.sum():,} track(s) cover only part of the record, and are compared where they overlap"
        )
    if space.geographic and space.dimension > 2:
        reason += f". Only {space.names[0]} and {space.names[1]} were used"
    return reason
