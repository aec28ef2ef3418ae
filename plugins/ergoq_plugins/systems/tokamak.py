"""The magnetic field lines of a tokamak with resonant perturbations."""

import math
from typing import Annotated, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from ergoq import Axis, Equations, Flow, StateSpace


class Tokamak(Flow):
    """Field lines in the poloidal angle theta and the toroidal flux psi, with the toroidal angle φ as time.

    They follow the Hamiltonian ∫dψ/q + ψ(1 − ψ) Σ ε cos(mθ − nφ), from the magnetic axis ψ = 0 to the wall ψ = 1.
    Each mode opens a chain of m islands where the safety factor q is m/n, and chains that overlap give chaos.
    """

    kind: Literal["tokamak"] = "tokamak"
    q_axis: PositiveFloat = 1.1
    """The safety factor on the magnetic axis."""
    q_wall: PositiveFloat = 3.5
    """The safety factor at the wall. In between it is linear in ψ."""
    modes: Annotated[list[tuple[PositiveInt, int, float]], Field(max_length=50)] = [
        (2, 1, 0.004),
        (3, 2, 0.004),
    ]
    """[m, n, ε] for each perturbation."""

    def space(self) -> StateSpace:
        axes = {"theta": Axis(lower=0, upper=math.tau, periodic=True), "psi": Axis(lower=0, upper=1)}
        picture = {"R": "sqrt(abs(psi))*cos(theta)", "Z": "sqrt(abs(psi))*sin(theta)"}
        steady = not any(n for _, n, _ in self.modes)
        return StateSpace(axes=axes, autonomous=steady, period=math.tau, picture=picture)

    def dynamics(self) -> Equations:
        sizes = {f"epsilon{index}": size for index, (_, _, size) in enumerate(self.modes)}
        waves = [f"{name}*cos({m}*theta - {n}*t)" for name, (m, n, _) in zip(sizes, self.modes, strict=True)]
        formulas = {
            "theta": "1/(q_axis + (q_wall - q_axis)*psi) + diff(perturbation, psi)",
            "psi": "-diff(perturbation, theta)",
        }
        parameters = {"q_axis": self.q_axis, "q_wall": self.q_wall, **sizes}
        return Equations(formulas, parameters, {"perturbation": f"psi*(1 - psi)*({' + '.join(waves) or 0})"})
