"""Follows a spec's trajectories once, and takes their harmonic averages at all frequencies."""

import dataclasses
import functools
import math
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.fft import next_fast_len
from threadpoolctl import threadpool_limits

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.interfaces.contracts import calling
from ergoq.interfaces.system import Status
from ergoq.orbits.sections import carry
from ergoq.parallel import core_count
from ergoq.pipeline.experiment import Experiment
from ergoq.pipeline.work import check_workers
from ergoq.spec.model import Spec
from ergoq.spec.overrides import Overrides
from ergoq.spec.sources import SpecLike
from ergoq.spectrum.periodogram import periodogram
from ergoq.spectrum.spectrum import Spectrum
from ergoq.store.folder import Folder

PEAKS_NAME, TABLE_NAME, PICTURE_NAME = "peaks.csv", "spectrum.csv", "spectrum.png"

_MOST_TRAJECTORIES = 1000
_MOST_MODES = 50
_USUAL_STEPS, _MOST_STEPS, _FEWEST_SAMPLES = 4096, 2**15, 8
_BATCH_NUMBERS = 2**22


def scan(
    spec: SpecLike | Spec,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Overrides = (),
    workers: int | None = None,
) -> Spectrum:
    """Find the frequencies at which a system's harmonic averages do not vanish.

    The spec gives the system, the initial conditions and the basis, whose lowest modes are used. Its
    `averager.duration` sets the resolution, and `averager.step` the highest frequency, 1/(2 step).

    Parameters
    ----------
    spec, overrides, workers
        As for `run`.
    out
        A folder or fsspec URL for `peaks.csv`, `spectrum.csv` and `spectrum.png`.
    """
    check_workers(workers)
    folder = None if out is None else Folder(out)
    experiment = Experiment.prepare(_with_low_modes(Spec.load(spec, overrides)))
    seeds, journal, times = experiment.seeds, experiment.journal, _times(experiment)
    rows = np.sort(np.random.default_rng(0).permutation(len(seeds.ids))[:_MOST_TRAJECTORIES])
    if len(rows) < len(seeds.ids):
        journal.warn(f"The scan takes {len(rows):,} of the {len(seeds.ids):,} trajectories, drawn at random.")

    # Twice the samples, and a multiple of 60 so that the periods 2 to 6 of a map lie on the grid.
    length = 60 * next_fast_len(math.ceil((len(times) - 1) / 30))
    size = int(np.clip(_BATCH_NUMBERS // (len(times) * seeds.states.shape[1]), 1, 256))
    batches = np.array_split(rows, math.ceil(len(rows) / size))
    with threadpool_limits(1), ThreadPoolExecutor(workers or core_count()) as pool:
        parts = list(pool.map(functools.partial(_scan_batch, experiment, times, length), batches))
    masses, variances = (np.concatenate(each) for each in zip(*parts, strict=True))

    kept = np.isfinite(variances)
    if not kept.all():
        reasons = f"they left the basis's box, failed, or have fewer than {_FEWEST_SAMPLES} samples"
        remedy = "Widen the box, or shorten averager.duration."
        if not kept.any():
            raise InputError(f"{experiment.spec.name}: no trajectory can be scanned: {reasons}. {remedy}")
        journal.warn(f"{np.sum(~kept):,} of {len(rows):,} trajectories are left out: {reasons}. {remedy}")
    # Trajectories at rest have a spectrum of round-off, which must not be blown up.
    masses = masses[kept] / np.float32(variances[kept].mean() if variances[kept].mean() > 1e-16 else np.inf)
    duration = float(times[-1] - times[0])
    frequencies = np.arange(length // 2 + 1) / length / (duration / (len(times) - 1))
    states, space = seeds.states[rows[kept]], experiment.spec.system.space()
    spectrum = Spectrum(frequencies, masses, seeds.ids[rows[kept]], states, space, duration, journal.warnings)
    if not (space.discrete or space.step) and spectrum.quantile(0.98) > 0.8 * frequencies[-1]:
        journal.warn(
            f"The mass reaches {frequencies[-1]:.3g}, the highest frequency that the samples resolve, so higher "
            "ones may be folded back into the spectrum. Lower averager.step."
        )
    if folder:
        _publish(spectrum, folder)
    return spectrum


def _with_low_modes(spec: Spec) -> Spec:
    """Every mode has the same lines, and the lowest have nearly all the Sobolev weight."""
    basis = spec.basis.replace(time_wavenumber=0)
    box, given = basis.box(spec.system.observed_space()), getattr(basis, "max_wavenumber", 0)
    for cutoff in range(8, 0, -1):
        if given == 0 or basis.size(box) <= _MOST_MODES:
            break
        basis = basis.replace(max_wavenumber=np.minimum(cutoff if given is None else given, cutoff).tolist())
    return dataclasses.replace(spec, basis=basis)


def _times(experiment: Experiment) -> Floats:
    schedule, box, journal = experiment.plan.schedule, experiment.plan.box, experiment.journal
    step, duration = schedule.step, schedule.checks[-1]
    # A step that is fine enough for averaging has one sample in the fastest cycle, and a spectrum needs two.
    if "averager.step" in journal.choices and not (box.discrete or box.step):
        step /= 2
    if not schedule.fixed and box.end is None:
        duration = step * np.clip(round(schedule.checks[0] / step), _USUAL_STEPS, _MOST_STEPS)
    if duration > step * _MOST_STEPS * (1 + 1e-9):
        duration = step * _MOST_STEPS
        journal.warn(
            f"The scan covers the first {duration:g} {box.time_unit or 'time units'} of {schedule.checks[-1]:g}, "
            f"as it takes at most {_MOST_STEPS:,} steps."
        )
    start = experiment.plan.start
    whole = box.end is not None and math.isclose(duration, box.end - start, rel_tol=1e-9)
    last = box.end if whole and box.end is not None else start + duration
    return np.linspace(start, last, math.ceil(duration / step * (1 - 1e-9)) + 1)


def _scan_batch(experiment: Experiment, times: Floats, length: int, rows: Array) -> tuple[Floats, Floats]:
    """Masses (B, F) and variances (B,), which are NaN for trajectories left out, in units of the basis's scale."""
    plan = experiment.plan
    weights, conjugates = plan.basis.modes(plan.box).sobolev_weights(), plan.basis.conjugates(plan.box)
    if conjugates is not None:
        # A function and its conjugate have mirrored spectra, and the periodogram is the mean of both sides.
        weights = weights * (1 + np.sign(conjugates - np.arange(len(weights))))
    columns = np.argsort(-weights, kind="stable")[: min(_MOST_MODES, np.count_nonzero(weights))]
    factors = np.sqrt(weights[columns, None]) / plan.scale

    states = experiment.seeds.states[rows]
    if plan.schedule.transient and plan.box.step is None:
        states = carry(
            plan.system, states, np.full(len(rows), plan.box.start), np.full(len(rows), plan.start)
        )
    seen = plan.observe(states, times, rows)
    masses, variances = np.zeros((len(rows), length // 2 + 1), np.float32), np.full(len(rows), np.nan)
    for row in np.flatnonzero((seen.status == Status.RUNNING) & (seen.counts >= _FEWEST_SAMPLES)):
        count, given = seen.counts[row], seen.samples.quadrature
        own = seen.times[row % len(seen.times), :count]
        quadrature = np.gradient(own) if given is None else given[row, :count]
        pieces = np.array_split(seen.points[row, :count], math.ceil(count * len(weights) / _BATCH_NUMBERS))
        with calling(plan.basis, "evaluate"):
            values = np.concatenate([plan.basis.evaluate(piece, plan.box)[:, columns] for piece in pieces])
        if quadrature[1:-1].any() and np.isfinite(values).all():
            values = np.multiply(values.T, factors, order="C")
            ticks = (own - own[0]) * ((len(times) - 1) / (times[-1] - times[0]))
            masses[row], variances[row] = periodogram(values, ticks, quadrature, length)
    return masses, variances


def _publish(spectrum: Spectrum, folder: Folder) -> None:
    from ergoq.spectrum.picture import write_picture

    with folder.locked():
        for name, table in ((PEAKS_NAME, spectrum.peaks), (TABLE_NAME, spectrum.to_dataframe())):
            folder.publish(name, functools.partial(table.to_csv, index=False))
        folder.publish(PICTURE_NAME, functools.partial(write_picture, spectrum))
