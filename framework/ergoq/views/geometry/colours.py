"""What a picture can be coloured by, and the colours, which are the same in every view."""

import dataclasses
from dataclasses import dataclass

import matplotlib
import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError, suggest
from ergoq.interfaces.averager import REGULARITIES
from ergoq.interfaces.system import Status
from ergoq.result import DIAGNOSTIC_PREFIX, Result
from ergoq.views.geometry import palette
from ergoq.views.geometry.captions import chi, with_unit
from ergoq.views.geometry.clouds import finite_time
from ergoq.views.geometry.palette import BACKGROUND, NONE, PALETTE
from ergoq.views.geometry.tree import Tree

Colour = str | Array | None
"""The name of a quantity, or (N,) values of the user's own; None for the default."""

RAMP = matplotlib.colormaps["viridis"].with_extremes(bad=NONE)
OWN_VALUES = "colour"
"""The name under which a user's own values go."""

_STATUS_COLOURS = (NONE, PALETTE[0], PALETTE[7], PALETTE[2], PALETTE[1], PALETTE[6], PALETTE[5])


def columns(result: Result) -> dict[str, Array]:
    """The numbers that each trajectory has, named as in `trajectories.csv`."""
    status = result._stored["status"].to_numpy()
    known = {
        "label": result.labels,
        "fine_label": result.fine_labels,
        **{f"coordinate_{k + 1}": values for k, values in enumerate(result.coordinates.T)},
        "coherence": result.coherence,
        "confidence": result.confidence,
        "regularity": result._stored["regularity"].to_numpy(),
        "branch": result.branches,
        "branch_coordinate": result.branch_coordinates,
        "error": result.errors,
        "duration": result.durations,
        "status": status,
    }
    if (escaped := status == Status.ESCAPED).any():
        known["escape_time"] = np.where(escaped, result.durations, np.nan)
    for name, values in result.diagnostics.items():
        known[DIAGNOSTIC_PREFIX + name if name in known else name] = values
    return known


def default_colour(result: Result) -> str:
    """The structures, unless all is one family of orbits, which the first coordinate then orders."""
    tree = Tree.of(result)
    if any(node.depth for node in tree.nodes[: tree.structure_count]):
        return "fine_label"
    if len(tree.nodes) != 1 or tree.nodes[0].kind not in ("tori", "other") or not result.coordinates.shape[1]:
        return "label"
    beyond_errors = (10**-result.coherence > 5 * result.errors).sum() > (result.labels >= 0).sum() / 2
    varied = beyond_errors or finite_time(result) or result.skeleton.number_of_edges()
    return "coordinate_1" if varied else "label"


@dataclass(frozen=True)
class Colouring:
    """A quantity as colours: one for each category, or a ramp between two limits.

    Attributes
    ----------
    values : (N,)
        Numbers, or the index of a category with −1 for none.
    categories
        Their names; None for a ramp.
    palette
        A colour for each category, and last the colour for none.
    tree
        Where the categories are its nodes.
    """

    name: str
    title: str
    values: Array
    categories: tuple[str, ...] | None = None
    palette: tuple[str, ...] = ()
    limits: tuple[float, float] = (0.0, 1.0)
    tree: Tree | None = None

    @classmethod
    def of(cls, result: Result, colour: Colour = None) -> "Colouring":
        if colour is not None and not isinstance(colour, str):
            return cls._own(result, colour)
        name, known = colour or default_colour(result), columns(result)
        if name not in known:
            raise InputError(f"colour: the result has no quantity {name!r}. {suggest(name, known)}")
        values = known[name]
        if name in ("label", "fine_label"):
            tree = Tree.of(result)
            names = tuple(node.name or node.description for node in tree.nodes)
            colours = (*(node.colour for node in tree.nodes), tree.none_colour)
            values = np.where(values >= 0, values, tree.classes)
            return cls(name, "structure", values, names, colours, tree=tree)
        if name == "regularity":
            return cls(name, name, values, REGULARITIES, (BACKGROUND, *PALETTE[:2], NONE))
        if name == "status":
            return cls(
                name, name, values, tuple(each.name.lower() for each in Status), (*_STATUS_COLOURS, NONE)
            )
        if name == "branch":
            return cls._categories(name, name, values, [str(each) for each in range(values.max() + 1)])
        if name == "error":
            values = np.log10(np.maximum(values, 1e-16))
        limits = (0.0, 1.0) if name == "confidence" else _limits(values)
        return cls(name, cls.title_of(result, name), values, limits=limits)

    @classmethod
    def _own(cls, result: Result, given: Array) -> "Colouring":
        """Numbers make a ramp. Text and truth values are categories."""
        title = str(getattr(given, "name", None) or "value")
        values = (
            np.ma.filled(given.astype(float), np.nan) if np.ma.isMaskedArray(given) else np.asarray(given)
        )
        if values.shape != (len(result),):
            raise InputError(
                f"colour: expected a name, or one value for each of the {len(result):,} trajectories; "
                f"got an array of shape {values.shape}"
            )
        if values.dtype.kind == "c":
            raise InputError("colour: the values are complex. Give their modulus, angle or real part.")
        if values.dtype.kind in "iuf":
            values = np.where(np.isfinite(values), values, np.nan)
            return cls(OWN_VALUES, title, values, limits=_limits(values))
        names, codes = np.unique(values.astype(str), return_inverse=True)
        if len(names) > 1000:
            raise InputError(
                f"colour: {len(names):,} different texts are too many to tell apart. Give numbers."
            )
        return cls._categories(OWN_VALUES, title, codes, names.tolist())

    @classmethod
    def _categories(cls, name: str, title: str, codes: Array, names: list[str]) -> "Colouring":
        return cls(name, title, codes, tuple(names), (*palette.distinct_colours(len(names)), NONE))

    @staticmethod
    def title_of(result: Result, name: str) -> str:
        """Of a quantity that makes a ramp."""
        if name in result.diagnostics:
            return name.upper() if name in ("ftle", "lavd") else name.replace("_", " ")
        if name.startswith("coordinate_"):
            return chi(int(name.removeprefix("coordinate_")))
        unit = result.space.time_unit
        titles = {
            "error": "log₁₀ error",
            "duration": with_unit("averaging time", unit),
            "escape_time": with_unit("escape time", unit),
        }
        return titles.get(name, name.replace("_", " "))

    def among(self, rows: Array) -> "Colouring":
        """With the ramp spent on these trajectories alone."""
        if self.categories is not None or self.name == "confidence":
            return self
        return dataclasses.replace(self, limits=_limits(self.values[rows]))

    def unscaled(self, result: Result) -> Array:
        """(N,) the quantity as the result or the user has it, which for an error is not its logarithm."""
        return self.values if self.name == OWN_VALUES else columns(result)[self.name]

    def rgb(self, rows: Array) -> Floats:
        """(P, 3) the colours of some trajectories."""
        return self.rgb_of(self.values[rows])

    def rgb_of(self, values: Array) -> Floats:
        if self.categories is not None:
            return palette.rgb(self.palette)[values]
        return RAMP((values - self.limits[0]) / (self.limits[1] - self.limits[0]))[..., :3]


def _limits(values: Array) -> tuple[float, float]:
    """A few outliers must not take the whole ramp."""
    finite = values[np.isfinite(values)]
    low, high = np.quantile(finite, [0.002, 0.998]) if len(finite) else (0.0, 1.0)
    return (float(low), float(high)) if high > low else (float(low) - 0.5, float(low) + 0.5)
