"""For each conformance check, a component with that one flaw fails it, and is told how to mend it."""

import itertools
import threading
import time
from typing import Literal

import numpy as np
import pandas as pd
import pytest
from pydantic import field_validator

import ergoq
from ergoq import Embedded, Samples, Seeds
from ergoq.testing import check_component, checks

NOISE = np.random.default_rng(0)
CALLS = itertools.count()
SCRATCH = {}


class Drift(ergoq.System):
    """Sound unless `flaw` says otherwise, as are the others here."""

    kind: Literal["drift"] = "drift"
    flaw: str = ""
    """What to get wrong."""

    def space(self):
        axes = dict.fromkeys("xy", ergoq.Axis(lower=0, upper=1, periodic=True))
        forcing = {"autonomous": False, "period": 1.7} if self.flaw == "wrong period" else {}
        return ergoq.StateSpace(axes=axes, **forcing)

    def defaults(self):
        return {"basis": {"max_wavenumber": 1}, "averager": {"duration": 2, "step": 0.25, "turnover": 1}}

    def advance(self, states, times, indices):
        if self.flaw == "shared scratch" and threading.current_thread() is not threading.main_thread():
            SCRATCH["height"] = states[0, 1]
            time.sleep(0.05)
            states = states + (SCRATCH["height"] - states[0, 1])
        clock = times**2 if self.flaw in ("hidden forcing", "wrong period") else times
        elapsed = clock if self.flaw == "restarts" else clock - clock[0]
        speeds = states[:, 1:] - states[:, 1].mean() * (self.flaw == "mean field")
        points = states[:, None] + (speeds * elapsed)[..., None] * [1, 0]
        points = points + 1e-9 * NOISE.random() * (self.flaw == "noise")
        points[:, 3:] += np.nan if self.flaw == "nan" else 0
        points = points if self.flaw == "unwrapped" else points % 1
        return Samples(points.transpose(0, 2, 1) if self.flaw == "transposed" else points)


class Walk(ergoq.StochasticSystem):
    """Brownian motion on a torus."""

    kind: Literal["walk"] = "walk"
    flaw: str = ""
    """What to get wrong."""

    def space(self):
        axes = dict.fromkeys("xy", ergoq.Axis(lower=0, upper=1, periodic=True))
        return ergoq.StateSpace(axes=axes, stochastic=self.flaw != "undeclared")

    def defaults(self):
        return Drift().defaults()

    def advance(self, states, times, indices):
        indices = 0 * indices if self.flaw == "shared noise" else indices
        clock = times - times[0] if self.flaw == "restarts" else times
        steps = 0.3 * self.wiener_increments(indices, clock, step=0.25, count=2)
        return Samples(np.cumsum(np.concatenate([states[:, None], steps], axis=1), axis=1) % 1)


class Waves(ergoq.ObservableBasis):
    """Three Fourier modes along the first axis."""

    kind: Literal["waves"] = "waves"
    flaw: str = ""
    """What to get wrong."""

    def wavevectors(self, box):
        return np.array([[-1, 0], [0, 0], [1, 0]])

    def evaluate(self, points, box):
        unit = box.to_unit(points)
        unit = (
            unit - unit.min(initial=1) * (self.flaw == "own range") + NOISE.random() * (self.flaw == "noise")
        )
        values = np.exp(2j * np.pi * unit @ self.wavevectors(box).T)
        values = values * np.sqrt(unit[:, 1:]) if self.flaw == "root" else values
        return values.squeeze() if self.flaw == "squeezed" else values

    def conjugates(self, box):
        return np.array([0, 1, 2] if self.flaw == "wrong pairs" else [2, 1, 0])

    def weighted_sums(self, points, weights, counts, box):
        counts = np.full_like(counts, points.shape[1]) if self.flaw == "reads padding" else counts
        sums = super().weighted_sums(points, weights, counts, box)
        return sums * (1 + 1e-14 * len(points) * (self.flaw == "batched product"))


class Mean(ergoq.Averager):
    """A plain mean."""

    kind: Literal["mean"] = "mean"
    flaw: str = ""
    """What to get wrong."""

    def schedule(self):
        return ergoq.Schedule(0.25, (1.0, 2.0, 3.0))

    def weights(self, stretch):
        weights = np.ones_like(stretch.times) if self.flaw == "counts samples" else stretch.quadrature
        weights = weights * np.hanning(weights.shape[1]) if self.flaw == "window by index" else weights
        return weights if self.flaw == "no channel" else weights[:, None]

    def update(self, tally, span):
        done = super().update(tally, span)
        if self.flaw == "sum":
            tally.averages[:] = span.sums[:, 0] * 2
        if self.flaw == "counter":
            tally.errors[:] = next(CALLS)
        if self.flaw == "pooled error":
            tally.errors[:] = tally.averages.real.std()
        return done


class Norm(ergoq.Metric):
    """The Euclidean distance."""

    kind: Literal["norm"] = "norm"
    flaw: str = ""
    """What to get wrong."""

    def distances(self, first, second, modes):
        if self.flaw == "in place":
            first *= 2
        plain = np.linalg.norm(first[:, None] - second, axis=2)
        return {
            "transposed": plain.T,
            "similarity": np.exp(-plain),
            "relative": plain / np.linalg.norm(second, axis=1),
            "squared": plain**2,
            "noise": plain * (1 + NOISE.random()),
            "rescaled": plain / (plain.max() or 1),
        }.get(self.flaw, plain)

    def features(self, averages, modes):
        return averages.real if self.flaw == "real parts" else np.hstack([averages.real, averages.imag])


class Landmarks(ergoq.Embedding):
    """The distances to the first two points."""

    kind: Literal["landmarks"] = "landmarks"
    flaw: str = ""
    """What to get wrong."""

    def embed(self, quotient):
        columns = quotient.features[:, :2] if self.flaw == "needs features" else quotient.distances()[:, :2]
        with np.errstate(all="ignore"):
            columns = columns / columns.max() if self.flaw == "divides" else columns
        columns = columns * (1 + NOISE.random()) if self.flaw == "noise" else columns
        values = np.arange(columns.shape[1]) * (1.0 if self.flaw == "ascending" else -1.0)
        return Embedded(columns.T if self.flaw == "transposed" else columns, values)


class Halves(ergoq.Clusterer):
    """Splits the first coordinate at zero."""

    kind: Literal["halves"] = "halves"
    flaw: str = ""
    """What to get wrong."""

    def cluster(self, quotient, embedded):
        values = (quotient.features if self.flaw == "needs features" else embedded.coordinates)[:, 0]
        values = NOISE.normal(size=len(values)) if self.flaw == "noise" else values
        return (values > (values[2] if self.flaw == "third point" else 0)).astype(
            float if self.flaw == "floats" else int
        )


class Nested(ergoq.Clusterer):
    """One structure with two parts, by where the trajectories end."""

    kind: Literal["nested"] = "nested"
    flaw: str = ""
    """What to get wrong."""

    def cluster(self, quotient, embedded):
        tree = self.structures(quotient, embedded)
        return tree.labels if self.flaw == "fine labels" else tree.top_labels()

    def structures(self, quotient, embedded):
        if self.flaw == "needs no errors" and quotient.errors is not None:
            raise ValueError("cannot take errors")
        heights = quotient.trajectories.snapshots(5).states[:, -1, 1]
        parents = [1, 0, 0] if self.flaw == "circle" else [-1, 0, 0]
        kinds = ["eddy" if self.flaw == "own kind" else "other"] * 3
        return ergoq.Structures(1 + (heights > 1), np.array(parents), kinds)


class Reach(ergoq.Diagnostic):
    """The greatest height that a trajectory reaches."""

    kind: Literal["reach"] = "reach"
    flaw: str = ""
    """What to get wrong."""

    def measure(self, system, states, indices):
        heights = system.advance(states, self.times(system.space()), indices).points[..., 1].max(axis=1)
        if self.flaw == "in place":
            states += 1
        if self.flaw == "shared scratch":
            SCRATCH["reach"] = heights[0]
            time.sleep(0.05)
            return heights - heights[0] + SCRATCH["reach"]
        return {
            "column": heights[:, None],
            "complex": heights * 1j,
            "nothing": heights * np.nan,
            "infinite": heights + np.inf,
            "noise": heights + NOISE.random(),
            "anomaly": heights - heights.mean(),
        }.get(self.flaw, heights)


class Diagonal(ergoq.Sampler):
    """Points on the diagonal."""

    kind: Literal["diagonal"] = "diagonal"
    flaw: str = ""
    """What to get wrong."""

    def size(self, space):
        return 5

    def sample(self, space, random):
        shares = (NOISE if self.flaw == "noise" else random).random((5, 1))
        return Seeds(
            np.arange(5) * (self.flaw != "one id"), space.lower + shares * (space.upper - space.lower)
        )


class Pairs(ergoq.Reader):
    """Pairs of doubles."""

    kind: Literal["pairs"] = "pairs"
    flaw: str = ""
    """What to get wrong."""

    @classmethod
    def claim(cls, path, head):
        return 5 * (path.suffix == ".pairs")

    def read(self, path):
        if path.stat().st_size % 16 and self.flaw != "trusting":
            raise ergoq.InputError(f"{path}: is cut short")
        array = np.frombuffer(path.read_bytes()).reshape(-1, 2)
        return array if self.flaw == "array" else pd.DataFrame(array, columns=["x", "y"])


class Greedy(Pairs):
    """Claims everything."""

    kind: Literal["greedy"] = "greedy"

    @classmethod
    def claim(cls, path, head):
        return 10


class Namesake(Norm):
    """Has no kind of its own."""


class Terse(Norm):
    """Does not explain its option."""

    kind: Literal["terse"] = "terse"
    scale: float = 1


class Forgetful(Norm):
    """Returns nothing from `resolve`."""

    kind: Literal["forgetful"] = "forgetful"

    def resolve(self, context):
        self.replace(flaw="")


class Radians(Norm):
    """Converts its option each time that it is validated."""

    kind: Literal["radians"] = "radians"
    angle: float
    """In degrees."""

    @field_validator("angle")
    @classmethod
    def _convert(cls, degrees):
        return np.radians(degrees)


SOUND = [
    Drift(),
    Walk(),
    Waves(),
    Mean(),
    Norm(),
    Landmarks(),
    Halves(),
    Nested(),
    Reach(),
    Diagonal(),
    Pairs(),
]
BROKEN = [
    (Namesake(), "named", 'kind: Literal["name"]'),
    (Terse(), "documented", "cannot explain scale. Put a docstring"),
    (Forgetful(), "prepares", "must return self"),
    (Radians(angle=90), "round_trip", "angle changed on the way"),
    (Drift(flaw="transposed"), "shapes", "of shape (37, 2, 7); expected (37, 7, 2)"),
    (Drift(flaw="nan"), "finite", "Samples.counts"),
    (Drift(flaw="unwrapped"), "wrapped", "wrap(points)"),
    (Drift(flaw="noise"), "deterministic", "ergoq.StochasticSystem"),
    (Drift(flaw="mean field"), "batch_independent", "from that row alone"),
    (Drift(flaw="shared scratch"), "thread_safe", "work arrays inside the call"),
    (Drift(flaw="restarts"), "resumable", "Start from `states` at times[0]"),
    (Drift(flaw="hidden forcing"), "time_dependence", "autonomous=False"),
    (Drift(flaw="wrong period"), "time_dependence", "Correct StateSpace's period"),
    (Walk(flaw="shared noise"), "independent_noise", "Pass `indices`"),
    (Walk(flaw="undeclared"), "time_dependence", "stochastic=True"),
    (Walk(flaw="restarts"), "resumable", "two stretches do not add up"),
    (Waves(flaw="squeezed"), "shapes", "of shape (3,); expected (1, 3)"),
    (Waves(flaw="root"), "finite", "slightly beyond its walls"),
    (Waves(flaw="noise"), "deterministic", "fixed random seed"),
    (Waves(flaw="own range"), "batch_independent", "box.to_unit"),
    (Waves(flaw="batched product"), "batch_independent", "Sum each trajectory by itself"),
    (Waves(flaw="reads padding"), "fast_sum", "only the first counts[b]"),
    (Waves(flaw="wrong pairs"), "conjugates", "or return None"),
    (Mean(flaw="no channel"), "shapes", "expected (1, any, 65)"),
    (Mean(flaw="window by index"), "pointwise", "that sample's own"),
    (Mean(flaw="counts samples"), "quadrature", "by stretch.quadrature"),
    (Mean(flaw="sum"), "normalised", "divide the sums by the masses"),
    (Mean(flaw="counter"), "deterministic", "tally.memory"),
    (Mean(flaw="pooled error"), "batch_independent", "judge each row by itself"),
    (Norm(flaw="transposed"), "shapes", "of shape (5, 3); expected (3, 5)"),
    (Norm(flaw="in place"), "harmless", "not a *= b"),
    (Norm(flaw="similarity"), "identity", "not a similarity"),
    (Norm(flaw="relative"), "symmetry", "alike"),
    (Norm(flaw="squared"), "triangle_inequality", "take their root"),
    (Norm(flaw="noise"), "deterministic", "fixed random seed"),
    (Norm(flaw="rescaled"), "batch_independent", "not by the data"),
    (Norm(flaw="real parts"), "features", "Make them agree"),
    (Landmarks(flaw="transposed"), "shapes", "of shape (2, 70); expected (70, any)"),
    (Landmarks(flaw="ascending"), "ordered", "matters most first"),
    (Landmarks(flaw="noise"), "deterministic", "quotient.random_seed"),
    (Landmarks(flaw="needs features"), "without_features", "Fall back on quotient.distances()"),
    (Landmarks(flaw="divides"), "degenerate", "divide by no zero"),
    (Halves(flaw="floats"), "shapes", "Cast them"),
    (Halves(flaw="noise"), "deterministic", "quotient.random_seed"),
    (Halves(flaw="needs features"), "without_features", "Fall back"),
    (Halves(flaw="third point"), "degenerate", "the quotient is one point"),
    (Nested(flaw="circle"), "tree", "its own ancestor"),
    (Nested(flaw="own kind"), "tree", "must give kinds among"),
    (Nested(flaw="fine labels"), "tree_matches_labels", "top_labels()"),
    (Nested(flaw="needs no errors"), "whole_run", "failed in `structures`"),
    (Reach(flaw="column"), "shapes", "of shape (37, 1); expected (37)"),
    (Reach(flaw="complex"), "shapes", "not real numbers"),
    (Reach(flaw="nothing"), "has_values", "raise InputError in `check`"),
    (Reach(flaw="infinite"), "has_values", "Return NaN"),
    (Reach(flaw="in place"), "input_unchanged", "Work on a copy"),
    (Reach(flaw="noise"), "deterministic", "from `indices`"),
    (Reach(flaw="anomaly"), "batch_independent", "no mean over the batch"),
    (Reach(flaw="shared scratch"), "thread_safe", "work arrays inside the call"),
    (Diagonal(flaw="one id"), "shapes", "np.arange(N)"),
    (Diagonal(flaw="noise"), "deterministic", "only from the generator"),
    (Greedy(), "claims", "Return 0"),
    (Pairs(flaw="array"), "contents", "Return a pandas DataFrame"),
    (Pairs(flaw="trusting"), "damaged", "Raise ergoq.InputError"),
]


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "sample.pairs"
    path.write_bytes(np.arange(6.0).tobytes())
    return path


def by_name(component, file):
    return {str(check).partition("-")[2]: check for check in checks(component, file=file)}


@pytest.mark.parametrize("component", SOUND, ids=lambda each: each.kind)
def test_without_its_flaw_each_passes(component, file):
    check_component(component, file=file)


@pytest.mark.parametrize(
    ("component", "name", "remedy"), BROKEN, ids=lambda each: getattr(each, "kind", each)
)
def test_a_flaw_is_found_and_named(component, name, remedy, file):
    with pytest.raises(AssertionError) as failure:
        by_name(component, file)[name]()
    for part in (f"`{name}`", type(component).__name__, remedy):
        assert part in str(failure.value)


def test_every_check_has_a_component_that_fails_it(file):
    everything = {check.function for each in SOUND for check in checks(each, file=file)}
    assert everything == {by_name(component, file)[name].function for component, name, _ in BROKEN}


def test_all_failures_are_listed():
    with pytest.raises(AssertionError, match=r"`triangle_inequality`.*\n.*`features`"):
        check_component(Norm(flaw="squared"))


def test_a_trial_that_cannot_start_is_reported_once():
    with pytest.raises(AssertionError, match="Pass tables that suit it") as failure:
        check_component(Norm(), {"basis": {"kind": "nothing"}})
    assert str(failure.value).count("fails the check") == 1


def test_a_class_or_a_reader_without_a_file_is_refused():
    with pytest.raises(TypeError, match="an instance"):
        check_component(Norm)
    with pytest.raises(TypeError, match="file=PATH"):
        check_component(Pairs())
