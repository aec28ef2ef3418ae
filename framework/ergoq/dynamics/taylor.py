"""Taylor's method, for smooth equations.

One evaluation of the functions gives a polynomial of high degree, whose last terms say how far it can be
trusted, so no step is tried twice and samples cost only an evaluation of the polynomial.
"""

import functools
import math

from ergoq.dynamics.equations import Equations
from ergoq.dynamics.series import Algebra, NotSmoothError, Series
from ergoq.dynamics.stepping import (
    CURVE,
    ERROR,
    GROWTH,
    LANES,
    MAX_DEGREE,
    NEW_SLOPE,
    NEW_STATE,
    SLOPE,
    STATE,
    STEP,
    TIME,
    WIDTH,
    Stepper,
    StepWriter,
)
from ergoq.simd.builder import DOUBLE, INTEGER, Value
from ergoq.simd.compiler import compile_function
from ergoq.simd.elementary import operations
from ergoq.space import StateSpace

# Beyond this many series the unrolled code takes longer to compile than it saves.
_MAX_SERIES = 120
_ONE_AS_BITS = 1023 * 2.0**52
_WRITTEN: dict[str, Stepper | None] = {}


def taylor(equations: Equations, space: StateSpace, accuracy: float) -> Stepper | None:
    """None for equations that are not smooth, or too long."""
    degree = min(math.ceil(-math.log(accuracy) / 2) + 2, MAX_DEGREE)
    # Writing the code takes far longer than loading it, and the parameters' values are no part of it.
    key = repr((equations.formulas, equations.definitions, list(equations.parameters), space.names, degree))
    if key not in _WRITTEN:
        _WRITTEN[key] = _write(equations, space, degree)
    return _WRITTEN[key]


def _write(equations: Equations, space: StateSpace, degree: int) -> Stepper | None:
    writer = StepWriter(space.dimension)
    with writer.function.loop(writer.count, WIDTH) as lane:
        entries = [lane + axis * LANES for axis in range(space.dimension)]
        try:
            curves = _expand(equations, space, degree, writer, entries)
        except NotSmoothError:
            return None
        _choose_step(curves, writer, entries)
    return Stepper(compile_function(writer.function.finish()), 0, degree, hindsight=True)


def _expand(
    equations: Equations, space: StateSpace, degree: int, writer: StepWriter, entries: list[Value]
) -> list[list[Value]]:
    """The Taylor coefficients of each coordinate."""
    algebra, time = Algebra(operations(writer.function, WIDTH)), writer.load(TIME, entries[0])
    states = [Series([writer.load(STATE, entry)], lambda order: None) for entry in entries]
    constants = [
        Series([(writer.data + index).load().broadcast(WIDTH)]) for index in range(len(equations.parameters))
    ]
    slopes = equations.evaluate(
        space, Series([time, time.like(1.0)]), states, constants, algebra.operations()
    )
    if sum(not each.constant for each in algebra.made.values()) > _MAX_SERIES:
        raise NotSmoothError
    for order in range(degree):
        for state, slope in zip(states, slopes, strict=True):
            state.known.append(slope[order] and slope[order] * (1 / (order + 1)))
    return [[each or time.like(0.0) for each in state.known] for state in states]


def _choose_step(curves: list[list[Value]], writer: StepWriter, entries: list[Value]) -> None:
    lane, degree = entries[0], len(curves[0]) - 1
    scales = [1 / writer.allowance(entry) for entry in entries]

    def size(values: list[Value]) -> Value:
        return functools.reduce(
            Value.__add__, ((v * s).intrinsic("fabs") for v, s in zip(values, scales, strict=True))
        )

    step = writer.load(STEP, lane)
    sizes = {order: size([curve[order] for curve in curves]) for order in (degree - 1, degree)}
    for order, last in sizes.items():
        reach = _rough_power(last, -1 / order)
        step = reach.compare("<", step).select(reach, step)
    # The slope that the step before predicted must be the true one. It is not after a kink, as in sqrt(x**2),
    # or where the last coefficients happened to vanish.
    defect = size(
        [curve[1] - writer.load(SLOPE, entry) for curve, entry in zip(curves, entries, strict=True)]
    )
    error = defect * step * (1 / (50 * degree)) + 0 * sizes[degree]
    writer.at(STEP, lane).store(step)
    writer.at(ERROR, lane).store(error)
    writer.at(GROWTH, lane).store(error.compare("<=", 1.0).select(step.like(4.0), 0.0))
    for curve, entry in zip(curves, entries, strict=True):
        for order, coefficient in enumerate(curve):
            writer.at(CURVE + order, entry).store(coefficient)
        value, slope = curve[-1], step.like(0.0)
        for coefficient in reversed(curve[:-1]):
            value, slope = value * step + coefficient, slope * step + value
        writer.at(NEW_STATE, entry).store(value)
        writer.at(NEW_SLOPE, entry).store(slope)


def _rough_power(base: Value, exponent: float) -> Value:
    """Within 7%, for a small exponent: a double's bits are nearly a linear function of its logarithm."""
    bits = base.cast("bitcast", INTEGER).cast("uitofp", DOUBLE)
    return (bits * exponent + _ONE_AS_BITS * (1 - exponent)).cast("fptosi", INTEGER).cast("bitcast", DOUBLE)
