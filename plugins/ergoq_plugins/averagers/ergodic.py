"""Time averages."""

from typing import Literal

from ergoq_plugins.averagers.windowed import WindowedAverager


class Ergodic(WindowedAverager):
    """The time average (1/T) ∫ f(x(t)) dt, for a fixed duration or until each trajectory has converged."""

    kind: Literal["ergodic"] = "ergodic"
