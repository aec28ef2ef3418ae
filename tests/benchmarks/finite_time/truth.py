"""Which tracks are in a vortex, by rules that use the flow itself; and how labels are scored against that.

A truth is (N,): 1, 2, ... in a vortex, 0 in the background beyond doubt, and −1 where it cannot be decided.
"""

from dataclasses import dataclass

import contourpy
import numpy as np
from matplotlib.path import Path
from scipy import optimize, spatial

UNDECIDED = -1


def shortest(offsets, periods):
    """Offsets the short way round. A period of 0 marks an axis that does not wrap."""
    return offsets - np.multiply(periods, np.round(offsets / np.where(periods, periods, np.inf)))


def wrapped(points, periods):
    return points - np.multiply(periods, np.floor(points / np.where(periods, periods, np.inf)))


def farthest(tracks, centre, periods):
    """(N,) the greatest distance of each track from a moving centre (T, 2)."""
    return np.linalg.norm(shortest(tracks - centre, periods), axis=-1).max(axis=1)


def by_trapping(tracks, centres, inner, outer, periods):
    """In a vortex if always within `inner` of its centre, and background if ever beyond `outer` of every one."""
    truth = np.zeros(len(tracks), int)
    for label, (centre, near, far) in enumerate(zip(centres, inner, outer, strict=True), start=1):
        distances = farthest(tracks, centre, periods)
        truth[(distances < far) & (truth == 0)] = UNDECIDED
        truth[distances < near] = label
    return truth


def by_lavd(velocity, fine_tracks, nodes, times, periods, least_perimeter):
    """The tracks from every third of the `nodes` (X, Y, 2), and their truth by Haller and others' LAVD (2016).

    Vortices that are tiny or get torn are undecided, and so is what stays within 2.5 radii of any.
    """
    lavd = _lavd(velocity, fine_tracks[:, ::2], times[::2]).reshape(nodes.shape[:2])
    tracks = fine_tracks.reshape(*lavd.shape, -1, 2)[1::3, 1::3].reshape(-1, len(times), 2)
    truth = np.zeros(len(tracks), int)
    for peak, outline in _outermost_convex_contours(lavd, nodes, periods, least_perimeter):
        centre = fine_tracks[np.linalg.norm(fine_tracks[:, 0] - peak, axis=1).argmin()]
        radius = np.linalg.norm(outline - peak, axis=1).mean()
        truth[(farthest(tracks, centre, periods) < 2.5 * radius) & (truth == 0)] = UNDECIDED
        core = Path(outline - peak).contains_points(shortest(tracks[:, 0] - peak, periods))
        is_whole = core.sum() >= 12 and _growth(tracks[core], periods) < 1.5
        truth[core] = truth.max() + 1 if is_whole else UNDECIDED
    return tracks, truth


def _lavd(velocity, tracks, times, step=1e-4):
    """(N,) the time mean of the vorticity's distance from its spatial mean."""
    deviations = []
    for points, time in zip(tracks.transpose(1, 0, 2), times, strict=True):
        here = velocity(points, time)
        along_x, along_y = (velocity(points + offset, time) - here for offset in step * np.eye(2))
        vorticity = (along_x[:, 1] - along_y[:, 0]) / step
        deviations.append(abs(vorticity - vorticity.mean()))
    return np.mean(deviations, axis=0)


def _outermost_convex_contours(field, nodes, periods, least_perimeter):
    """(peak, outline) for each closed contour that is nearly convex, holds higher values, and is in no other."""
    pads = np.where(periods, np.array(field.shape) // 4, 0)
    field = np.pad(field, np.c_[pads, pads], mode="wrap")
    spacing = nodes[1, 1] - nodes[0, 0]
    corner = nodes[0, 0] - spacing * pads
    points, values = corner + spacing * np.indices(field.shape).reshape(2, -1).T, field.ravel()
    contours, found = contourpy.contour_generator(z=field.T), []
    for level in np.linspace(values.min(), values.max(), 102)[1:-1]:
        for outline in (corner + spacing * line for line in contours.lines(level)):
            if not _is_closed_and_convex(outline, least_perimeter):
                continue
            inside = np.flatnonzero(Path(outline).contains_points(points))
            peak = points[inside[values[inside].argmax()]]
            is_new = not any(Path(other).contains_point(peak) for _, other in found)
            if is_new and values[inside].mean() > level and (wrapped(peak, periods) == peak).all():
                found.append((peak, outline))
    return found


def _is_closed_and_convex(line, least_perimeter):
    if (
        len(line) < 8
        or (line[0] != line[-1]).any()
        or np.hypot(*np.diff(line, axis=0).T).sum() < least_perimeter
    ):
        return False
    area = abs(line[:-1, 0] @ line[1:, 1] - line[1:, 0] @ line[:-1, 1]) / 2
    return spatial.ConvexHull(line).volume <= 1.01 * area


def _growth(tracks, periods):
    """The greatest root-mean-square distance between these tracks, over the least."""
    first, second = np.random.default_rng(0).integers(len(tracks), size=(2, 500))
    squares = (shortest(tracks[first] - tracks[second], periods) ** 2).sum(axis=-1).mean(axis=0)
    return np.sqrt(squares.max() / squares.min())


@dataclass(frozen=True)
class Score:
    """How labels compare with a truth.

    Attributes
    ----------
    f1
        The mean F1 of the true vortices, each matched with a structure of its own.
    false
        How many structures are mostly background.
    """

    f1: float
    false: int

    @classmethod
    def of(cls, labels, truth):
        counts = np.zeros((truth.max() + 1, labels.max() + 2))
        np.add.at(counts, (truth[truth >= 0], labels[truth >= 0] + 1), 1)
        totals = counts.sum(axis=0) + counts.sum(axis=1)[:, None]
        f1 = (2 * counts / np.maximum(totals, 1))[1:, 1:]
        matched = f1[optimize.linear_sum_assignment(-f1)]
        false = sum((truth[labels == label] == 0).mean() > 0.5 for label in np.unique(labels[labels >= 0]))
        return cls(float(matched.sum() / truth.max()), int(false))
