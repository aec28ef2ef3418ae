"""The trajectories behind a quotient, for stages that need more than their averages."""

from dataclasses import dataclass

from ergoq.arrays import Array, Floats
from ergoq.interfaces.system import System
from ergoq.space import StateSpace


@dataclass(frozen=True)
class Trajectories:
    """The N trajectories of a quotient, in its order.

    Attributes
    ----------
    system
        The resolved system.
    box
        The observed space with the basis's bounds, and no time axis.
    indices : (N,)
        Which of the experiment's trajectories these are, as `System.advance` takes them.
    initial_states : (N, D)
    final_states : (N, D)
        Where each was when its averaging stopped.
    durations : (N,)
        The time that each average covers.
    start
        The system's time at which averaging began, after any transient.
    end
        The system's time at which the longest could end.
    step
        The time between the samples that were averaged.
    """

    system: System
    box: StateSpace
    indices: Array
    initial_states: Floats
    final_states: Floats
    durations: Floats
    start: float
    end: float
    step: float
