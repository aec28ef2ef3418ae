"""What the integrator and its steppers share: a work array (BLOCKS, D, LANES) with a lane per trajectory."""

from dataclasses import dataclass

from ergoq.dynamics.kernel import Kernel
from ergoq.simd.builder import Function, Memory, Value
from ergoq.simd.compiler import vector_bytes

LANES = Kernel.LANES
WIDTH = vector_bytes() // 8
MAX_DEGREE = 22
# A trajectory that needs more steps than this from one sample to the next is singular or stiff.
MAX_STEPS_PER_SAMPLE = 20_000

# A lane carries the first four blocks from step to step. Blocks of one number per lane use their first row.
TIME, STEP, STATE, SLOPE, NEW_STATE, NEW_SLOPE, ERROR, GROWTH, ALLOWED, RELATIVE, CENTRE, CURVE = range(12)
SCRATCH = CURVE + MAX_DEGREE + 1
BLOCKS = SCRATCH + 20


@dataclass(frozen=True)
class Stepper:
    """Two compiled functions of (lanes, dimension, kernel address, kernel data, work)."""

    attempt: int
    """Tries STEP, or shortens it. Fills NEW_STATE, NEW_SLOPE, ERROR (at most 1 if good) and GROWTH, by which
    to multiply the step."""
    interpolate: int
    """Fills CURVE with the step's polynomial in the time since its start; 0 if `attempt` has."""
    degree: int
    hindsight: bool = False
    """ERROR judges the step before, so one more is needed at the end."""


class StepWriter:
    """A stepper's function being written."""

    def __init__(self, dimension: int | None = None) -> None:
        self.function = Function("iiipp")
        self.count, given, self.kernel, self.data, self.work = self.function.arguments
        self.dimension = dimension or given

    def at(self, block: int, offset: Value | int) -> Memory:
        return self.work + self.dimension * (block * LANES) + offset

    def load(self, block: int, offset: Value) -> Value:
        return self.at(block, offset).load(WIDTH)

    def allowance(self, entry: Value) -> Value:
        """The error allowed in a step, which grows for a state far outside the bounds."""
        offset = (self.load(STATE, entry) - self.load(CENTRE, entry)).intrinsic("fabs")
        return self.load(ALLOWED, entry) + self.load(RELATIVE, entry) * offset
