"""Hill's vortex under weak and strong forcing."""

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from scipy.stats import spearmanr


def limbs(points):
    """Lengths in the points' spanning tree: its longest path, then each longest path to what is taken so far."""
    tree = nx.minimum_spanning_tree(nx.from_numpy_array(squareform(pdist(points))))

    def farthest(sources):
        lengths, paths = nx.multi_source_dijkstra(tree, sources)
        end = max(lengths, key=lengths.get)
        return lengths[end], paths[end]

    taken, lengths, ends = {farthest({0})[1][-1]}, [], []
    ends += taken
    for _ in range(3):
        length, path = farthest(taken)
        taken |= set(path)
        lengths.append(length)
        ends.append(path[-1])
    return np.array(lengths), ends


def stopping(result):
    return f"{np.sum(result.status == 'converged')} of {len(result)} converged by {result.durations.max():g}"


@pytest.mark.slow
def test_under_weak_forcing_the_first_coordinate_orders_tori_as_the_hamiltonian_does(example):
    result = example("hill_low")
    R, z, _ = result.initial_states.T
    first, second = result.coordinates[:, :2].T
    correlation = abs(spearmanr(first, R * z**2 - R + 2 * R**2).statistic)
    misfit = np.std(second - np.polyval(np.polyfit(first, second, 2), first)) / second.std()
    lengths, _ = limbs(result.coordinates[:, :2])
    print(f"Spearman {correlation:.7f}; parabola within {misfit:.2%}; limbs {lengths}; {stopping(result)}")

    assert correlation >= 0.999
    assert misfit < 0.05
    assert lengths[1] < 0.02 * lengths[0]


@pytest.mark.slow
def test_under_strong_forcing_the_resonance_is_one_arm_of_a_y(example, reference, root):
    seeds = {"kind": "file", "path": str(root / "tests/reference/hill_resonance.csv")}
    result = example("hill_high", initial_conditions=seeds)
    locked = reference("hill_resonance")["locked"] == 1
    clusters = [result.labels == label for label in range(4)]
    shares = [(locked[members].mean(), members[locked].mean()) for members in clusters]
    lengths, ends = limbs(result.coordinates[:, :2])
    print(f"locked share and share of locked {np.round(shares, 3)}; limbs {lengths}; {stopping(result)}")

    assert any(purity >= 0.95 and held >= 0.4 for purity, held in shares)
    assert lengths[1] > 0.2 * lengths[0]
    assert lengths[2] < 0.25 * lengths[1]
    # The reference marks a few orbits of the core wrongly, so each tip is judged by its neighbourhood.
    gaps = squareform(pdist(result.coordinates[:, :2]))
    tips = sorted(locked[np.argsort(gaps[end])[:50]].mean() for end in ends[:3])
    assert tips[1] < 0.1
    assert tips[2] == 1
