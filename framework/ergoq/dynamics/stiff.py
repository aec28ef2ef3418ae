"""Integration by SciPy's implicit solvers, one trajectory at a time."""

import threading

import numpy as np
from scipy import integrate as solvers

from ergoq.arrays import Array, Floats
from ergoq.dynamics.kernel import Kernel
from ergoq.dynamics.stepping import MAX_STEPS_PER_SAMPLE
from ergoq.space import StateSpace

_SOLVERS = {"radau": solvers.Radau, "bdf": solvers.BDF, "lsoda": solvers.LSODA}
# LSODA is not re-entrant in every SciPy, and the others hold the interpreter's lock anyway.
_LOCK = threading.Lock()


def integrate(
    kernel: Kernel, space: StateSpace, states: Floats, times: Floats, accuracy: float, method: str
) -> tuple[Floats, Array]:
    """The points (B, n, D) at `times`, and how many of them (B,) each trajectory reached."""
    kernel._check_states(states, space)
    points = np.empty((len(states), len(times), space.dimension))
    points[:] = states[:, None]
    counts = np.ones(len(states), dtype=np.int64)
    tolerances = {"rtol": max(accuracy, 1e-13), "atol": accuracy * (space.upper - space.lower) / 2}
    for row, state in enumerate(states):
        with _LOCK, np.errstate(all="ignore"):
            if np.isfinite(kernel(times[0], state)).all():
                solver = _SOLVERS[method](kernel, times[0], state, times[-1], **tolerances)
                counts[row] = _follow(solver, times, points[row])
                points[row, counts[row] :] = solver.y
    return space.wrap(points), counts


def _follow(solver: solvers.OdeSolver, times: Floats, points: Floats) -> int:
    count, effort = 1, 0
    while solver.status == "running" and effort < MAX_STEPS_PER_SAMPLE:
        if isinstance(solver, solvers.Radau):
            # On a stiff problem Radau's steps are accurate at their ends only, so they end on the samples.
            solver.t_bound = times[count]
        try:
            solver.step()
        except ValueError:  # A Jacobian that is not finite.
            break
        if solver.status == "failed" or not np.isfinite(solver.y).all():
            break
        reached, effort = int(np.searchsorted(times, solver.t, side="right")), effort + 1
        if reached > count:
            points[count:reached] = solver.dense_output()(times[count:reached]).T
            count, effort = reached, 0
            solver.status = "running" if count < len(times) else "finished"
    return count
