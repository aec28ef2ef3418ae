"""Finds the small groups of tracks that may be the cores of vortices."""

import numpy as np

from ergoq import Array, Floats
from ergoq_plugins.clusterers.vortex_search.growth import FEWEST
from ergoq_plugins.clusterers.vortex_search.record import WINDOWS, Record, Span
from ergoq_plugins.clusterers.vortex_search.surfaces import mean_of_known

_STRIDES = (1, 12)
"""Cores are sought about every track, and ones 12 times as large about every 12th: noise hides the small."""
_LOOSEST = 2.0
"""How far a core may spread, over the distance to twice as many neighbours at one time."""
_TRACKS_AT_ONCE = 2048


def find_cores(span: Span, rows: Array, turns: float) -> list[Array]:
    """Groups about some of `rows` that stay together and turn so many times: small first, then tight first."""
    record, middle = span.record, (span.first + span.last) // 2
    rows = rows[record.present[rows, middle]]
    least_spin = 2 * np.pi * turns / span.duration
    cores: list[Array] = []
    loosenesses: list[float] = []
    for stride in _STRIDES:
        if record.present[:, middle].sum() < FEWEST * stride:
            break
        for first in range(0, len(rows), _TRACKS_AT_ONCE):
            some = rows[first : first + _TRACKS_AT_ONCE : stride]
            found, spreads = _cores_about(span, middle, some, FEWEST * stride, least_spin)
            cores.extend(found)
            loosenesses.extend(spreads)
    return [cores[each] for each in np.lexsort((loosenesses, [len(core) for core in cores]))]


def _cores_about(span: Span, middle: int, rows: Array, size: int, least_spin: float) -> tuple[Array, Floats]:
    """Cores (K, size), each with its looseness."""
    record, snapshots = span.record, span.spread(WINDOWS + 1)
    near = record.nearest(middle, record.points[rows, middle], 2 * size)
    # One snapshot rules out most tracks, at a fraction of the cost. An unknown spin rules out none.
    kept = ~(abs(_spins(record, near, np.array([middle]))[:, 0]) < least_spin / 2)
    rows, near = rows[kept], near[kept]

    def squared_distances(others: Array, when: Array) -> Floats:
        own = record.points[rows[:, None, None], when]
        vectors = record.surface.moves(own, record.points[others[..., None], when])
        return mean_of_known(np.einsum("...e,...e->...", vectors, vectors), axis=2)

    spreads = squared_distances(near, snapshots)
    spreads[np.isnan(spreads) | ~span.lasting[near]] = np.inf
    order = np.argsort(spreads, axis=1, kind="stable")[:, :size]
    cores, spreads = (
        np.take_along_axis(near, order, axis=1),
        np.take_along_axis(spreads, order, axis=1)[:, -1],
    )
    spacings = squared_distances(near[:, -1:], np.array([middle]))[:, 0]
    tight = spreads < _LOOSEST**2 * spacings
    cores, loosenesses = cores[tight], np.sqrt(spreads[tight] / spacings[tight])

    spins = _spins(record, cores, snapshots)
    means = mean_of_known(spins, axis=1)
    # Noise turns a group to and fro. A steady turn is at least half as large as its changes.
    changes = np.nan_to_num(mean_of_known(abs(np.diff(spins, axis=1)), axis=1))
    turning = abs(means) >= np.maximum(least_spin, changes / 2)
    return cores[turning], loosenesses[turning]


def _spins(record: Record, groups: Array, snapshots: Array) -> Floats:
    """(n, S) the rate at which each group (n, K) turns. Its first track serves as the origin of its map."""
    origins, tracks = record.points[groups[:, :1, None], snapshots], (groups[..., None], snapshots)
    before = record.surface.offsets(record.points[tracks], origins)
    after = before + record.surface.components(record.moves[tracks], origins)
    before = np.where(np.isnan(after), np.nan, before)
    before, after = (each - mean_of_known(each, axis=1)[:, None] for each in (before, after))
    turned = np.nansum(after * before.conj(), axis=1) * np.exp(
        -1j * record.lag * record.common_spin[snapshots]
    )
    return np.where(turned == 0, np.nan, np.angle(turned)) / record.lag
