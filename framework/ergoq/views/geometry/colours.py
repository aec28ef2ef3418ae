"""What a picture can be coloured by, and the colours, which are the same in every view."""

import weakref
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.colors import to_rgba_array

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError, suggest
from ergoq.interfaces.averager import REGULARITIES
from ergoq.interfaces.system import Status
from ergoq.result import Result
from ergoq.views.geometry.clouds import finite_time, orbits, seeds

# Okabe and Ito's colours, then some of Paul Tol's: both sets are made for colour-blind readers.
PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#f0e442", "#56b4e9", "#cc79a7"),
    *("#332288", "#e69f00", "#882255", "#44aa99", "#663300", "#aa4499"),
)
BACKGROUND, NONE, INK = "#bfb9ac", "#dfe2e6", "#33363b"
RAMP = matplotlib.colormaps["viridis"].with_extremes(bad=NONE)

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_CELLS = 1000
_BACKGROUNDS: weakref.WeakKeyDictionary[Result, int | None] = weakref.WeakKeyDictionary()


def chi(number: int) -> str:
    """The sign for a coordinate of the quotient, counted from 1."""
    return f"χ{number}".translate(_SUBSCRIPTS)


def columns(result: Result) -> dict[str, Array]:
    """The numbers that each trajectory has, named as in `trajectories.csv`."""
    return {
        "label": result.labels,
        **{f"coordinate_{k + 1}": values for k, values in enumerate(result.coordinates.T)},
        "coherence": result.coherence,
        "confidence": result.confidence,
        "regularity": result._stored["regularity"].to_numpy(),
        "branch": result.branches,
        "branch_coordinate": result.branch_coordinates,
        "error": result.errors,
        "duration": result.durations,
        "status": result._stored["status"].to_numpy(),
    }


def structure_count(result: Result) -> int:
    return int(result.labels.max()) + 1


def background(result: Result) -> int | None:
    """The structure in which the others lie, such as a chaotic sea. It is grey, and left out in 3D."""
    if result not in _BACKGROUNDS:
        _BACKGROUNDS[result] = _surrounding(result)
    return _BACKGROUNDS[result]


def _surrounding(result: Result) -> int | None:
    """The one that reaches most of the cells of a coarse grid, and far more than any other."""
    space = result.space
    if structure_count(result) < 2 or space.dimension not in (2, 3):
        return None
    cloud = seeds(result) if finite_time(result) else orbits(result, result.labels >= 0, 100_000)
    cloud = cloud.only(result.labels[cloud.rows] >= 0)
    side = round(min(_CELLS, max(len(cloud) / 4, 1)) ** (1 / space.dimension))
    unit = (cloud.states - cloud.states.min(axis=0)) / np.maximum(np.ptp(cloud.states, axis=0), 1e-300)
    cells = np.minimum(unit * side, side - 1).astype(int) @ side ** np.arange(space.dimension)
    visited = np.zeros((structure_count(result), side**space.dimension), bool)
    visited[result.labels[cloud.rows], cells] = True
    spread = visited.sum(axis=1)
    runner_up, widest = np.argsort(spread)[-2:]
    regular = (result.regularity[result.labels == widest] == "regular").mean() > 0.5
    surrounds = spread[widest] > max(0.5 * visited.any(axis=0).sum(), 1.5 * spread[runner_up])
    return int(widest) if surrounds and not (regular and space.dimension == 2) else None


def default_colour(result: Result) -> str:
    """The labels, unless all is one structure whose members differ, as the first coordinate shows."""
    beyond_errors = (10**-result.coherence > 5 * result.errors).sum() > (result.labels >= 0).sum() / 2
    continuum = structure_count(result) == 1 and (
        result.skeleton.number_of_edges() or finite_time(result) or beyond_errors
    )
    return "coordinate_1" if continuum and result.coordinates.shape[1] else "label"


@dataclass(frozen=True)
class Colouring:
    """A quantity as colours: one for each category, or a ramp between two limits."""

    name: str
    title: str
    values: Array
    """(N,) numbers, or the index of a category with −1 for none."""
    categories: tuple[str, ...] | None = None
    palette: tuple[str, ...] = ()
    limits: tuple[float, float] = (0.0, 1.0)

    @classmethod
    def of(cls, result: Result, name: str | None = None) -> "Colouring":
        name, known = name or default_colour(result), columns(result)
        if name not in known:
            raise InputError(f"colour: the result has no quantity {name!r}. {suggest(name, known)}")
        values = known[name]
        if name == "regularity":
            return cls(name, name, values, REGULARITIES, (BACKGROUND, *PALETTE[:2]))
        if name == "status":
            names = tuple(each.name.lower() for each in Status)
            return cls(name, name, values, names, (NONE, *(PALETTE[k] for k in (0, 7, 2, 1, 6, 5))))
        if name in ("label", "branch"):
            count = int(values.max()) + 1
            palette = [PALETTE[k % len(PALETTE)] for k in range(count)]
            if name == "label" and (sea := background(result)) is not None:
                palette = [*palette[:sea], BACKGROUND, *palette[sea:-1]]
            title = "structure" if name == "label" else name
            return cls(name, title, values, tuple(map(str, range(count))), tuple(palette))
        title = chi(int(name[11:])) if name.startswith("coordinate_") else name.replace("_", " ")
        if name == "error":
            title, values = "log₁₀ error", np.log10(np.maximum(values, 1e-16))
        if name == "duration":
            title = with_unit("averaging time", result.space.time_unit)
        return cls(name, title, values, limits=(0.0, 1.0) if name == "confidence" else _limits(values))

    def among(self, rows: Array) -> "Colouring":
        """With the ramp spent on these trajectories alone."""
        if self.categories is not None or self.name == "confidence":
            return self
        return Colouring(self.name, self.title, self.values, limits=_limits(self.values[rows]))

    def rgb(self, rows: Array) -> Floats:
        """(P, 3) the colours of some trajectories."""
        if self.categories is not None:
            return to_rgba_array([*self.palette, NONE])[self.values[rows], :3]
        return RAMP((self.values[rows] - self.limits[0]) / (self.limits[1] - self.limits[0]))[:, :3]


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _limits(values: Array) -> tuple[float, float]:
    """A few outliers must not take the whole ramp."""
    finite = values[np.isfinite(values)]
    low, high = np.quantile(finite, [0.002, 0.998]) if len(finite) else (0.0, 1.0)
    return (float(low), float(high)) if high > low else (float(low) - 0.5, float(low) + 0.5)
