"""The centres, paths and outlines of structures that move, as places in a picture."""

import numpy as np

from ergoq.arrays import Floats
from ergoq.structures import Motion
from ergoq.views.geometry.frame import Frame
from ergoq.views.geometry.selection import Selection

# Among more vortices than this, those of other times are left out, paths and all.
_FEW = 20
_NO_MOTION = Motion(np.zeros(1), np.zeros((0, 1, 2)), np.zeros((0, 1, 0, 2)))


class Moving:
    """The moving structures of a selection.

    Attributes
    ----------
    numbers
        Those that are shown.
    index
        Of the motion's time that is nearest to the picture's. None if the picture has no one time, as of tracks.
    """

    def __init__(self, selection: Selection) -> None:
        result, self._frame = selection.result, selection.frame
        suits = selection.source != "orbits" and selection.plane is None
        self._motion = motion = result.motion if suits and result.motion is not None else _NO_MOTION
        self._exists = np.isfinite(motion.centres[..., 0])
        asked = selection.tree.covers(
            range(len(motion.centres)) if selection.structures is None else selection.structures
        )
        self.numbers = np.flatnonzero(self._exists.any(axis=1) & asked[: len(self._exists)]).tolist()
        misses = abs(motion.times - (result.space.start if selection.time is None else selection.time))
        self.index = None if selection.source == "tracks" else int(misses.argmin())

    def centres(self) -> dict[int, Floats]:
        places = {
            number: self._frame.place(self._motion.centres[number, [index]])[0]
            for number, index in self._moments().items()
        }
        return {
            number: place
            for number, place in places.items()
            if (abs(self._frame.to_unit(place) - 0.5) <= 0.5).all()
        }

    def paths(self) -> dict[int, Floats]:
        paths = {}
        for number in self.numbers if self.index is None else self._moments():
            points = self._frame.chart(self._motion.centres[number])
            breaks = np.flatnonzero(self._frame.crosses_seam(points[:-1], points[1:])) + 1
            paths[number] = np.insert(self._frame.bend(points), breaks, np.nan, axis=0)
        return paths

    def outlines(self) -> tuple[dict[int, Floats], dict[int, Floats]]:
        """Of those that exist at the picture's time, and of the others at their birth or death."""
        present: dict[int, Floats] = {}
        absent: dict[int, Floats] = {}
        for number, index in self._moments().items():
            corners = self._motion.outlines[number, index]
            if self._frame.in_first_two_axes and np.isfinite(corners).any():
                states = np.repeat(self._motion.centres[number, index, None], len(corners), axis=0)
                states[:, :2] = corners
                (present if index == self.index else absent)[number] = _with_copies(
                    self._frame, self._frame.place(states)
                )
        return present, absent

    def _moments(self) -> dict[int, int]:
        """For each structure to draw, the index of the time in its life that is nearest to the picture's."""
        if self.index is None:
            return {}
        moments = {}
        for number in self.numbers:
            life = np.flatnonzero(self._exists[number])
            nearest = int(life[abs(life - self.index).argmin()])
            if nearest == self.index or len(self.numbers) <= _FEW:
                moments[number] = nearest
        return moments


def _with_copies(frame: Frame, ring: Floats) -> Floats:
    """An outline that sticks out of a periodic axis comes back in on the other side."""
    for axis in np.flatnonzero(frame.box.periodic):
        lower, upper = frame.bounds[:, axis]
        turns = int(np.nanmin(ring[:, axis]) < lower) - int(np.nanmax(ring[:, axis]) > upper)
        if turns:
            ring = np.concatenate(
                [ring, [[np.nan, np.nan]], ring + np.eye(2)[axis] * turns * (upper - lower)]
            )
    return ring
