"""The Sobolev distance against the distance that it stands for: residence times in all balls."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.distance import pdist, squareform

from ergoq_plugins.systems.standard_map import StandardMap


def ball_distances(orbits, centres, radii):
    """Between orbits (N, T, D) on the unit torus, by counting their points in a lattice of balls."""
    dimension = orbits.shape[-1]
    lattice = (np.indices([centres] * dimension).reshape(dimension, -1).T + 0.5) / centres
    shares = []
    for orbit in orbits:
        # In units of the radius at which a ball holds the whole torus.
        reach = np.linalg.norm((orbit - lattice[:, None] + 0.5) % 1 - 0.5, axis=-1) / (np.sqrt(dimension) / 2)
        shares.append([np.mean(reach < radius, axis=1) for radius in (np.arange(radii) + 0.5) / radii])
    return pdist(np.reshape(shares, (len(orbits), -1))) / np.sqrt(radii * len(lattice))


def test_in_one_dimension_the_ratio_lies_between_the_exact_constants(example, distances):
    result = example("pendulum_angle")

    def pendulum(_, state):
        angle, speed = state.reshape(2, -1)
        return np.concatenate([speed, -np.sin(angle)])

    times = np.arange(0.025, 100, 0.05)
    solved = solve_ivp(
        pendulum, (0, 100), result.initial_states.T.ravel(), "DOP853", times, rtol=1e-11, atol=1e-11
    )
    balls = ball_distances(solved.y[: len(result), :, None] / (2 * np.pi), centres=200, radii=100)
    # Counting resolves no smaller distance.
    ratio = (squareform(distances(result), checks=False) / balls)[balls > 0.02]
    print(
        f"ratio {ratio.min():.4f} to {ratio.max():.4f} over distances {balls.min():.2g} to {balls.max():.2g}"
    )

    # The balls weigh the mode k by 1/(2π²k²), so the ratio's square is between 1/(4π + 1/π) and 1/(4π).
    assert ratio.min() > 0.97 / np.sqrt(4 * np.pi + 1 / np.pi)
    assert ratio.max() < 1.03 / np.sqrt(4 * np.pi)


@pytest.mark.parametrize("iterates", [2, 300])
def test_in_two_dimensions_only_the_papers_order_keeps_the_ratio_steady(example, distances, iterates):
    result = example(
        "standard_map", initial_conditions__count=40, basis__max_wavenumber=64, averager__duration=iterates
    )
    orbits = StandardMap().advance(result.initial_states, np.arange(iterates), result.ids).points
    balls = ball_distances(orbits, centres=48, radii=48)
    ratios = {order: squareform(distances(result, order), checks=False) / balls for order in (None, 0.5, 2.5)}
    spreads = {order: ratio.max() / ratio.min() for order, ratio in ratios.items()}
    print(f"ratio {ratios[None].min():.4f} to {ratios[None].max():.4f}; spreads by order {spreads}")
    print(f"distances {balls.min():.2g} to {balls.max():.2g}")

    assert spreads[None] < 2
    assert min(spreads[0.5], spreads[2.5]) > spreads[None]
