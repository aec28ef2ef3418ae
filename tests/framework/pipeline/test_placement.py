"""New points in a saved result, against a joint run."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

import ergoq
from ergoq.cli import main


def agreement(joint, saved, placed):
    """The share of the new points whose label is the joint run's, once the numberings are matched."""
    old = joint.labels[: len(saved)]
    renumbered = [
        np.bincount(old[saved.labels == label] + 1).argmax() - 1 for label in range(saved.labels.max() + 1)
    ]
    return np.mean(np.append(renumbered, -1)[placed.labels] == joint.labels[len(saved) :])


def split(kind, count, held_out, seed, folder):
    joint = ergoq.run(
        {"system": {"kind": kind}, "initial_conditions": {"count": count + held_out}, "random_seed": seed}
    )
    seeds = {"kind": "points", "values": joint.initial_states[:count].tolist()}
    saved = ergoq.run({"system": {"kind": kind}, "initial_conditions": seeds}, folder, report=False)
    return joint, saved, ergoq.place(folder, joint.initial_states[count:])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_held_out_abc_seeds(tmp_path, seed):
    assert agreement(*split("abc", 1000, 200, seed, tmp_path)) >= 0.97


def test_labels_and_branch_coordinates_carry_over(tmp_path):
    joint, saved, placed = split("duffing", 400, 100, 0, tmp_path)
    assert agreement(joint, saved, placed) >= 0.99
    x, v = placed.initial_states[placed.branches == 0].T
    along = placed.branch_coordinates[placed.branches == 0]
    assert abs(spearmanr(along, v**2 - x**2 + x**4 / 2).statistic) > 0.99


def test_the_command_labels_a_table_and_owns_up_to_strangers(tmp_path, capsys):
    seeds = {"count": 200, "lower": [0.8, -0.2], "upper": [1.2, 0.2]}
    ergoq.run({"system": {"kind": "duffing"}, "initial_conditions": seeds}, tmp_path / "run", report=False)
    (tmp_path / "new.csv").write_text("v,x\n0.1,1.05\n0.1,-1.05\n")
    command = [
        "place",
        *(str(tmp_path / name) for name in ("run", "new.csv")),
        "--out",
        str(tmp_path / "out.csv"),
    ]
    assert main(command) == 0
    assert pd.read_csv(tmp_path / "out.csv").label.tolist() == [0, -1]
    assert "far from all those" in capsys.readouterr().err
    assert main(command) == 2


def test_new_tracks_are_seen_in_the_saved_box():
    def tracks(centres, start):
        t = np.linspace(0, 40, 300)
        parts = [
            pd.DataFrame(
                {"id": n, "t": start + t, "x": centre + (0.3 + n / 500) * np.cos(t), "y": 0.3 * np.sin(t)}
            )
            for n, centre in enumerate(centres)
        ]
        return pd.concat(parts)

    saved = ergoq.run({"system": {"kind": "trajectories", "data": tracks([-1, 1] * 20, 0)}})
    assert ergoq.place(saved, tracks([1, 1], 1000)).labels.tolist() == [saved.labels[1]] * 2
    assert saved.labels[0] != saved.labels[1]
