"""Harmonic averages."""

from typing import Annotated, Literal

from pydantic import Field

from ergoq_plugins.averagers.windowed import WindowedAverager


class Harmonic(WindowedAverager):
    """The average (1/T) ∫ f(x(t)) exp(2πiωt) dt: a Koopman eigenfunction, with eigenvalue exp(−2πiωt).

    The time t counts from the start. Orbits with no motion at the frequency ω all go to zero.
    """

    kind: Literal["harmonic"] = "harmonic"
    frequency: float | Annotated[list[float], Field(min_length=1, max_length=1000)]
    """ω, in cycles per unit time or per iterate. A list takes one pass, and puts the averages side by side."""

    def frequencies(self) -> tuple[float, ...]:
        return tuple(self.frequency) if isinstance(self.frequency, list) else (self.frequency,)
