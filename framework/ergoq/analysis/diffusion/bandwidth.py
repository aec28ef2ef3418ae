"""Rules for the bandwidth. Each sets a radius r, the kernel's standard deviation, and so h = r²/2."""

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.quotient import DENSE_UP_TO, Quotient
from ergoq.neighbors import search_exactly, spread_out

_NEIGHBORS = 10
# A point is suspect if its neighbours are this many times further away than those of 95% of the points.
_ISOLATION = 3
# Ten coordinates cannot show detail finer than this share of the quotient's size.
_FINEST = 0.01


def paper_rule(quotient: Quotient, neighbors: int) -> tuple[float, str]:
    """The least bandwidth whose radius holds so many neighbours of every point, and the reason."""
    neighbors, everything = min(neighbors, quotient.count - 1), np.arange(quotient.count)
    radius = _widest(quotient, everything, neighbors)
    if radius > 0:
        return radius**2 / 2, f"the paper's rule: every point has {neighbors} neighbours within √(2h)"
    return _or_any(
        _FINEST * _size(quotient, everything), quotient
    ), "every point coincides with its neighbours"


def robust_rule(quotient: Quotient) -> tuple[float, str, Array]:
    """The paper's rule without the outliers, and no finer than is useful; the reason; the other points."""
    neighbors, everything = min(_NEIGHBORS, max(1, quotient.count // 4)), np.arange(quotient.count)
    reach = _reach(quotient, neighbors)
    suspect = reach > _ISOLATION * np.quantile(reach, 0.95, method="lower")
    # A group that is far from the rest, even by its own spacing, is a rare structure and not a scattering.
    rows = np.flatnonzero(suspect)
    gaps = quotient.between(rows, spread_out(everything[~suspect], 1000)).min(axis=1)
    suspect[rows[gaps > _ISOLATION * reach[rows]]] = False
    trusted = everything[~suspect]
    radii = {
        f"every point has {neighbors} neighbours within √(2h)": _widest(quotient, trusted, neighbors),
        f"√(2h) is {_FINEST:.0%} of the quotient's size": _FINEST * _size(quotient, trusted),
    }
    if quotient.limit and quotient.errors is not None:
        radii["√(2h) is the typical error"] = float(np.median(np.nan_to_num(quotient.errors)))
    reason = max(radii, key=radii.__getitem__)
    outlying = suspect & (reach > radii[reason])
    if outlying.any():
        reason += f", apart from {outlying.sum():,} outlier(s), which take their coordinates from the others"
    return _or_any(radii[max(radii, key=radii.__getitem__)], quotient), reason, everything[~outlying]


def _reach(quotient: Quotient, neighbors: int) -> Floats:
    return quotient.neighbors(neighbors)[1].max(axis=1, initial=0)


def _widest(quotient: Quotient, rows: Array, neighbors: int) -> float:
    """The greatest distance from any of `rows` to its last neighbour."""
    reach = _reach(quotient, neighbors)[rows]
    if quotient.count <= DENSE_UP_TO:
        return float(reach.max())
    # A quick search can only overstate, so the widest few are searched in full until the rest cannot matter.
    widest = 0.0
    for some in np.array_split(np.argsort(-reach)[:1024], 32):
        if not len(some) or reach[some[0]] <= widest * (1 + 1e-9):
            break
        widest = max(widest, search_exactly(quotient.between, quotient.count, rows[some], neighbors)[1].max())
    return float(widest)


def _size(quotient: Quotient, rows: Array) -> float:
    sample = spread_out(rows, 300)
    return float(np.quantile(quotient.between(sample, sample), 0.95))


def _or_any(radius: float, quotient: Quotient) -> float:
    """The bandwidth for a radius. Where nearly all points coincide, any that parts the others will do."""
    if radius == 0:
        radius = _FINEST * quotient.between(np.arange(1), np.arange(quotient.count)).max() or 1.0
    return radius**2 / 2
