"""Dissipative systems, whose basins are the ergodic quotient's points."""

import numpy as np
from scipy.integrate import solve_ivp
from sklearn.metrics import adjusted_rand_score


def final_states(rates, states, time):
    """By SciPy, as (D, N)."""
    shape = states.T.shape
    solved = solve_ivp(
        lambda _, flat: rates(flat.reshape(shape)).ravel(),
        (0, time),
        states.T.ravel(),
        "DOP853",
        [time],
        rtol=1e-9,
        atol=1e-9,
    )
    return solved.y.reshape(shape)


def test_the_basins_of_the_magnetic_pendulum_are_the_clusters(example):
    result = example("magnetic_pendulum")
    magnets = np.exp(2j * np.pi * np.arange(3) / 3)[:, None]

    def rates(state):
        place, velocity = state
        pull = ((magnets - place) / (abs(magnets - place) ** 2 + 0.25**2) ** 1.5).sum(axis=0)
        return np.array([velocity, pull - 0.2 * velocity - 0.5 * place])

    rest, _ = final_states(rates, result.initial_states.copy().view(complex), 60)
    agreement = adjusted_rand_score(abs(rest - magnets).argmin(axis=0), result.labels)
    print(f"sizes {np.bincount(result.labels)}, adjusted Rand index {agreement:.4f}")
    assert result.labels.max() == 2
    assert agreement > 0.99


def test_two_outputs_of_twenty_generators_tell_which_kicks_break_synchronism(example):
    result = example("swing_network")

    def rates(state):
        angles, speeds = state[:20], state[20:]
        ties = sum(np.sin(angles - np.roll(angles, side, axis=0)) for side in (1, -1))
        return np.concatenate([speeds, 0.5 - 0.1 * speeds - np.sin(angles) - 0.5 * ties])

    running = (final_states(rates, result.initial_states, 200)[20:] > 2.5).sum(axis=0)
    print(f"sizes {np.bincount(result.labels)}, by number of running generators {np.bincount(running)}")
    assert (result.space.dimension, result.box.dimension) == (40, 2)
    assert np.bincount(running)[:2].min() > 50
    assert adjusted_rand_score(running, result.labels) == 1
