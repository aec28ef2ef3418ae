"""Names, numbers and times as they read in a picture."""

import math
import re
import textwrap

import numpy as np

from ergoq.arrays import Floats
from ergoq.space import StateSpace

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def chi(number: int) -> str:
    """The sign for a coordinate of the quotient, counted from 1."""
    return f"χ{number}".translate(_SUBSCRIPTS)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def with_time_unit(amount: str, space: StateSpace) -> str:
    unit = space.time_unit or ("iterates" if space.discrete else "time units")
    return f"{amount} {unit.removesuffix('s') if amount == '1' and len(unit) > 3 else unit}"


def percentage(share: float) -> str:
    return f"{share:.0%}" if share >= 0.0095 else f"{100 * share:.1g}%" if share >= 1e-5 else "<0.001%"


def counted(count: int, noun: str) -> str:
    plural = noun.removesuffix("y") + "ies" if noun.endswith("y") else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"


def abridged(description: str, room: int) -> str:
    """As many of its leading phrases as fit in so many characters."""
    ends = [match.start() for match in re.finditer(r"[,:;] | (that|with|of|and|at|in) |$", description)]
    fitting = [end for end in ends if end <= room]
    if fitting:
        return description[: fitting[-1]]
    return textwrap.shorten(description, room, placeholder="…") if room > 5 else ""


def moment(space: StateSpace, time: float) -> str:
    """A date to the minute, where the system has dates, and otherwise "t = 12.5 days"."""
    date = space.date_at(time)
    if date is None:
        return f"t = {time:.6g} {space.time_unit}".strip()
    day, _, clock = date.partition("T")
    brief = (
        space.end is not None and str(space.date_at(space.end))[:13] == str(space.date_at(space.start))[:13]
    )
    return f"{day} {clock if brief else clock[:5]}".strip()


def interval(space: StateSpace, first: float, last: float) -> str:
    if space.date_at(first) is None:
        return f"t = {first:.6g} to {last:.6g} {space.time_unit}".strip()
    return f"{moment(space, first)} to {moment(space, last)}"


def tick_labels(ticks: Floats) -> list[str]:
    """Evenly spaced numbers, with just the decimals that their step needs."""
    step = ticks[1] - ticks[0] if len(ticks) > 1 else abs(ticks).max(initial=0) or 1
    decimals = max(0, -math.floor(math.log10(step) + 1e-6))
    if decimals > 7 or step > 1e6:
        return [f"{tick:.10g}" for tick in ticks]
    return [f"{round(tick, decimals) + 0.0:.{decimals}f}" for tick in ticks]


def round_ticks(low: float, high: float, most: int, steps: tuple[float, ...] = (1, 2, 5, 10)) -> Floats:
    """Round numbers between the limits, with at most `most` intervals from one limit to the other."""
    rough = (high - low) / most
    power = 10.0 ** math.floor(math.log10(rough))
    step = power * next(each for each in steps if each * power >= rough * (1 - 1e-9))
    return np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1) * step + 0.0
