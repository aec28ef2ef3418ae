"""Where trajectories start."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from ergoq import Axis, InputError, StateSpace
from ergoq.spec.model import Spec
from ergoq_plugins.samplers.file import File
from ergoq_plugins.samplers.grid import Grid
from ergoq_plugins.samplers.points import Points
from ergoq_plugins.samplers.sobol import Sobol
from ergoq_plugins.samplers.uniform import Uniform

SPACE = StateSpace(axes={"x": Axis(lower=0, upper=2, periodic=True), "y": Axis(lower=-1, upper=3)})
STATES = [[0.125, -0.5], [1.5, 2.25], [0.75, 1.0]]


def sample(sampler, seed=0):
    return sampler.sample(SPACE, np.random.default_rng(seed))


def test_uniform_points_are_uniform_and_follow_the_seed():
    states = sample(Uniform(count=2000)).states
    assert stats.kstest(states[:, 0], stats.uniform(0, 2).cdf).pvalue > 0.01
    assert stats.kstest(states[:, 1], stats.uniform(-1, 4).cdf).pvalue > 0.01
    assert abs(np.corrcoef(states.T)[0, 1]) < 0.1
    assert not np.isin(sample(Uniform(count=10), seed=1).states, states).any()


def test_sobol_points_put_one_in_each_cell():
    cells, *_ = np.histogram2d(*sample(Sobol(count=64)).states.T, bins=8, range=[(0, 2), (-1, 3)])
    assert (cells == 1).all()


@pytest.mark.parametrize("sampler", [Uniform, Sobol])
def test_more_points_extend_fewer_and_equal_bounds_give_a_plane(sampler):
    few, many = (sample(sampler(count=count, lower=[1, 2], upper=[1.5, 2])).states for count in (1, 50))
    np.testing.assert_array_equal(few, many[:1])
    assert (many[:, 1] == 2).all()
    assert 1 <= many[:, 0].min() < many[:, 0].max() <= 1.5


def test_a_grid_holds_the_centres_of_its_cells():
    assert sample(Grid(shape=[2, 2])).states.tolist() == [[0.5, 0], [0.5, 2], [1.5, 0], [1.5, 2]]


def test_points_come_from_lists_or_arrays():
    for values in (STATES, np.array(STATES)):
        assert sample(Points(values=values)).states.tolist() == STATES


@pytest.mark.parametrize(
    ("sampler", "message"),
    [
        (Uniform(lower=[0]), "lower: expected 2 numbers, for the system's axes x, y; got 1"),
        (Sobol(lower=[0, 4]), "lower: 4 is above .* for y"),
        (Grid(shape=[3]), "shape: expected 2 numbers"),
        (Grid(shape=[3, 3], lower=[0, 3]), "shape: y has equal bounds"),
        (Points(values=[[0, 0], [1]]), r"values\[1\]: expected 2 numbers"),
    ],
)
def test_options_that_do_not_fit_the_space(sampler, message):
    with pytest.raises(InputError, match=f"^initial_conditions.{message}"):
        sampler.size(SPACE)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("x,y\n0.125,-0.5\n1.5,2.25\n0.75,1\n", "utf-8"),
        ("y,note,x\r\n-0.5,a,0.125\r\n2.25,b,1.5\r\n1,c,0.75\r\n\r\n", "utf-8-sig"),
        ("X\tY\n0.125\t-0.5\n1.5\t2.25\n0.75\t1\n", "utf-16"),
        ("Départs\nx;y\n0,125;-0,5\n1,5;2,25\n0,75;1\n", "cp1252"),
        ("0.125 -0.5\n1.5 2.25\n0.75 1\n", "utf-8"),
    ],
)
def test_a_table_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "seeds.csv").write_bytes(text.encode(encoding))
    seeds = sample(File(path=tmp_path / "seeds.csv"))
    assert (seeds.ids.tolist(), seeds.states.tolist()) == ([0, 1, 2], STATES)


def test_arrays(tmp_path):
    x, y = np.transpose(STATES)
    np.save(tmp_path / "seeds.npy", STATES)
    np.savez(tmp_path / "seeds.npz", y=y, x=x)
    xr.Dataset({"x": ("seed", x), "y": ("seed", y)}).to_netcdf(tmp_path / "seeds.nc")
    for path in tmp_path.iterdir():
        assert sample(File(path=path)).states.tolist() == STATES


def test_columns_taken_by_their_order_are_pointed_out(tmp_path):
    np.save(tmp_path / "seeds.npy", np.full((2, 3), 0.5))
    spec = Spec.load({"system": {"kind": "abc"}, "initial_conditions": File(path=tmp_path / "seeds.npy")})
    assert "were taken for x, y, z" in spec.notices[0]


@pytest.mark.parametrize(("cells", "ids"), [("7 3", [7, 3]), ("7.0 3.0", [7, 3]), ("b a", ["b", "a"])])
def test_ids_are_kept(tmp_path, cells, ids):
    (tmp_path / "seeds.csv").write_text("id,x,y\n{},0.1,0.2\n{},0.3,0.4\n".format(*cells.split()))
    assert sample(File(path=tmp_path / "seeds.csv")).ids.tolist() == ids


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,yy\n0.1,0.2\n", "no column is named after the axis 'y'. Did you mean 'yy'"),
        ("x,y\n0.1,0.2\n0.3,nan\n0.5,0.6\n", "data row 2 has a gap or NaN for y"),
        ("x,y\n0.1,0.2\n0.3,0.4\n0.5,inf\n", "data row 3 has 'inf' for y"),
        ("id,x,y\n1,0.1,0.2\n1,0.3,0.4\n", "data row 2 repeats the id 1"),
        ("id,x,y\n1,0.1,0.2\n,0.3,0.4\n", "data row 2 has no id"),
        ("0.1,0.2,0.3\n0.4,0.5,0.6\n", "has 3 columns without names"),
        ("x,y\n", "no rows"),
        ("", "empty"),
    ],
)
def test_a_bad_table(tmp_path, text, message):
    (tmp_path / "seeds.csv").write_text(text)
    with pytest.raises(InputError, match=f"seeds.csv: .*{message}"):
        File(path=tmp_path / "seeds.csv").size(SPACE)
