import numpy as np
import pytest
from ergoq_extras.haar import Haar
from ergoq_extras.isomap import Isomap
from ergoq_extras.kicked_top import KickedTop
from ergoq_extras.return_time import ReturnTime
from ergoq_extras.settled import Settled
from ergoq_extras.transport import Transport
from scipy.spatial.transform import Rotation

import ergoq
from ergoq.testing import checks

COMPONENTS = [KickedTop(), Haar(), Settled(transient=5, duration=10), Transport(), Isomap(), ReturnTime()]
LINE = ergoq.StateSpace(axes={"x": ergoq.Axis(lower=0, upper=1)})


@pytest.mark.parametrize("check", [check for each in COMPONENTS for check in checks(each)], ids=str)
def test_keeps_the_contract(check):
    check()


def test_a_kick_is_two_rotations():
    def spin(phi, z):
        return np.array([np.sqrt(1 - z**2) * np.cos(phi), np.sqrt(1 - z**2) * np.sin(phi), z])

    turned = Rotation.from_euler("y", 1.1).apply(spin(0.4, -0.3))
    samples = KickedTop(twist=2.5, turn=1.1).advance(np.array([[0.4, -0.3]]), np.arange(2.0), np.arange(1))
    np.testing.assert_allclose(
        spin(*samples.points[0, 1]), Rotation.from_euler("z", 2.5 * turned[2]).apply(turned)
    )


def test_a_quarter_turn_returns_after_four_kicks():
    times = ReturnTime(duration=9, step=1).measure(KickedTop(twist=0), np.array([[0.4, -0.3]]), np.arange(1))
    assert times.tolist() == [4]


def test_the_wavelets_are_orthonormal():
    centres = (np.indices((8, 8)).reshape(2, -1).T + 0.5) / 8
    values = Haar(levels=3).evaluate(centres, LINE.with_axes(dict.fromkeys("xy", LINE.axes["x"])))
    np.testing.assert_allclose(values.T @ values / 64, np.eye(64), atol=1e-12)


def test_the_transient_is_left_out():
    result = ergoq.run(
        {
            "system": {"kind": "ode", "axes": LINE.axes, "equations": {"x": "-x"}},
            "initial_conditions": {"kind": "points", "values": [[1.0]]},
            "basis": {"kind": "expressions", "functions": ["x"]},
            "averager": Settled(transient=2, duration=3, step=0.01),
        }
    )
    assert result.averages[0, 0] == pytest.approx((np.exp(-2) - np.exp(-5)) / 3, rel=1e-4)


def test_moving_mass_further_costs_more():
    basis = Haar(levels=6)
    masses = basis.evaluate(np.array([[0.0], [0.05], [0.1], [0.2], [0.4], [0.8]]), LINE)
    costs = Transport().distances(masses[:1], masses[1:], basis.modes(LINE))[0]
    assert (np.diff(costs) > 0).all()


def test_a_spiral_is_unrolled_to_its_arc_length():
    angles = np.linspace(3, 12, 300)
    spiral = angles[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    arc = (angles * np.hypot(1, angles) + np.arcsinh(angles)) / 2
    first = Isomap().embed(ergoq.Quotient.from_features(spiral)).coordinates[:, 0]
    np.testing.assert_allclose(abs(first - first[0]), arc - arc[0], rtol=2e-3, atol=1e-2)
