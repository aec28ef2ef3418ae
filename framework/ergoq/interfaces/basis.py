"""The ObservableBasis interface: the functions that are averaged."""

from abc import abstractmethod
from typing import ClassVar, Literal

import numpy as np
from pydantic import NonNegativeInt

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.interfaces.component import Component
from ergoq.interfaces.metric import Modes
from ergoq.space import StateSpace

MAX_MODES = 2_000_000
TIME_AXIS = "time phase"
"""The name of the box's last axis in the extended state space."""


class ObservableBasis(Component):
    """M functions on a box. Write `wavevectors` and `evaluate`; the rest has defaults.

    Every method takes the `box`: the observed space with this basis's bounds, and with time as a last axis
    if `time_wavenumber` is above 0.
    """

    section: ClassVar[str] = "basis"

    lower: list[float] | None = None
    """Lower corner of the box, one number per observed axis. Default: the system's bounds."""
    upper: list[float] | None = None
    """Upper corner."""
    outside: Literal["escape", "clamp"] | None = None
    """`escape`: a trajectory that leaves the box is left out, as `escaped`. `clamp`: only if it stays out; while it
    is away it counts as at the nearest wall. Default: `escape` if `lower` or `upper` is given."""
    time_wavenumber: NonNegativeInt = 0
    """Above 0, the forcing phase (or the time within a fixed duration) is one more coordinate."""

    @abstractmethod
    def wavevectors(self, box: StateSpace) -> Array:
        """(M, D) a label for each function: its number of cycles across each axis of the box."""

    @abstractmethod
    def evaluate(self, points: Floats, box: StateSpace) -> Array:
        """(P, M) real or complex values at `points` (P, D). `box.to_unit` rescales points to [0, 1]."""

    def wavenumbers(self, box: StateSpace) -> Floats:
        """(M,) each function's spatial frequency, the root of its Laplace eigenvalue: 2π‖k‖₂ by default."""
        return 2 * np.pi * np.linalg.norm(self.wavevectors(box), axis=1)

    def size(self, box: StateSpace) -> int:
        """M. Override it where listing the wavevectors of an oversized request would take long."""
        return len(self.wavevectors(box))

    def dimension(self, box: StateSpace) -> int:
        """The dimension of the functions' domain, which sets the default Sobolev order."""
        return box.dimension

    def conjugates(self, box: StateSpace) -> Array | None:
        """(M,) the index of each function's complex conjugate, if all are in the basis. Halves the store."""
        return None

    def precision(self) -> float:
        """The error of `weighted_sums`, relative to the functions' size."""
        return 0.0

    def truncation_bound(self, box: StateSpace) -> float | None:
        """The most that the functions left out could add to a Sobolev distance, if that is known."""
        return None

    def weighted_sums(self, points: Floats, weights: Floats, counts: Array, box: StateSpace) -> Array:
        """Σⱼ weights[b, c, j] f(points[b, j]) over j < counts[b], for every function f.

        Parameters
        ----------
        points : (B, n, D)
        weights : (B or 1, C, n)
            C sets of real weights. A single row serves all trajectories.
        counts : (B,)

        Returns
        -------
        (B, C, M) complex. A row must depend on that trajectory alone.
        """
        size = self.size(box)
        block = max(1, 2**20 // size)
        weights = np.broadcast_to(weights, (len(points), *weights.shape[1:]))
        sums = np.zeros((*weights.shape[:2], size), dtype=complex)
        for row, count in enumerate(counts):
            for first in range(0, count, block):
                part = slice(first, min(first + block, count))
                sums[row] += weights[row, :, part] @ self.evaluate(points[row, part], box)
        return sums

    def modes(self, box: StateSpace, frequencies: tuple[float, ...] = (0.0,)) -> Modes:
        """The columns of the averages: every function, at each frequency in turn."""
        wavevectors, repeats = np.asarray(self.wavevectors(box)), len(frequencies)
        wavenumbers, each = np.tile(self.wavenumbers(box), repeats), np.repeat(frequencies, len(wavevectors))
        return Modes(np.tile(wavevectors, (repeats, 1)), wavenumbers, each.astype(float), self.dimension(box))

    def scale(self, box: StateSpace) -> float:
        """The typical Sobolev distance from a point mass in the box to the uniform measure."""
        points = np.random.default_rng(0).uniform(box.lower, box.upper, (12, box.dimension))
        with np.errstate(all="ignore"):
            values = self.evaluate(points, box)
        values = values[np.isfinite(values).all(axis=1)]
        return float(np.sqrt(values.var(axis=0) @ self.modes(box).sobolev_weights())) if len(values) else 1.0

    def _clamps(self) -> bool:
        if self.outside is None:
            return self.lower is None and self.upper is None
        return self.outside == "clamp"

    def box(self, space: StateSpace) -> StateSpace:
        """`space` with this basis's bounds. A periodic axis that is cut short is periodic no longer."""
        for key, corner in (("lower", self.lower), ("upper", self.upper)):
            if corner is not None and len(corner) != space.dimension:
                raise InputError(
                    f"basis.{key}: expected {space.dimension} numbers, for the system's axes "
                    f"{', '.join(space.names)}; got {len(corner)}"
                )
        axes = {}
        corners = zip(self.lower or space.lower.tolist(), self.upper or space.upper.tolist(), strict=True)
        for (name, axis), (lower, upper) in zip(space.axes.items(), corners, strict=True):
            if not lower < upper:
                raise InputError(f"basis.lower: {lower:g} must be below basis.upper ({upper:g}) for {name}")
            # A period typed to a few digits, such as 6.2832, still means the whole circle.
            periodic = axis.periodic and abs((upper - lower) / (axis.upper - axis.lower) - 1) < 1e-3
            upper = lower + (axis.upper - axis.lower) if periodic else upper
            axes[name] = axis.model_copy(update={"lower": lower, "upper": upper, "periodic": periodic})
        return space.model_copy(update={"axes": axes})
