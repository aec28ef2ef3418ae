"""The interpolated velocity and its trajectories, against SciPy and closed forms."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline, RegularGridInterpolator

from ergoq import InputError, Status
from ergoq_plugins.systems.velocity import Velocity

RADIUS = 6_371_000


def uneven(count, lower=0.0, upper=1.0):
    even = np.linspace(0, 1, count)
    return lower + (upper - lower) * (even + 0.1 * np.sin(2 * np.pi * even))


def waves(t, y, x):
    return np.sin(3 * x + t) * np.cos(2 * y), np.exp(x * y) * np.cos(2 * t)


@pytest.mark.parametrize("spacing", [lambda count: np.linspace(0, 1, count), uneven], ids=["even", "uneven"])
@pytest.mark.parametrize(("interpolation", "order"), [("linear", 2), ("cubic", 4)])
@pytest.mark.parametrize("refined", ["space", "time"])
def test_order_of_convergence(sampled, spacing, interpolation, order, refined):
    def formula(t, y, x):
        # Linear in whatever is not refined, which therefore adds no error.
        return (
            np.multiply(waves(0, y, x), 1 + t) if refined == "space" else np.multiply(waves(t, 1, 1), x + y)
        )

    def error(count):
        nodes, times = (spacing(count), spacing(5)) if refined == "space" else (spacing(5), spacing(count))
        rule = Velocity(
            data=sampled(formula, t=times, y=nodes, x=nodes), interpolation=interpolation
        ).dynamics()
        places = np.random.default_rng(0).random((300, 3))
        return np.mean([np.abs(rule(t, [x, y]) - formula(t, y, x)) for t, y, x in places])

    # The larger errors at the ends hold for a shrinking share of the places, which can add one to the order.
    assert order - 0.4 < np.log2(error(17) / error(33)) < order + 1


@pytest.mark.parametrize("shape", [(7, 9), (2, 3), (4, 5, 6)])
def test_cubic_is_scipys_spline(sampled, velocities, shape):
    random = np.random.default_rng(1)
    axes = {name: uneven(size) for name, size in zip("xyz", shape, strict=False)}
    values, points = random.normal(size=(len(shape), *shape)), random.random((20, len(shape)))

    def spline(point):
        rest = values
        for nodes, place in zip(axes.values(), point, strict=True):
            rest = CubicSpline(nodes, rest, axis=1)(place)
        return rest

    found = velocities(Velocity(data=sampled(lambda **_: values, **axes)), points)
    np.testing.assert_allclose(found, [spline(point) for point in points], atol=1e-11)


def test_linear_is_scipys_in_three_dimensions_and_time(sampled, velocities):
    random = np.random.default_rng(2)
    axes = {"t": uneven(3), "x": uneven(4), "y": uneven(5), "z": uneven(6)}
    values, points = random.normal(size=(3, 3, 4, 5, 6)), random.random((20, 3))
    system = Velocity(data=sampled(lambda **_: values, **axes), interpolation="linear")
    expected = RegularGridInterpolator(list(axes.values()), np.moveaxis(values, 0, -1))
    np.testing.assert_allclose(
        velocities(system, points, 0.7), expected(np.c_[[0.7] * 20, points]), atol=1e-13
    )


@pytest.mark.parametrize("repeats_end", [False, True])
def test_periodic_axis_is_scipys_periodic_spline(sampled, velocities, repeats_end):
    x, values = np.arange(9.0), np.random.default_rng(3).normal(size=8)[np.arange(9) % 8]
    kept = 8 + repeats_end
    system = Velocity(data=sampled(lambda y, x: (values[:kept], 0), y=[0, 1], x=x[:kept]), periodic=["x"])
    assert system.space().axes["x"].periodic and system.space().upper[0] == 8
    places = np.linspace(-3, 12, 31)
    found = velocities(system, np.c_[places, 0 * places])[:, 0]
    np.testing.assert_allclose(found, CubicSpline(x, values, bc_type="periodic")(places), atol=1e-12)


def test_abc_trajectories_follow_scipys(sampled, follow):
    def abc(x, y, z):
        return np.sin(z) + 0.6 * np.cos(y), 0.8 * np.sin(x) + np.cos(z), 0.6 * np.sin(y) + 0.8 * np.cos(x)

    nodes, times = np.arange(32) * np.pi / 16, np.linspace(0, 8, 9)
    system = Velocity(data=sampled(abc, z=nodes, y=nodes, x=nodes), periodic=["x", "y", "z"])
    starts = np.random.default_rng(4).uniform(0, 6, (4, 3))
    for start, points in zip(starts, follow(system, starts, times).points, strict=True):
        exact = solve_ivp(lambda t, p: abc(*p), (0, 8), start, "DOP853", times, rtol=1e-11, atol=1e-11).y.T
        assert np.abs(np.angle(np.exp(1j * (points - exact)))).max() < 1e-3


@pytest.mark.parametrize("slices", [32, 33], ids=["open", "closed"])
def test_a_periodic_field_runs_for_many_periods(sampled, follow, slices):
    def sway(t, y, x):
        return np.cos(np.pi * t), 0.01

    data = sampled(sway, t=3 + np.arange(slices) / 16, y=[0, 1], x=[-1, 1])
    system, times = Velocity(data=data, period=2, accuracy=1e-10), np.linspace(3, 43, 98)
    assert (system.space().period, system.space().end) == (2, None)
    points = follow(system, [[0, 0]], times).points[0]
    np.testing.assert_allclose(points, np.c_[np.sin(np.pi * times) / np.pi, 0.01 * (times - 3)], atol=2e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": 9}, "must cover one period"),
        ({"start": -1}, "outside the field"),
        ({"end": 5}, "set system.period"),
        ({"start": 2, "end": 1}, "not before the end"),
    ],
)
def test_times_beyond_the_field_are_refused(sampled, options, message):
    with pytest.raises(InputError, match=message):
        Velocity(data=sampled(waves, t=np.arange(4), y=[0, 1], x=[0, 1]), **options).space()


def cartesian(points):
    lon, lat = np.radians(np.moveaxis(points, -1, 0))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


@pytest.mark.parametrize("tilt", [0, 45, 89])
@pytest.mark.parametrize(
    "lon",
    [np.arange(0, 360, 3), np.arange(-180, 181, 3), np.arange(21, 421, 3), np.r_[0:180:3, -180:0:3]],
    ids=["0-360", "both-ends", "overlap", "jump"],
)
def test_solid_rotation_of_the_sphere(sampled, follow, lon, tilt):
    """Test 1 of Williamson et al. (1992): once round the globe in 12 days, about a tilted axis."""
    sine, cosine, speed = np.sin(np.radians(tilt)), np.cos(np.radians(tilt)), 2 * np.pi * RADIUS / 12 / 86400

    def wind(lat, lon):
        lat, lon = np.radians(lat), np.radians(lon)
        return speed * (np.cos(lat) * cosine + np.sin(lat) * np.cos(lon) * sine), -speed * np.sin(lon) * sine

    data = sampled(wind, lat=np.arange(90, -91, -3), lon=lon)
    data.u.attrs["units"] = data.v.attrs["units"] = "m s-1"
    system, days = Velocity(data=data), np.arange(13.0)
    assert system.space().geographic and system.space().periodic.tolist() == [True, False]
    assert system.defaults()["basis"]["kind"] == "spherical_harmonics"
    starts = np.array([[270, 0], [10, 40], [179, -70], [-1, 5]])
    samples = follow(system, starts, days)
    axis, start, angles = np.array([-sine, 0, cosine]), cartesian(starts)[:, None], days[:, None] * np.pi / 6
    along = (start @ axis)[..., None] * axis
    exact = along + (start - along) * np.cos(angles) + np.cross(axis, start) * np.sin(angles)
    assert (samples.status == Status.RUNNING).all()
    assert np.linalg.norm(cartesian(samples.points) - exact, axis=-1).max() * RADIUS < 500


def test_a_trajectory_does_not_depend_on_its_batch(sampled, follow):
    data = sampled(
        lambda t, y, x: (-y * (1 + t * x / 9), x), t=np.arange(6), y=uneven(9, -1), x=uneven(8, -1)
    )
    system, starts = Velocity(data=data), np.random.default_rng(5).uniform(-1, 1, (100, 2))
    together = follow(system, starts, np.linspace(0, 5, 40))
    assert 10 < (together.status == Status.ESCAPED).sum() < 90
    for row in range(0, 100, 9):
        alone = follow(system, starts[[row]], np.linspace(0, 5, 40))
        count = alone.counts[0]
        assert count == together.counts[row]
        assert np.array_equal(alone.points[0, :count], together.points[row, :count])
