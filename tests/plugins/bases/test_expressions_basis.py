"""A user's own observables, on the oscillator x′ = v, v′ = −x, whose averages are known."""

import numpy as np
import pytest

import ergoq
from ergoq.spec.model import Spec
from ergoq_plugins.bases.expressions import Expressions

AXIS = {"lower": -2, "upper": 2}
OSCILLATOR = {"kind": "ode", "axes": {"x": AXIS, "v": AXIS}, "equations": {"x": "v", "v": "-x"}}
RADII = np.linspace(0.2, 1.8, 9)


def spec(system=OSCILLATOR, **basis):
    return {
        "system": system,
        "initial_conditions": {"kind": "points", "values": [[radius, 0] for radius in RADII]},
        "basis": {"kind": "expressions", **basis},
        "averager": {"duration": 8 * np.pi},
    }


def test_formulas_are_averaged_as_written():
    result = ergoq.run(spec(functions=["x", "x**2", "x**4", 1]), workers=1)
    expected = np.c_[0 * RADII, RADII**2 / 2, 3 * RADII**4 / 8, RADII**0]
    np.testing.assert_allclose(result.averages, expected, atol=1e-5)
    np.testing.assert_array_equal(result.modes.sobolev_weights(), 1)


def test_the_default_step_resolves_a_wavy_formula():
    from scipy.special import j0

    result = ergoq.run(spec(functions=["cos(60*x)"]), workers=1)
    np.testing.assert_allclose(result.averages[:, 0], j0(60 * RADII), atol=1e-4)


def test_the_extended_space_multiplies_by_harmonics_of_the_phase():
    forced = OSCILLATOR | {"period": 2 * np.pi}
    result = ergoq.run(spec(forced, functions=["x", "v"], time_wavenumber=1), workers=1)
    np.testing.assert_allclose(result.averages, np.outer(RADII, [1, 0, 1, 1j, 0, -1j]) / 2, atol=1e-5)


def test_cycles_set_the_sobolev_weights():
    box = ergoq.StateSpace(axes={"x": ergoq.Axis(lower=0, upper=1)})
    basis = Expressions(functions=["x", "sin(6*pi*x)"], cycles=[0, 3])
    np.testing.assert_allclose(basis.modes(box).sobolev_weights(), [1, 1 / (1 + 36 * np.pi**2)])
    assert basis.wavevectors(box)[1, 0] == pytest.approx(3, abs=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"functions": ["x", "y"]}, r"basis.functions\[1\]: unknown name 'y'"),
        ({"functions": ["log(x)"]}, r"'log\(x\)' is nan at x = -"),
        ({"functions": ["1", "pi"]}, "all are constant"),
        ({"functions": ["x"], "cycles": [1, 2]}, "basis.cycles"),
        ({"functions": []}, "basis.functions"),
    ],
)
def test_faults_are_refused_at_validation(options, message):
    with pytest.raises(ergoq.InputError, match=message):
        Spec.load(spec(**options))


def test_a_pole_that_an_orbit_meets_is_named():
    with pytest.raises(ergoq.InputError, match=r"'1/v' is inf at x = 0.2, v = 0"):
        ergoq.run(spec(functions=["x", "1/v"]), workers=1)
