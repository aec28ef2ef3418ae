"""How crowded the quotient is around each point, and how far its errors let the labels be trusted."""

import numpy as np
from scipy.special import erf

from ergoq.arrays import Array, Floats
from ergoq.interfaces.quotient import DENSE_UP_TO, NEIGHBORS, Quotient
from ergoq.neighbors import blocks, spread_out

_RIVALS = 500
# That only one structure was found is no proof that there is one: its parts may be closer than the errors.
_WITH_NO_RIVAL = 0.9
_COMPARED_STRUCTURES, _COMPARED_POINTS = 40, 50


def coherence_rank(count: int) -> int:
    """Which neighbour's distance measures coherence. A group with fewer members would go unnoticed."""
    return min(NEIGHBORS, max(1, count // 4))


def coherence(distances: Floats) -> Floats:
    """−log₁₀ of the distances to that neighbour. Points that coincide count as the nearest that do not."""
    apart = distances[distances > 0]
    return -np.log10(np.maximum(distances, apart.min() / 10 if len(apart) else 1e-16))


def reach(quotient: Quotient) -> Floats:
    """(N,) the distance to that neighbour; among very many points, to that neighbour in their sample."""
    if quotient._thinned is not None:
        sample, thinning = quotient._thinned
        return np.maximum(thinning.extend(reach(sample)), thinning.gaps)
    return quotient.neighbors(coherence_rank(quotient.count))[1].max(axis=1, initial=0)


def confidence(margins: Floats, errors: Floats, labels: Array) -> Floats:
    """The chance that a normal error of that size is less than half the margin to another structure."""
    with np.errstate(divide="ignore", invalid="ignore"):
        chance = erf(margins / 2 / errors / np.sqrt(2))
    return np.where((labels < 0) | (margins == 0), 0.0, np.where(np.isinf(margins), _WITH_NO_RIVAL, chance))


def margins(quotient: Quotient, labels: Array) -> Floats:
    """(N,) the distance to the nearest point of another structure; infinity if there is none."""
    if quotient._thinned is not None:
        sample, thinning = quotient._thinned
        # A point is nearer to a border than its centre by at most the distance between them.
        own = thinning.extend(margins(sample, labels[thinning.rows])) - thinning.gaps
        return np.where(labels == thinning.extend(labels[thinning.rows]), np.maximum(own, 0), 0.0)
    indices, distances = quotient.neighbors(NEIGHBORS)
    foreign = (labels[indices] != labels[:, None]) & (labels[indices] >= 0)
    nearest = np.where(foreign, distances, np.inf).min(axis=1, initial=np.inf)
    if labels.max() < 1:
        return np.full(quotient.count, np.inf)
    rivals = np.flatnonzero(labels >= 0)
    if quotient.count > DENSE_UP_TO:
        # Some points at the borders, some at large, and one of each of the larger structures.
        border = spread_out(rivals[np.isfinite(nearest[rivals])], _RIVALS)
        firsts = rivals[np.unique(labels[rivals], return_index=True)[1][:_RIVALS]]
        rivals = np.unique(np.r_[border, spread_out(rivals, _RIVALS), firsts])
    inner = np.flatnonzero(np.isinf(nearest))
    for block in blocks(len(inner), len(rivals)):
        rows = inner[block]
        other = labels[rows, None] != labels[rivals]
        nearest[rows] = np.where(other, quotient.between(rows, rivals), np.inf).min(axis=1)
    return nearest


def warn_of_unresolved_structures(quotient: Quotient, labels: Array, errors: Floats, remedy: str) -> None:
    """Warn if the centres of two structures are no further apart than their members' errors."""
    count = min(labels.max() + 1, _COMPARED_STRUCTURES)
    if count < 2 or np.isnan(errors).all():
        return
    members = [np.flatnonzero(labels == label) for label in range(count)]
    typical = np.array([np.median(np.nan_to_num(errors[rows])) for rows in members])
    rows = np.concatenate([spread_out(each, _COMPARED_POINTS) for each in members])
    shares = (labels[rows] == np.arange(count)[:, None]) / np.bincount(labels[rows])[:, None]
    # Mean squared distances exceed those between the centres by the structures' variances.
    means = shares @ quotient.between(rows, rows) ** 2 @ shares.T
    gaps = np.sqrt(np.maximum(means - (means.diagonal()[:, None] + means.diagonal()) / 2, 0))
    combined = np.hypot(typical[:, None], typical)
    first, second = np.nonzero(np.triu((gaps <= combined) & (combined > 0), 1))
    if len(first):
        a, b = min(zip(first, second, strict=True), key=lambda pair: gaps[pair] / combined[pair])
        others = f", nor are {len(first) - 1} other pair(s)" if len(first) > 1 else ""
        quotient.journal.warn(
            f"Structures {a} and {b} are no further apart ({gaps[a, b]:.2g}) than their errors "
            f"({combined[a, b]:.2g}){others}, so the division may be noise. {remedy}"
        )
