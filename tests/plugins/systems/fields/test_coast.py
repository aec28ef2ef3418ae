"""Land and the edges of the grid stop particles."""

import numpy as np
import pytest

import ergoq
from ergoq import InputError, Status
from ergoq_plugins.systems.velocity import Velocity

X, Y = np.arange(41.0), np.arange(11.0)


@pytest.fixture
def stream(sampled):
    return sampled(lambda y, x: (1, 0), y=Y, x=X)


@pytest.mark.parametrize("interpolation", ["linear", "cubic"])
def test_edges_and_land_stop_particles_where_they_are(stream, follow, interpolation):
    stream.u[:5, 20:23] = np.nan
    system = Velocity(data=stream, interpolation=interpolation)
    samples = follow(system, [[0.2, 2], [0.2, 8], [15.2, 8], [21, 2], [-3, 8]], np.arange(31))
    assert samples.status.tolist() == [Status.ESCAPED, Status.RUNNING, *[Status.ESCAPED] * 3]
    assert samples.counts.tolist() == [20, 31, 25, 1, 1]
    # Land does not slow the water beside it.
    np.testing.assert_allclose(samples.points[0, 19], [19.2, 2])


def test_no_step_is_long_enough_to_jump_a_thin_wall(stream, follow):
    stream.u[:, 20] = np.nan
    assert follow(Velocity(data=stream), [[1, 5]], [0, 35]).status[0] == Status.ESCAPED


def test_an_excursion_between_two_samples_is_seen(sampled, follow):
    nodes = np.linspace(-1, 1, 81)
    system = Velocity(data=sampled(lambda y, x: (-y, x), y=nodes, x=nodes))
    samples = follow(system, [[0.9, 0.9], [0.6, 0.6]], [0, 2 * np.pi])
    assert samples.status.tolist() == [Status.ESCAPED, Status.RUNNING]


def test_particles_slide_along_a_wall(stream, follow):
    assert (follow(Velocity(data=stream), [[0, 0], [0, 10]], [0, 30]).status == Status.RUNNING).all()


def test_land_that_comes_and_goes(sampled, follow):
    tide = sampled(lambda t, y, x: (np.where((t > 20) & (x > 9), np.nan, 1), 0), t=np.arange(31), y=Y, x=X)
    samples = follow(Velocity(data=tide), [[5, 5]], np.arange(31))
    assert (samples.status[0], samples.counts[0]) == (Status.ESCAPED, 20)


def test_land_across_the_seam_of_a_periodic_axis(stream, follow):
    stream.u[:5, 0] = np.nan
    samples = follow(Velocity(data=stream, periodic=["x"]), [[35, 2], [35, 8]], [0, 10])
    assert samples.status.tolist() == [Status.ESCAPED, Status.RUNNING]
    np.testing.assert_allclose(samples.points[1, 1], [4, 8])


@pytest.mark.parametrize(
    ("value", "land"), [(0, 0), (-999.9, -999.9), (9.96921e36, "auto"), (np.inf, "auto")]
)
def test_a_value_that_marks_land(stream, follow, value, land):
    marked = stream.where(stream.x < 20, value).astype("float32")
    assert follow(Velocity(data=marked, land=land), [[0.2, 5]], np.arange(31)).counts[0] == 20


def test_zeros_are_land_only_in_geographic_fields_and_the_user_is_told(stream, follow):
    still = stream.where(stream.x < 20, 0)
    ocean = {"data": still.rename(x="lon", y="lat"), "units": "degrees/day"}
    for system, status, note in [
        (Velocity(data=still), Status.RUNNING, "set system.land = 0"),
        (
            Velocity(**ocean),
            Status.ESCAPED,
            "231 nodes where the velocity stays exactly zero are taken as land",
        ),
        (Velocity(**ocean, land="missing"), Status.RUNNING, ""),
    ]:
        assert follow(system, [[25, 5]], [0, 1]).status[0] == status
        assert note in " ".join(system.notes())


def test_small_holes_are_filled_on_request(sampled, velocities, follow):
    shear = sampled(lambda y, x: (1 + y / 10 + x / 100, 0), y=Y, x=X)
    shear.u[5, 10:12] = shear.u[:4, 30:] = np.nan
    assert "system.fill_holes" in Velocity(data=shear).notes()[0]
    system = Velocity(data=shear, fill_holes=2, interpolation="linear")
    np.testing.assert_allclose(velocities(system, [[10, 5], [11, 5]])[:, 0], [1.6, 1.61])
    assert follow(system, [[5, 5], [25, 2]], [0, 10]).status.tolist() == [Status.RUNNING, Status.ESCAPED]


def test_a_slice_without_vectors_is_refused(stream):
    with pytest.raises(InputError, match="every vector is missing"):
        Velocity(data=stream * np.nan).notes()


def test_the_status_reaches_the_result(stream):
    stream.u[:5, 20:23] = np.nan
    result = ergoq.run(
        {
            "system": {"kind": "velocity", "data": stream},
            "initial_conditions": {"kind": "grid", "shape": [10, 10], "upper": [5, 10]},
            "averager": {"duration": 30},
        },
        workers=1,
    )
    y = result.initial_states[:, 1]
    assert set(result.status[y < 4]) == {"escaped"} and set(result.status[y > 5]) == {"complete"}
    assert (result.labels[y < 4] == -1).all()
