"""Reads the arithmetic that users type. Only the operations listed here can ever run."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ergoq.errors import InputError, suggest

MAX_LENGTH = 10_000
MAX_DEPTH = 50

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_UNARY = "sin cos tan asin acos atan sinh cosh tanh exp log log10 sqrt abs sign floor ceil".split()  # noqa: SIM905
FUNCTIONS = {
    **dict.fromkeys([*_UNARY, "sech"], 1),
    **dict.fromkeys(["atan2", "hypot", "min", "max", "mod", "pow"], 2),
    "where": 3,
}
_SYNONYMS = {"arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2", "ln": "log"}

# The binding power and the operation of each infix sign.
_COMPARISON = 1
_INFIX = {
    **{sign: (_COMPARISON, sign) for sign in ("<", "<=", ">", ">=")},
    "+": (2, "+"),
    "-": (2, "-"),
    "*": (3, "*"),
    "/": (3, "/"),
    "%": (3, "mod"),
    "**": (5, "pow"),
    "^": (5, "pow"),
}
_PREFIX_POWER = 4
_TYPESET = str.maketrans("−–×·⋅", "--***")
_ADVICE = {
    **dict.fromkeys("=!", "Give the right-hand side alone, and compare with <, <=, > or >=."),
    **dict.fromkeys("[]{}", "Group with round brackets, and call each axis by its name."),
    **dict.fromkeys(["if", "?"], "Write where(condition, yes, no)."),
    ",": "The decimal sign is a point.",
    ")": "Check that the brackets pair up.",
}
_TOKEN = re.compile(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|([^\W\d]\w*)|(\*\*|<=|>=|\S)")

NUMPY: dict[str, Callable[..., Any]] = {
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
}


@dataclass(frozen=True)
class Expression:
    """A formula as a postfix program of ("number", value), ("name", name) and (operation, arity) steps."""

    steps: tuple[tuple[str, Any], ...]

    @classmethod
    def parse(cls, text: str, names: Collection[str], key: str) -> "Expression":
        """Read `text`, which may use `names`. An `InputError` starts with `key` and points at the fault."""
        if len(text) > MAX_LENGTH:
            raise InputError(f"{key}: {len(text):,} characters is over the limit of {MAX_LENGTH:,}")
        return cls(_Parser(text, names, key).program())

    @property
    def names(self) -> set[str]:
        """The names that it uses."""
        return {value for operation, value in self.steps if operation == "name"}

    def evaluate(
        self, values: Mapping[str, Any], operations: Mapping[str, Callable[..., Any]] = NUMPY
    ) -> Any:
        """The value for numbers or NumPy arrays, which is NaN or infinite outside the formula's domain."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for operation, value in self.steps:
                if operation == "name":
                    stack.append(values[value])
                elif operation == "number":
                    stack.append(operations["number"](value))
                else:
                    stack[-value:] = [operations[operation](*stack[-value:])]
        return stack[0]


class _Parser:
    """Precedence climbing over the tokens of one formula."""

    def __init__(self, text: str, names: Collection[str], key: str) -> None:
        self.text, self.names, self.key = text, names, key
        self.tokens = list(_TOKEN.finditer(text.translate(_TYPESET)))
        self.position = 0
        self.steps: list[tuple[str, Any]] = []

    def program(self) -> tuple[tuple[str, Any], ...]:
        self._expression(0, 0)
        if self._peek():
            raise self._unexpected("an operator such as *")
        return tuple(self.steps)

    def _peek(self) -> str:
        return self.tokens[self.position][0] if self.position < len(self.tokens) else ""

    def _take(self, sign: str) -> bool:
        found = self._peek() == sign
        self.position += found
        return found

    def _close(self) -> None:
        if not self._take(")"):
            raise self._unexpected("an operator or ')'")

    def _unexpected(self, wanted: str) -> InputError:
        if not self._peek():
            return self._error(f"expected {wanted}")
        return self._error(f"expected {wanted} but found {self._peek()!r:.40}", _ADVICE.get(self._peek(), ""))

    def _error(self, problem: str, advice: str = "") -> InputError:
        column = self.tokens[self.position].start() if self._peek() else len(self.text)
        excerpt = self.text[max(0, column - 40) : column + 40]
        return InputError(f"{self.key}: {problem} at character {column + 1} of {excerpt!r}. {advice}".strip())

    def _expression(self, least_power: int, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self._error(f"nested deeper than the limit of {MAX_DEPTH}")
        self._operand(depth + 1)
        while self._peek() in _INFIX and _INFIX[self._peek()][0] >= least_power:
            power, operation = _INFIX[self._peek()]
            self.position += 1
            self._expression(power if operation == "pow" else power + 1, depth + 1)
            self.steps.append((operation, 2))
            if power == _COMPARISON and _INFIX.get(self._peek(), (0,))[0] == _COMPARISON:
                raise self._error("comparisons cannot be chained", "For a < x < b write (a < x)*(x < b).")

    def _operand(self, depth: int) -> None:
        if self._take("-"):
            self._expression(_PREFIX_POWER, depth)
            self.steps.append(("negate", 1))
        elif self._take("+"):
            self._expression(_PREFIX_POWER, depth)
        elif self._take("("):
            self._expression(0, depth)
            self._close()
        elif not self._peek() or self.tokens[self.position][3]:
            raise self._unexpected("a number, a name or '('")
        elif self.tokens[self.position][1]:
            if not math.isfinite(float(self._peek())):
                raise self._error("the number is too large")
            self.steps.append(("number", float(self._peek())))
            self.position += 1
        elif [token[0] for token in self.tokens[self.position + 1 : self.position + 2]] == ["("]:
            self._call(depth)
        else:
            self._name()

    def _name(self) -> None:
        name = self._peek()
        if name in self.names:
            self.steps.append(("name", name))
        elif name in CONSTANTS:
            self.steps.append(("number", CONSTANTS[name]))
        else:
            raise self._error(f"unknown name {name!r:.40}", self._advice(name))
        self.position += 1

    def _advice(self, name: str) -> str:
        if name in ("np", "numpy", "math"):
            return f"Leave out '{name}.'"
        if name in FUNCTIONS:
            return f"It is a function: write {name}(...)."
        if any(sign in name for sign in "²³⁴"):
            return "Write a power as x**2."
        return suggest(name, {*self.names, "pi"})

    def _call(self, depth: int) -> None:
        name = _SYNONYMS.get(self._peek(), self._peek())
        if name not in FUNCTIONS:
            product = f"For a product write {name}*(...)." if name in {*self.names, *CONSTANTS} else ""
            raise self._error(f"unknown function {name!r:.40}", product or suggest(name, FUNCTIONS))
        self.position += 2
        self._expression(0, depth)
        count = 1
        while self._take(","):
            self._expression(0, depth)
            count += 1
        if count != FUNCTIONS[name] and self._peek() == ")":
            raise self._error(f"{name} takes {FUNCTIONS[name]} argument(s), got {count},")
        self._close()
        self.steps.append((name, count))
