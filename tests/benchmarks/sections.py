"""A Poincaré section of Hénon–Heiles at E = 1/8, beside the flow alone and beside heyoka's events.

All run on one core, from the same 256 seeds, for 1,000 crossings of x = 0 upwards; compilation is left out. The flow
alone keeps only its last state, after the mean time of those crossings. heyoka runs in batch mode with a non-terminal
event, at the loosest tolerance that is as accurate. Its callback, in Python, does nothing, and the time of as many
plain calls is subtracted. Since some of that overhead remains, heyoka is also timed with no events at all. Errors are
median distances at the 20th crossing, from heyoka at 1e-18.
"""

import time
from pathlib import Path

import heyoka as hy
import numpy as np

from ergoq import Section
from ergoq.pipeline.experiment import Experiment
from ergoq.spec.model import Spec
from ergoq_plugins.systems.ode import TypedFlow

EXAMPLE = Path(__file__).parent.parent.parent / "examples/henon_heiles.toml"
COUNT, CROSSINGS, CHECKED = 256, 1000, 20


def best_times(*functions, repeats):
    """The functions take turns, so that a change in the machine's load strikes them alike."""
    seconds = np.zeros((repeats, len(functions)))
    for repeat, index in np.ndindex(seconds.shape):
        started = time.process_time()
        functions[index]()
        seconds[repeat, index] = time.process_time() - started
    return seconds.min(axis=0)


def heyoka_integrator(tolerance, callback=None):
    x, y, u, v = hy.make_vars("x", "y", "u", "v")
    equations = [(x, u), (y, v), (u, -x - 2 * x * y), (v, -y - x * x + y * y)]
    events = [hy.nt_event_batch(x, callback, direction=hy.event_direction.positive)] if callback else []
    states = np.zeros((4, hy.recommended_simd_size()))
    return hy.taylor_adaptive_batch(equations, states, tol=tolerance, nt_events=events)


def follow(integrator, seeds, duration, before_each=lambda first: None):
    for first in range(0, len(seeds), integrator.batch_size):
        before_each(first)
        integrator.set_time(0.0)
        integrator.state[:] = seeds[first : first + integrator.batch_size].T
        integrator.propagate_until(duration)


def heyoka_crossings(tolerance, seeds):
    """(B, 4) the states at the crossing number CHECKED."""
    found, group = [[] for _ in seeds], []

    def keep(integrator, moment, sign, lane):
        if moment > 1e-6:
            integrator.update_d_output(moment)
            found[group[-1] + lane].append(integrator.d_output[:, lane].copy())

    follow(heyoka_integrator(tolerance, keep), seeds, 8.0 * CHECKED, group.append)
    return np.array([each[CHECKED - 1] for each in found])


def ignore(integrator, moment, sign, lane):
    pass


def measure():
    experiment = Experiment.prepare(Spec.load(EXAMPLE, {"initial_conditions.count": COUNT}))
    system, seeds, rows = experiment.spec.system, experiment.seeds.states, np.arange(COUNT)
    section = Section(system, "x")
    points, times = section.crossings(seeds, np.zeros(COUNT), CROSSINGS + 1)
    ends = np.array([0, times[:, -1].mean()])
    typed_out = TypedFlow(
        axes=system.axes, equations={"x": "u", "y": "v", "u": "-x - 2*x*y", "v": "-y - x**2 + y**2"}
    )
    ours, flow, typed = best_times(
        lambda: section.crossings(seeds, np.zeros(COUNT), CROSSINGS + 1),
        lambda: system.advance(seeds, ends, rows),
        lambda: typed_out.advance(seeds, ends, rows),
        repeats=15,
    )

    truth = heyoka_crossings(1e-18, seeds)

    def error(states):
        return np.median(np.linalg.norm(states - truth, axis=1))

    own_error = error(points[:, CHECKED])
    for tolerance in 10.0 ** -np.arange(6, 16):
        if (their_error := error(heyoka_crossings(tolerance, seeds))) <= own_error:
            break
    integrator, eventless = heyoka_integrator(tolerance, ignore), heyoka_integrator(tolerance)
    with_calls, calls, least = best_times(
        lambda: follow(integrator, seeds, ends[1]),
        lambda: [ignore(integrator, 0.0, 1, 0) for _ in range(COUNT * CROSSINGS)],
        lambda: follow(eventless, seeds, ends[1]),
        repeats=3,
    )
    theirs = with_calls - calls
    drift = system.space().drift(seeds, points[:, -1])["energy"].max()
    return [
        {
            "case": "Section of Hénon–Heiles",
            "ergoq": f"{ours:.3f} s",
            "peer": f"The flow alone: {flow:.3f} s",
            "ratio": f"{ours / flow:.2f} × the cost",
            "accuracy": f"energy kept to {drift:.0e}",
        },
        {
            "case": "The same",
            "ergoq": f"{ours:.3f} s",
            "peer": f"heyoka's events: {theirs:.3f} s (with no events, {least:.3f} s)",
            "ratio": f"{theirs / ours:.1f} × as fast",
            "accuracy": f"error {own_error:.0e}, against {their_error:.0e} at a tolerance of {tolerance:.0e}",
        },
        {
            "case": "The flow from its Hamiltonian",
            "ergoq": f"{flow:.3f} s",
            "peer": f"Its equations typed out: {typed:.3f} s",
            "ratio": f"{typed / flow:.2f} × as fast",
            "accuracy": "the same settings",
        },
    ]
