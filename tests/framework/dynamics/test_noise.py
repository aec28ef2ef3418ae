"""Noise, against closed forms for its moments and its stationary density."""

from typing import Literal

import numpy as np
import pytest
from scipy import special, stats

import ergoq
from ergoq import Axis, Equations, Flow, InputError, Samples, StateSpace, Status, StochasticSystem
from ergoq.spec.model import Spec
from ergoq.testing import check_component
from ergoq_plugins.systems.map import TypedMap
from ergoq_plugins.systems.ode import TypedFlow

WALLS = {"lower": -3, "upper": 3}


def flow(equations, noise, **options):
    return TypedFlow(axes=dict.fromkeys(equations, WALLS), equations=equations, noise=noise, **options)


def follow(system, start, count, times):
    return system.advance(
        np.tile(np.array(start, float), (count, 1)), np.array(times, float), np.arange(count)
    ).points


def double_well(strength, **tables):
    system = {"kind": "ode", "axes": {"x": WALLS}, "equations": {"x": "x - x**3"}, "noise": {"x": strength}}
    return {"system": system, "initial_conditions": {"count": 200, "lower": [-2], "upper": [2]}, **tables}


class Walker(StochasticSystem):
    """Diffusion round a circle."""

    kind: Literal["walker"] = "walker"

    def space(self):
        return StateSpace(axes={"x": Axis(lower=0, upper=1, periodic=True)}, stochastic=True)

    def advance(self, states, times, indices):
        moves = 0.3 * self.wiener_increments(indices, times, step=0.01).cumsum(axis=1)
        return Samples(self.space().wrap(states[:, None] + np.pad(moves, [(0, 0), (1, 0), (0, 0)])))


def test_increments_are_independent_and_normal_at_any_times():
    times = np.array([-2.3, -2.2, -1, 0.07, 0.2, 0.33, 0.9, 1.7, 5])
    increments = Walker().wiener_increments(np.arange(40_000), times, step=1, count=2)
    scaled = (increments / np.sqrt(np.diff(times))[:, None]).reshape(len(increments), -1)
    # Also with the next trajectory's, and the squares, which a shared radius or angle would give away.
    together = np.c_[scaled[::2], scaled[1::2], (scaled[::2] ** 2 - 1) / 2**0.5]
    np.testing.assert_allclose(np.cov(together.T), np.eye(48), atol=0.09)
    np.testing.assert_allclose(np.cov(scaled.T), np.eye(16), atol=0.025)
    assert stats.kstest(scaled.ravel(), "norm").pvalue > 0.01


def test_a_path_is_a_function_of_the_random_seed_the_trajectory_and_the_time():
    def path(times, rows=(3, 70), realisation=1):
        system = Walker(realisation=realisation)
        return system.wiener_increments(np.array(rows), np.array(times), step=0.25).sum(axis=1)

    np.testing.assert_allclose(path([0.1, 7.3]), path([0.1, 0.11, 2, 2.01, 6.99, 7.3]), atol=1e-12)
    assert np.array_equal(path([0.1, 7.3]), path([0.1, 7.3], range(80))[[3, 70]])
    assert (path([0.1, 7.3]) != path([0.1, 7.3], realisation=2)).all()


@pytest.mark.parametrize("noise", [{"x": "0.8"}, {"x": "0.3*cos(y)", "y": "0.2*x + 0.1*y"}])
@pytest.mark.parametrize("kind", [TypedFlow, TypedMap])
def test_bits_do_not_depend_on_the_batch_or_the_stretch(kind, noise):
    system = kind(axes=dict.fromkeys("xy", WALLS), equations={"x": "sin(y)", "y": "-x/2"}, noise=noise)
    states, times = (
        np.random.default_rng(0).normal(size=(70, 2)),
        np.arange(40) * (0.37 if kind is TypedFlow else 1.0),
    )
    whole, rows = system.advance(states, times, np.arange(70)).points, np.array([69, 2, 33])
    assert np.array_equal(system.advance(whole[rows, 13], times[13:], rows).points, whole[rows, 13:])


def test_noise_is_in_the_sense_of_ito_and_follows_its_path():
    system = flow({"x": "0.3*x", "w": "0"}, {"x": "0.5*x"}, realisation=4, noise_step=1 / 64)
    times = np.linspace(0, 2, 8)
    wiener = system.wiener_increments(np.arange(50), times, step=1 / 64)[..., 0].cumsum(axis=1)
    exact = np.exp((0.3 - 0.125) * times[1:] + 0.5 * wiener)
    np.testing.assert_allclose(follow(system, [1, 0], 50, times)[:, 1:, 0], exact, rtol=1e-5)


def order(errors, steps):
    return np.polyfit(np.log(steps), np.log(np.abs(errors)), 1)[0]


@pytest.mark.slow
def test_the_weak_order_is_two_with_additive_noise():
    # On a circle the Gibbs density is von Mises's, in which the mean of cos 2x is a ratio of Bessel functions.
    exact, steps = special.iv(2, 2) / special.i0(2), [0.8, 0.4, 0.2]

    def error(step):
        system = flow({"x": "-sin(x)"}, {"x": "1"}, noise_step=step)
        return np.cos(2 * follow(system, [0], 20_000, 1.6 * np.arange(800))[:, 10:]).mean() - exact

    errors = [error(step) for step in steps]
    assert 1.8 < order(errors, steps) < 2.3, errors


@pytest.mark.slow
def test_the_weak_order_is_two_with_noise_terms_that_do_not_commute():
    # The mean squares obey (x²)′ = −2x² + 1 + y², and (y²)′ = −2y² + x²/2.
    equations, noise = {"x": "-x", "y": "-y"}, {"x": "sqrt(1 + y**2)", "y": "x/sqrt(2)"}
    exact, steps = np.linalg.solve([[2, -1], [-0.5, 2]], [1, 0]), [0.8, 0.4, 0.2]

    def error(step):
        points = follow(flow(equations, noise, noise_step=step), [0, 0], 10_000, 1.6 * np.arange(800))
        return np.linalg.norm(np.mean(points[:, 10:] ** 2, axis=(0, 1)) - exact)

    errors = [error(step) for step in steps]
    assert 1.8 < order(errors, steps) < 2.3, errors


def test_the_default_step_keeps_a_variance_right_in_any_unit_of_time():
    for rate in (1e-3, 50):
        system = flow({"x": "-rate*x"}, {"x": "sqrt(rate/8)"}, parameters={"rate": rate})
        points = follow(system, [0], 4000, np.arange(600) * 1.37 / rate)
        assert 16 * points[:, 5:].var() == pytest.approx(1, abs=0.004)


def test_the_default_step_resolves_a_fast_forcing():
    system = flow({"x": "cos(40*t)", "w": "0"}, {"w": "0.1"})
    times = np.arange(9.0)
    np.testing.assert_allclose(follow(system, [0, 0], 1, times)[0, :, 0], np.sin(40 * times) / 40, atol=1e-6)


def test_kicks_give_an_autoregression_its_variance_and_wrap():
    axes = {"x": WALLS, "angle": {"lower": 0, "upper": 1, "periodic": True}}
    system = TypedMap(axes=axes, equations={"x": "0.6*x", "angle": "angle"}, noise={"angle": 2, "x": 0.4})
    x, angle = follow(system, [0, 0], 500, np.arange(400))[:, 20:].T
    assert x.var() == pytest.approx(0.4**2 / (1 - 0.6**2), rel=0.02)
    assert np.mean(x[1:] * x[:-1]) / x.var() == pytest.approx(0.6, abs=0.01)
    assert stats.kstest(angle.ravel(), "uniform").pvalue > 0.01


def test_leaving_the_domain_stops_only_that_trajectory():
    system = flow({"x": "-1"}, {"x": "1e-6*sqrt(x)"})
    samples = system.advance(np.array([[0.55], [2.9]]), np.arange(11) / 10, np.arange(2))
    assert (samples.counts.tolist(), samples.status.tolist()) == ([6, 11], [Status.FAILED, Status.RUNNING])


@pytest.mark.parametrize("system", [Walker(), flow({"x": "-x"}, {"x": "0.3"})], ids=["plugin", "typed"])
def test_stochastic_systems_conform(system):
    check_component(system, {"initial_conditions": {"count": 40}, "averager": {"duration": 5}})


def test_the_random_seed_selects_the_noise():
    tables = double_well(0.8, averager={"duration": 5}) | {
        "initial_conditions": {"kind": "points", "values": [[1]] * 9}
    }
    first, again, other = (ergoq.run(tables | {"random_seed": each}).averages for each in (1, 1, 2))
    assert np.array_equal(first, again)
    assert len(np.unique(np.r_[first, other], axis=0)) == 18


@pytest.mark.slow
def test_a_run_that_is_carried_on_with_other_workers_keeps_its_bits(tmp_path):
    tables = double_well(0.8, averager={"min_time": 10, "check_every": 10, "tolerance": 1e-9, "step": 0.07})
    ergoq.run(tables, out=tmp_path / "resumed", overrides={"averager.max_time": 20}, workers=1)
    resumed, whole = (
        ergoq.run(tables, out=tmp_path / name, overrides={"averager.max_time": 50}, workers=workers)
        for name, workers in (("resumed", 2), ("whole", 1))
    )
    assert np.array_equal(resumed.averages, whole.averages)


@pytest.mark.slow
def test_the_double_well_meets_the_gibbs_density_within_the_stated_errors():
    result = ergoq.run(double_well(0.8))
    places = np.linspace(-4, 4, 4001)[:, None]
    density = np.exp((places**2 - places**4 / 2) / 0.8**2)[:, 0]
    modes = np.exp(2j * np.pi * result.box.to_unit(places) * result.wavevectors.T) / np.sqrt(2 * np.pi)
    weights = 1 / (1 + (2 * np.pi * result.wavevectors[:, 0]) ** 2)
    misses = result.averages - density @ modes / density.sum()
    distances = np.sqrt(abs(misses) ** 2 @ weights)
    assert 0.5 < np.sqrt(np.mean(distances**2) / np.mean(result.errors**2)) < 1.3
    # A bias would not shrink in the mean of all trajectories.
    assert np.sqrt(abs(misses.mean(axis=0)) ** 2 @ weights) < 3 * np.sqrt(
        np.mean(distances**2) / len(distances)
    )


@pytest.mark.slow
@pytest.mark.parametrize(("strength", "structures"), [(0.15, 2), (0.8, 1)])
def test_weak_noise_leaves_two_wells_and_strong_noise_joins_them(strength, structures):
    result = ergoq.run(double_well(strength))
    assert set(result.labels) == set(range(structures))
    if structures == 2:
        clear = abs(result.initial_states[:, 0]) > 0.5
        assert len(set(zip(result.labels[clear], result.initial_states[clear, 0] > 0, strict=True))) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": {"X": 1}}, "system.noise.X: there is no such axis. Did you mean 'x'"),
        ({"noise": {"x": "sigma"}}, "system.noise.x: unknown name 'sigma'"),
        ({"solver": "radau"}, "system.solver: 'radau' cannot integrate noise"),
        ({"equations": {}, "function": lambda t, x: x}, "system.noise: needs `equations`"),
    ],
)
def test_faults(options, message):
    with pytest.raises(InputError, match=message):
        Spec.load({"system": double_well(1)["system"] | options})


def test_noise_is_not_dropped_by_a_plain_flow_or_cut_by_a_surface():
    class Plain(Flow):
        kind: Literal["plain"] = "plain"

        def space(self):
            return StateSpace(axes={"x": Axis(**WALLS)})

        def dynamics(self):
            return Equations({"x": "-x"}, noise={"x": "1"})

    with pytest.raises(InputError, match="must be a StochasticFlow"):
        Spec.load({"system": Plain()})
    with pytest.raises(InputError, match="no well-defined crossings"):
        Spec.load({"system": {"kind": "poincare", "surface": "x", "system": double_well(1)["system"]}})
