"""Growth and frequencies of orbits that are followed further, on systems where they are known in closed form."""

import numpy as np
import pytest

from ergoq.analysis.invariant_sets import resonances
from ergoq.interfaces.averager import CHAOTIC, REGULAR
from ergoq.orbits import stretching
from ergoq.orbits.examination import Orbits
from ergoq.orbits.follower import Follower
from ergoq.orbits.frequencies import measure_frequencies
from ergoq.spec.model import Spec

CIRCLE, LINE = {"lower": 0, "upper": 1, "periodic": True}, {"lower": -2, "upper": 2}


def follower_of(system, turnover):
    system = Spec.load({"system": system}).system
    return Follower(system, system.observed_space(), turnover)


@pytest.fixture
def followed(monkeypatch):
    """The time for which each call followed its states, times their number."""
    times, follow = [], Follower.follow

    def counting(self, states, elapsed):
        times.append(len(states) * elapsed[-1])
        return follow(self, states, elapsed)

    monkeypatch.setattr(Follower, "follow", counting)
    return times


def test_steady_shear_is_left_early_and_gets_the_growth_that_it_would_reach(followed):
    shear = {"kind": "map", "axes": {"x": CIRCLE, "p": CIRCLE}, "equations": {"x": "x + p", "p": "p"}}
    follower, states = follower_of(shear, 4), np.random.default_rng(0).random((10, 2))
    whole = stretching.measure_growth(follower, states)
    cost = sum(followed)
    early = stretching.measure_growth(follower, states, looks_regular=np.ones(10, bool))
    assert sum(followed) - cost < cost / 5
    np.testing.assert_allclose(early.last, whole.last, atol=0.02)


@pytest.mark.parametrize("strength", [0.13, 0.17, 0.3])
def test_leaving_early_misses_hardly_any_chaos_even_if_all_orbits_look_regular(strength):
    follower = follower_of({"kind": "standard_map", "epsilon": strength}, 5)
    states = np.random.default_rng(1).random((1000, 2))
    whole = stretching.measure_growth(follower, states).last > stretching.CHAOS
    early = (
        stretching.measure_growth(follower, states, looks_regular=np.ones(1000, bool)).last > stretching.CHAOS
    )
    assert whole.sum() > 100
    assert (whole != early).sum() <= 3


def test_one_orbit_that_looks_irregular_and_is_chaotic_gets_all_the_long_test():
    follower = follower_of({"kind": "standard_map", "epsilon": 0.1}, 5)
    states = np.random.default_rng(2).random((4000, 2))
    growth = stretching.measure_growth(follower, states).last
    soon = stretching.measure_growth(follower, states, longest=100).last
    weak = np.flatnonzero((growth > stretching.CHAOS) & (soon < stretching.CHAOS))
    rows = np.r_[np.flatnonzero(growth < 9)[:1000], weak]
    verdicts = np.r_[np.full(len(rows) - 1, REGULAR), CHAOTIC]
    orbits = Orbits(follower, states[rows], states[rows], np.ones(len(rows)), verdicts, circuits=3000)
    assert len(weak) >= 5
    assert (orbits.stability.regularity[:1000] == REGULAR).all()
    assert np.mean(orbits.stability.regularity[1000:] == CHAOTIC) > 0.7


@pytest.mark.parametrize("period", [None, 0.3])
def test_a_drift_and_an_oscillation_have_their_frequencies(period):
    equations = {"a": "0.37", "x": "2*pi*0.9*v", "v": "-2*pi*0.9*x"}
    system = {"kind": "ode", "axes": {"a": CIRCLE, "x": LINE, "v": LINE}, "equations": equations}
    if period:
        system |= {"period": period, "equations": equations | {"a": f"0.37 + cos(2*pi*t/{period})"}}
    states = np.random.default_rng(0).random((5, 3))
    found = measure_frequencies(
        follower_of(system, 1.1), states, np.zeros(5), lambda _, errors: errors[:, 0] < 1
    )
    np.testing.assert_allclose(found, np.tile([0.37, 0.9, 0.9], (5, 1)), rtol=1e-5)


def test_a_slow_swing_in_a_resonance_is_followed_until_it_is_known_to_be_locked():
    # The angle 2b − a is a pendulum, with a period of some hundreds of circuits.
    equations = {"a": "1", "b": "0.5 + 0.001*w", "w": "-0.02*sin(2*pi*(2*b - a))"}
    system = {
        "kind": "ode",
        "axes": {"a": CIRCLE, "b": CIRCLE, "w": {"lower": -9, "upper": 9}},
        "equations": equations,
    }
    speeds = np.r_[np.linspace(0.3, 2, 8), np.linspace(3.5, 8, 8)]
    states = np.column_stack([np.zeros((16, 2)), speeds])
    orbits = Orbits(follower_of(system, 1), states, states, np.full(16, 1500.0), np.ones(16), circuits=3000)
    frequencies = resonances.frequencies_of(orbits, np.arange(16))
    is_trapped = 0.001 * speeds**2 < 0.02 / np.pi
    assert (abs(2 * frequencies[:, 1] / frequencies[:, 0] - 1) < 4e-4).tolist() == is_trapped.tolist()
