"""The swing equations of a power grid."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from ergoq import Axis, Equations, Flow, StateSpace


class SwingNetwork(Flow):
    """Generators tied to one another and to an infinite bus: δᵢ″ = P − Dδᵢ′ − sin δᵢ − K Σⱼ sin(δᵢ − δⱼ).

    The axes are the angles delta_1, delta_2, ..., then the speeds omega_1, omega_2, ... By default the grid
    starts in balance but for the first generator. Wrap it in an `output` system to watch a few quantities.
    """

    kind: Literal["swing_network"] = "swing_network"
    generators: Annotated[int, Field(ge=2, le=200)] = 20
    """How many."""
    power: Annotated[float, Field(ge=-1, le=1)] = 0.5
    """P, as a share of the most that a generator's line to the bus can carry."""
    damping: PositiveFloat = 0.1
    """D. A generator that has lost synchronism turns at about P/D."""
    coupling: NonNegativeFloat = 0.5
    """K"""
    lines: list[tuple[PositiveInt, PositiveInt]] | None = None
    """The pairs of generators that are tied, counted from 1. Default: a ring."""

    @model_validator(mode="after")
    def _lines_join_generators(self) -> Self:
        for first, second in self.lines or []:
            if first == second or max(first, second) > self.generators:
                raise ValueError(
                    f"lines: [{first}, {second}] must be two different numbers from 1 to {self.generators}"
                )
        return self

    @property
    def _numbers(self) -> range:
        return range(1, self.generators + 1)

    @property
    def _lines(self) -> list[tuple[int, int]]:
        ring = [(n, n % self.generators + 1) for n in self._numbers] if self.generators > 2 else [(1, 2)]
        return ring if self.lines is None else self.lines

    @property
    def _kick(self) -> float:
        """The running speed, or if more, the speed that takes a generator over the top of its well."""
        ties = max(sum(n in line for line in self._lines) for n in self._numbers)
        return max(abs(self.power) / self.damping, 2 * math.sqrt(1 + ties * self.coupling))

    def space(self) -> StateSpace:
        angle = Axis(lower=-math.pi, upper=math.pi, periodic=True)
        speed = Axis(lower=-2 * self._kick, upper=2 * self._kick)
        axes = {f"delta_{n}": angle for n in self._numbers} | {f"omega_{n}": speed for n in self._numbers}
        return StateSpace(axes=axes, picture={name: name for name in ("delta_1", "omega_1")})

    def dynamics(self) -> Equations:
        formulas = {f"delta_{n}": f"omega_{n}" for n in self._numbers}
        formulas |= {f"omega_{n}": f"power - damping*omega_{n} - sin(delta_{n})" for n in self._numbers}
        flows = {}
        for index, (first, second) in enumerate(self._lines):
            flows[f"flow_{index}"] = f"coupling*sin(delta_{first} - delta_{second})"
            formulas[f"omega_{first}"] += f" - flow_{index}"
            formulas[f"omega_{second}"] += f" + flow_{index}"
        return Equations(formulas, self.model_dump(include={"power", "damping", "coupling"}), flows)

    def defaults(self) -> dict[str, dict[str, Any]]:
        angles, speeds = [math.asin(self.power)] * (self.generators - 1), [0.0] * (self.generators - 1)
        lower, upper = ([sign * math.pi, *angles, sign * self._kick, *speeds] for sign in (-1, 1))
        return {"initial_conditions": {"lower": lower, "upper": upper}}
