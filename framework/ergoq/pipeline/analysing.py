"""Hands the stored averages to the analysis, and puts what it finds in the store's terms."""

from typing import Any

import networkx as nx
import numpy as np

from ergoq.analysis.averaged import Averaged
from ergoq.analysis.stages import Analysis, analyse
from ergoq.arrays import Array
from ergoq.interfaces.trajectories import Trajectories
from ergoq.orbits.examination import Orbits, aligned
from ergoq.orbits.follower import Follower
from ergoq.orbits.pilot import run_pilot
from ergoq.pipeline.experiment import Experiment
from ergoq.store.archive import Archive
from ergoq.store.batches import Ledger

# Over fewer circuits the averages say little of the limit, and so stand for those times only.
_FEWEST_CIRCUITS = 50

Variables = dict[str, tuple[tuple[str, ...], Array]]


def averaged_rows(experiment: Experiment, archive: Archive, ledger: Ledger, usable: Array) -> Averaged:
    """The trajectories with the indices `usable`, as the analysis sees them."""
    spec, plan, layout = experiment.spec, experiment.plan, archive.layout
    trajectories = Trajectories(
        system=spec.system,
        box=spec.basis.box(spec.system.observed_space()),
        indices=usable,
        initial_states=experiment.seeds.states[usable],
        final_states=ledger.states[usable],
        durations=ledger.durations[usable],
        start=plan.start,
        end=plan.start + plan.horizon,
        step=plan.schedule.step,
    )
    return Averaged(
        count=len(usable),
        read=lambda rows: archive.read_averages(usable[rows]),
        modes=plan.modes,
        errors=ledger.errors[usable],
        regularity=ledger.regularity[usable],
        limit=_estimates_limit(experiment),
        mirror=(layout.columns, layout.conjugated),
        resolution=plan.scale * plan.basis.precision(),
        trajectories=trajectories,
        orbits=_orbits(experiment, trajectories, ledger.regularity[usable]),
    )


def _orbits(experiment: Experiment, trajectories: Trajectories, verdicts: Array) -> Orbits | None:
    """None where following the orbits further would not tell what the averages mean."""
    plan, system, box = experiment.plan, trajectories.system, trajectories.box
    recurrent = box.end is None and (box.autonomous or box.period is not None)
    # A harmonic average, or one with time as a coordinate, tells apart the points of one invariant set.
    plain = not plan.modes.frequencies.any() and not plan.basis.time_wavenumber
    if not (recurrent and plain) or system.cached_space.stochastic or system.seeds() is not None:
        return None
    turnover = (
        getattr(plan.averager, "turnover", None) or run_pilot(system, box, experiment.seeds.states).turnover
    )
    turnover = max(turnover, 0 if box.autonomous else box.period or 0)
    if plan.horizon < _FEWEST_CIRCUITS * turnover:
        return None
    follower = Follower(system, box, turnover)
    if _depends_on_the_index(follower, trajectories):
        return None
    orbits = Orbits(
        follower=follower,
        initial_states=trajectories.initial_states,
        final_states=trajectories.final_states,
        durations=trajectories.durations + plan.schedule.transient,
        verdicts=verdicts,
        circuits=plan.horizon / turnover,
    )
    return aligned(orbits)


def _depends_on_the_index(follower: Follower, trajectories: Trajectories) -> bool:
    """Whether one state has several futures, as in a plugin with its own noise or a parameter for each trajectory."""
    states = np.repeat(trajectories.initial_states[:1], min(4, len(trajectories.indices)), axis=0)
    ends = follower.carry(states, follower.time_of(1))
    return not np.array_equal(ends, np.broadcast_to(ends[0], ends.shape), equal_nan=True)


def _estimates_limit(experiment: Experiment) -> bool:
    """Whether the averages stand for those over infinite time."""
    box, schedule = experiment.plan.box, experiment.plan.schedule
    recurrent = box.autonomous or box.period is not None or not schedule.fixed
    # A duration is chosen only where the data, or most trajectories, come to an end.
    return box.end is None and recurrent and "averager.duration" not in experiment.journal.choices


def analyse_experiment(experiment: Experiment, averaged: Averaged) -> Analysis:
    spec, plan = experiment.spec, experiment.plan
    if plan.box.end is not None and plan.horizon >= (plan.box.end - plan.start) * (1 - 1e-9):
        remedy = "It may hold for these times only: use longer data to be sure"
    elif plan.schedule.fixed:
        remedy = "Raise averager.duration"
    else:
        remedy = "Raise averager.max_time and lower averager.tolerance"
    remedy += ", or ask for fewer structures."
    seed = spec.settings.random_seed
    return analyse(averaged, spec.metric, spec.embedding, spec.clustering, seed, experiment.journal, remedy)


def stored_variables(found: Analysis, usable: Array, count: int) -> Variables:
    """Arrays with their dimensions. Those of trajectories have `count` rows, with the analysis's at `usable`."""

    def padded(values: Array, missing: float) -> tuple[tuple[str, ...], Array]:
        whole = np.full((count, *values.shape[1:]), missing, dtype=type(missing))
        whole[usable] = values
        return ("trajectory", "coordinate")[: values.ndim], whole

    variables: Variables = {
        "eigenvalues": (("coordinate",), found.eigenvalues),
        "labels": padded(found.structures.top_labels(), -1),
        "fine_labels": padded(found.structures.labels, -1),
        "branches": padded(found.branches, -1),
    }
    regularity = np.zeros(count, np.int8)
    regularity[usable] = found.regularity
    variables["regularity"] = ("trajectory",), regularity
    for name in ("coordinates", "confidence", "coherence", "branch_coordinates"):
        variables[name] = padded(getattr(found, name), np.nan)
    if (motion := found.structures.motion) is not None:
        variables["motion_times"] = ("motion_time",), motion.times
        variables["motion_centres"] = ("structure", "motion_time", "axis"), motion.centres
        variables["motion_outlines"] = ("structure", "motion_time", "corner", "plane_axis"), motion.outlines
    return variables


def stored_records(found: Analysis) -> dict[str, Any]:
    """Plain data for the store's attributes."""
    tree = found.structures
    evidence = {name: values.tolist() for name, values in tree.evidence.items()}
    return {
        "skeleton": nx.node_link_data(found.skeleton, edges="edges"),
        "structures": {"parent": tree.parents.tolist(), "kind": list(tree.kinds), **evidence},
    }
