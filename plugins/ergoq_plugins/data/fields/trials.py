"""What a few particles and probes tell of a field: where its water is, how fast it turns, and where paths end."""

import math

import numpy as np

from ergoq import Array, Floats, StateSpace, Status
from ergoq_plugins.data.fields.advection import Advection, Integrate
from ergoq_plugins.data.fields.interpolation.interpolator import LAND, OUTSIDE, WATER

_PROBES = 4096
_TRIAL_PARTICLES = 128
_TRIAL_SAMPLES = 64
_LOSS_SAMPLES = 256
_LEAST_WATER = 0.01
_MOST_PIXELS = 1024
# A particle is at rest once it moves at less than this share of its own greatest speed.
_REST = 1e-2


def probes(space: StateSpace) -> Floats:
    """Points that are spread over the space, the same each time."""
    return np.random.default_rng(0).uniform(space.lower, space.upper, (_PROBES, space.dimension))


def seed_shape(advection: Advection, count: int) -> list[int]:
    """The shape of a grid over the whole space that has about `count` points in water, spaced as the nodes are."""
    space, sizes = advection.field.space, advection.field.grid.proportions()
    if space.dimension == 3:  # A few layers of seeds would each look like a structure.
        sizes = np.maximum(sizes, sizes.max() / 2)
    water = max(float(np.mean(advection.places(probes(space), space.start) == WATER)), _LEAST_WATER)
    return [max(2, round(size)) for size in sizes * (count / water / sizes.prod()) ** (1 / len(sizes))]


def land_raster(advection: Advection) -> Array | None:
    """`System.land_mask`. A column of a 3D field is water if any part of it is."""
    space, grid = advection.field.space, advection.field.grid
    shape = np.clip(4 * grid.proportions()[:2], 256, _MOST_PIXELS).astype(int)
    if space.dimension == 3:
        shape = np.minimum(shape, 256)
    centres = [
        np.linspace(space.lower[axis], space.upper[axis], 2 * size + 1)[1::2]
        for axis, size in enumerate(shape)
    ]
    plane = np.stack(np.meshgrid(*centres, indexing="ij"), axis=-1).reshape(-1, 2)
    layers = [plane]
    if space.dimension == 3:
        layers = [
            np.c_[plane, np.full(len(plane), z)] for z in np.linspace(space.lower[2], space.upper[2], 9)
        ]
    raster = np.min([advection.places(layer, space.start) for layer in layers], axis=0).reshape(shape)
    return raster if raster.any() else None


def turn_time(advection: Advection) -> float | None:
    """The period of the faster vortices at the start; or, if shorter, the time to cross half of the domain."""
    space = advection.field.space
    points, gradients = _gradients(advection)
    if not len(points):
        return None
    # The imaginary part of the gradient's eigenvalues is the local rate of turning, in any coordinates.
    turning = np.abs(np.linalg.eigvals(gradients).imag).max(axis=1)
    rates = advection.velocities(points, np.full(len(points), space.start)) / (space.upper - space.lower)
    crossing = np.nanmedian(np.abs(rates).max(axis=1))
    turns = np.quantile(turning[turning > 0], 0.9) / (2 * math.pi) if turning.any() else 0.0
    rate = max(float(turns), 2 * float(crossing))
    return 1 / rate if rate > 0 else None


def snapshot_duration(advection: Advection, turn: float) -> float:
    """Five turns; or as few as two, if by then the stronger sinks have drawn areas together twentyfold."""
    convergence = float(np.quantile(-np.trace(_gradients(advection)[1], axis1=1, axis2=2), 0.9))
    gathering = math.log(20) / convergence if convergence > 0 else math.inf
    return float(f"{min(max(gathering, 2 * turn), 5 * turn):.2g}")


def is_one_moment(advection: Advection) -> bool:
    """Whether a single slice is a moment of a real flow, and no steady flow that may be followed for ever."""
    field = advection.field
    if field.is_snapshot:
        # Only a formula gives a flow on the Earth with next to no divergence.
        return field.derived_from is not None or has_divergence(advection, share=1e-3)
    return field.is_measured and has_divergence(advection)


def has_divergence(advection: Advection, share: float = 0.01) -> bool:
    """Whether the divergence is more than this share of the gradient, which interpolation alone would not give."""
    space = advection.field.space
    points, gradients = _gradients(advection)
    divergence = np.trace(gradients, axis1=1, axis2=2)
    if space.geographic:  # The meridians draw together.
        northward = advection.velocities(points, np.full(len(points), space.start))[:, 1]
        divergence -= np.radians(northward) * np.tan(np.radians(points[:, 1]))
    return bool(
        len(points) and np.median(np.abs(divergence)) > share * np.median(np.abs(gradients).sum(axis=(1, 2)))
    )


def _gradients(advection: Advection) -> tuple[Floats, Floats]:
    """Points (n, D) in the water, and the gradients (n, D, D) of the velocity there at the start."""
    space = advection.field.space
    points = probes(space)
    times = np.full(len(points), space.start)
    steps = 0.25 * (space.upper - space.lower) / advection.field.grid.proportions()
    differences = [
        advection.velocities(points + step, times) - advection.velocities(points - step, times)
        for step in np.diag(steps)
    ]
    gradients = np.stack(differences, axis=-1) / (2 * steps)
    is_known = np.isfinite(gradients).all(axis=(1, 2))
    return points[is_known], gradients[is_known]


def share_at_rest(advection: Advection, states: Floats, duration: float, integrate: Integrate) -> float:
    """The share of a few of these particles that move at first, and are at rest in the water after `duration`."""
    states = states[np.random.default_rng(0).permutation(len(states))[:_TRIAL_PARTICLES]]
    space = advection.field.space
    samples = advection.advance(states, space.start + np.linspace(0, duration, _TRIAL_SAMPLES), integrate)[0]
    paths = samples.points[np.asarray(samples.status) == Status.RUNNING]
    rates = advection.velocities(paths.reshape(-1, space.dimension), np.full(paths[..., 0].size, space.start))
    speeds = np.linalg.norm(rates / (space.upper - space.lower), axis=-1).reshape(paths.shape[:2])
    # An orbit near a saddle is slow too, but not for a quarter of the time.
    at_rest = speeds[:, -_TRIAL_SAMPLES // 4 :].max(axis=1) < _REST * speeds.max(axis=1)
    return float(at_rest.sum() / len(states))


def losses(advection: Advection, states: Floats, duration: float, integrate: Integrate) -> dict[str, int]:
    """`System.losses`."""
    start = advection.field.space.start
    first = advection.places(states, start)
    # A path that leaves only briefly is seen only if it is sampled closely, as in a run.
    times, wet = start + np.linspace(0, duration, _LOSS_SAMPLES), states[first == WATER]
    batches = np.split(wet, range(_PROBES, len(wet), _PROBES))
    last = np.concatenate([advection.advance(each, times, integrate)[1] for each in batches])
    domain = "mesh" if advection.field.grid.description == "mesh" else "grid"
    counts = {
        "started on land or where data are missing": first == LAND,
        f"started outside the {domain}": first == OUTSIDE,
        "ran aground or into missing data": last == LAND,
        f"left the {domain} at its edge": last == OUTSIDE,
    }
    return {cause: int(rows.sum()) for cause, rows in counts.items() if rows.any()}
