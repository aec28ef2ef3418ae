"""The operations that a formula may use, and what they mean for NumPy's numbers and arrays."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

Operations = Mapping[str, Callable[..., Any]]
"""An arithmetic: a function for each key of `NUMPY`."""

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_UNARY = "sin cos tan asin acos atan sinh cosh tanh exp log log10 sqrt abs sign floor ceil".split()  # noqa: SIM905
FUNCTIONS = {
    **dict.fromkeys([*_UNARY, "sech"], 1),
    **dict.fromkeys(["atan2", "hypot", "min", "max", "mod", "pow"], 2),
    "where": 3,
}
"""The number of arguments of each function of numbers. `diff` is not one: it takes a formula and a name."""

NUMPY: Operations = {
    **{name: getattr(np, name) for name in [*_UNARY, "atan2", "hypot", "mod", "pow"]},
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "negate": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "number": np.float64,
    "sech": lambda x: 1 / np.cosh(x),
    "where": lambda condition, yes, no: np.where(condition != 0, yes, no),
    "<": lambda a, b: (a < b) * 1.0,
    "<=": lambda a, b: (a <= b) * 1.0,
    ">": lambda a, b: (a > b) * 1.0,
    ">=": lambda a, b: (a >= b) * 1.0,
    "==": lambda a, b: (a == b) * 1.0,
    "!=": lambda a, b: (a != b) * 1.0,
    "and": lambda a, b: np.logical_and(a, b) * 1.0,
    "or": lambda a, b: np.logical_or(a, b) * 1.0,
    "not": lambda a: np.logical_not(a) * 1.0,
}
