"""Structures from the gaps in the quotient alone, for trajectories that cannot be followed further."""

import numpy as np

from ergoq.analysis.skeleton.reduction import skeletonise
from ergoq.interfaces.embedding import Embedded
from ergoq.interfaces.quotient import Quotient
from ergoq.structures import Structures


def separate_by_gaps(quotient: Quotient, embedded: Embedded) -> tuple[Structures, str]:
    """A tree of one level, and what it is in words."""
    skeleton = skeletonise(quotient, embedded)
    labels, count = skeleton.pieces, int(skeleton.pieces.max()) + 1
    if count == 1 and quotient.limit and skeleton.graph.number_of_edges() > 1:
        labels, reason = skeleton.branches, "families of orbits that meet at a junction"
    elif count > 1 and quotient.limit:
        reason = "groups with gaps between them that neither sampling nor errors explain"
    elif count > 1:
        reason = "groups that are far denser in the quotient than what lies between them"
    elif quotient.count < 10:
        reason = "too few trajectories to tell separate sets from a continuum"
    elif skeleton.graph.number_of_edges():
        reason = "a continuum: the averages change gradually from one trajectory to the next"
    elif quotient.limit and _is_within_errors(quotient):
        reason = "all averages agree within their errors: a single ergodic set"
    else:
        reason = "no separate groups were found, though the members differ in their averages"
    return Structures.from_labels(labels), reason


def _is_within_errors(quotient: Quotient) -> bool:
    rows = np.arange(0, quotient.count, quotient.count // 200 + 1)
    errors = 0.0 if quotient.errors is None else float(np.median(np.nan_to_num(quotient.errors)))
    return bool(np.median(quotient.between(rows, rows)) <= 5 * max(errors, quotient.resolution))
