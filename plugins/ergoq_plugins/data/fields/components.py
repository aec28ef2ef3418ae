"""Which variables hold the velocity."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import xarray as xr

from ergoq import InputError, suggest
from ergoq_plugins.data.conventions.names import attribute, role_of, split_unit, unit_of
from ergoq_plugins.data.fields.options import FieldOptions

# Where the first word occurs in a name, the others stand in the names of the other components.
_SPELLINGS = [
    (r"(?<![a-z])u|(?<=vel)u$|u$", "v", "w"),
    (r"(?:(?<=^[uv])|(?<=[._ :-][uv])|(?<=vel)|(?<=velocity)|(?<![a-z]))x", "y", "z"),
    (r"eastward", "northward", "upward"),
    (r"east", "north", "up"),
    (r"zonal", "meridional", "vertical"),
    (r"(?<=^v)e$|(?<=^vel_)e$|^e(?=vel)", "n", "u"),
    (r"(?:(?<=^[uv][:_])|(?<=velocity[:_]))0$", "1", "2"),
    (r"(?<=^[uv])1$", "2", "3"),
]
_PLAIN = re.compile(r"(.*\.)?(u|[uv]_?x|u_?vel(ocity)?|vel(ocity)?_?[ux]|x_?vel(ocity)?)")
_VELOCITY = re.compile(r"vel|speed|wind|current|flow|drift|^(.*\.)?[uv]|_u$")
_SOMETHING_ELSE = re.compile(
    r"err|std|rms|var(?![a-z])|tau|stress|flag|mask|qc|flux|vort|grad|force|lon(?!g_)|lat(?![ei])|uncert"
)
# Best first: the whole height of the sea comes before its anomaly.
_SCALARS: dict[Literal["stream_function", "sea_surface_height"], list[str]] = {
    "stream_function": [r"psi|stream_?function|strf|(atmosphere_horizontal|ocean_barotropic)_streamfunction"],
    "sea_surface_height": [
        r"adt|ssh|zos|sossheig|sea_surface_height(_above_geoid)?",
        r"sla|sea_surface_height_above_sea_level",
    ],
}


@dataclass(frozen=True)
class Choice:
    """The variables that the velocity comes from."""

    names: list[str]
    """Two or three components, one variable of vectors, or the scalar that `derived_from` tells of."""
    derived_from: Literal["stream_function", "sea_surface_height"] | None = None
    note: str = ""


def choose(variables: Mapping[str, xr.Variable], options: FieldOptions) -> Choice:
    """What the options name, or else the likeliest velocity, or else a scalar that gives one."""
    place = options.place
    for key in ("components", *_SCALARS):
        if given := getattr(options, key):
            names = given if key == "components" else [given]
            _check_names(names, variables, key, place)
            return Choice(names, next((kind for kind in _SCALARS if kind == key), None))
    ranked = candidates(variables)
    if not ranked:
        if derived := scalar_candidate(variables):
            return derived
        raise InputError(
            f"{place}: found no velocity among {', '.join(list(variables)[:40]) or 'nothing'}. If it is one of "
            'these, name it, as in system.components = ["u", "v"]; if not, save the file again with it.'
        )
    (best, names), *others = ranked
    if tied := [str(rival) for score, rival in others if score == best]:
        raise InputError(
            f"{place}: the velocity could be {names} or {' or '.join(tied)}. Choose with system.components."
        )
    rivals = " or ".join(str(rival) for _, rival in others)
    note = f"The velocity is taken from {names}, not {rivals}; system.components changes that."
    return Choice(names, note=note if rivals else "")


def scalar_candidate(variables: Mapping[str, xr.Variable]) -> Choice | None:
    """A stream function or a height of the sea, by its name or its standard name."""
    for kind, patterns in _SCALARS.items():
        for pattern in patterns:
            for name, variable in variables.items():
                labels = name.lower(), str(attribute(variable.attrs, "standard_name"))
                if variable.ndim > 1 and any(re.fullmatch(pattern, label) for label in labels):
                    rule = "u = −∂ψ/∂y and v = ∂ψ/∂x" if kind == "stream_function" else "geostrophic balance"
                    note = f"The file has no velocity, so it is derived from {name}, by {rule}."
                    return Choice([name], kind, f"{note} Set system.{kind} = {name!r} to confirm that.")
    return None


def _check_names(names: list[str], variables: Mapping[str, xr.Variable], key: str, place: str) -> None:
    for name in names:
        if name not in variables:
            raise InputError(f"system.{key}: {place} has no {name!r}. {suggest(name, variables)}")
    if len(set(names)) < len(names):
        raise InputError(f"system.{key}: {names} names a variable twice. Give one for each axis.")


def candidates(variables: Mapping[str, xr.Variable]) -> list[tuple[int, list[str]]]:
    """Scores and names of all that could be the velocity, best first."""
    numeric = {
        name: each
        for name, each in variables.items()
        if each.ndim and each.dtype.kind in "fiu" and each.dims != (name,) and "axis" not in each.attrs
    }
    by_name = {split_unit(name)[0].lower(): name for name in numeric}
    standard = {str(attribute(each.attrs, "standard_name")).lower(): name for name, each in numeric.items()}
    found: dict[str, list[str]] = {}
    for labels in (by_name, standard):
        for label, name in labels.items():
            for partners in _partners(label, labels):
                alike = [each for each in partners if each and numeric[each].ndim == numeric[name].ndim]
                if alike and alike[0] == partners[0]:
                    found[name] = max(found.get(name, []), [name, *alike], key=len)
    scored = [(score, names) for name, names in found.items() if (score := _score(name, numeric[name].attrs))]
    if not scored:
        vectors = {name: each for name, each in numeric.items() if each.ndim > 1 and _may_hold_vectors(each)}
        scored = [(score, [name]) for name, each in vectors.items() if (score := _vector_score(name, each))]
    return sorted(scored, key=lambda each: -each[0])


def _partners(label: str, labels: Mapping[str, str]) -> list[list[str | None]]:
    """For each way in which `label` may name a first component, the variables of the second and third."""
    return [
        [labels.get(label[: match.start()] + word + label[match.end() :]) for word in words]
        for pattern, *words in _SPELLINGS
        for match in re.finditer(pattern, label)
    ]


def split_vectors(contents: xr.Dataset, name: str, place: str) -> tuple[xr.Dataset, list[str]]:
    """The contents with a variable ``NAME:0``, ``NAME:1``, … for each component of a variable of vectors."""
    vectors = contents[name].variable
    taken = {
        each.dims[0]
        for key, each in contents.variables.items()
        if each.ndim == 1 and role_of(key, each.attrs)[0]
    }
    choices = [each for each in (vectors.dims[-1], *vectors.dims) if vectors.sizes[each] in (2, 3)]
    if not choices:
        raise InputError(
            f"system.components: {name} in {place} has the shape {vectors.shape}, so it holds no vectors. "
            "Name a variable for each axis."
        )
    along = min(choices, key=lambda each: each in taken)
    parts = {f"{name}:{index}": vectors.isel({along: index}) for index in range(vectors.sizes[along])}
    return contents.drop_vars(name).assign(parts), list(parts)


def _may_hold_vectors(variable: xr.Variable) -> bool:
    return any(size in (2, 3) and not role_of(name)[0] for name, size in variable.sizes.items())


def _score(name: str, attributes: Mapping[Any, Any]) -> int:
    label = split_unit(name)[0].lower()
    standard = str(attribute(attributes, "standard_name", default="")).lower()
    is_standard = bool(re.search(r"(velocity|wind)(_assuming.*)?$", standard))
    is_speed = bool(re.search(r"/\s*s|s(ec(ond)?)?\W{0,2}-1|knot", unit_of(name, attributes).lower()))
    is_position = role_of(name, attributes)[0] in ("longitude", "latitude")
    is_other = _SOMETHING_ELSE.search(label) or role_of(name)[0] or is_position
    if is_other or not (is_standard or is_speed or _VELOCITY.search(label)):
        return 0
    # Altimetry comes with its anomaly, models with parts of the flow, and PIVlab with its raw vectors.
    is_part = bool(
        re.search(r"assuming|anomaly|barotropic|stokes|tide|ice|bar$|original", f"{standard} {label}")
    )
    return 2 + 4 * bool(_PLAIN.fullmatch(label)) + 2 * is_standard + is_speed - is_part


def _vector_score(name: str, variable: xr.Variable) -> int:
    label = split_unit(name)[0].lower().rpartition(".")[2]
    if _SOMETHING_ELSE.search(label) or label.startswith("normal"):
        return 0
    if re.fullmatch(r"u|v|uv|uvw|vel|velocity|velocities", label):
        return 4
    if re.search(r"vel|vec|wind|flow", label):
        return 2 + ("vel" in label)
    return int("component" in variable.dims)
