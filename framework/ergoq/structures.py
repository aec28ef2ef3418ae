"""Structures as a tree, with what is known of each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ergoq.arrays import Array, Floats

KINDS = ("attractor", "chaotic", "tori", "islands", "vortex", "other")


@dataclass(frozen=True)
class Motion:
    """Where S structures are at T times. Entries are NaN while a structure does not exist.

    Attributes
    ----------
    times : (T,)
        In the system's time.
    centres : (S, T, D)
        States.
    outlines : (S, T, P, 2)
        Closed polygons in the first two axes. P is 0 where there are none, as in three dimensions.
    """

    times: Floats
    centres: Floats
    outlines: Floats


@dataclass(frozen=True)
class Structures:
    """S structures among N trajectories. A structure holds its own trajectories and those of its children.

    Attributes
    ----------
    labels : (N,)
        The deepest structure that holds each trajectory, from 0 to S − 1; −1 for none.
    parents : (S,)
        The structure that each lies within; −1 at the top level.
    kinds : (S,)
        `attractor`, `chaotic`, `tori`, `islands`, `vortex` or `other`.
    evidence
        Further columns of `Result.structures`, each (S,) numbers or text: `period`, `description`, and any other.
    confidence : (N,), optional
        The chance that each label is right. Default: from the errors, and the distance to other structures.
    motion : optional
        The paths and outlines of structures that move.
    """

    labels: Array
    parents: Array
    kinds: Sequence[str]
    evidence: Mapping[str, Array] = field(default_factory=dict)
    confidence: Floats | None = None
    motion: Motion | None = None

    @classmethod
    def from_labels(cls, labels: Array, kind: str = "other") -> "Structures":
        """A tree of one level, from (N,) whole numbers with −1 for none."""
        names, numbers = np.unique(np.append(-1, labels), return_inverse=True)
        count = len(names) - 1
        return cls(numbers[1:] - 1, np.full(count, -1), [kind] * count)

    def lineage(self) -> Array:
        """(depth, S) each structure's ancestor at each depth from the top down; −1 below the structure itself."""
        upward = [np.arange(len(self.parents))]
        while (upward[-1] >= 0).any():
            if len(upward) > len(self.parents):
                raise ValueError("a structure is its own ancestor")
            upward.append(np.append(self.parents, -1)[upward[-1]])
        chains = np.array(upward)
        steps_up = (chains >= 0).sum(axis=0) - 1 - np.arange(max(1, len(chains) - 1))[:, None]
        return np.take_along_axis(chains, steps_up.clip(min=-1), axis=0)

    def top_labels(self) -> Array:
        """(N,) the top-level structure that holds each trajectory; −1 for none."""
        return np.append(self.lineage()[0], -1)[self.labels]

    def sizes(self) -> Array:
        """(S,) how many trajectories each structure holds, its children's included."""
        own = np.bincount(self.labels[self.labels >= 0], minlength=len(self.parents))
        sizes = np.zeros(len(own) + 1, int)
        for ancestors in self.lineage():
            np.add.at(sizes, ancestors, own)
        return sizes[:-1]
