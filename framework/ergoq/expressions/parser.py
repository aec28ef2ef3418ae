"""Reads the text of a formula."""

import math
import re
from collections.abc import Collection
from typing import Any

from ergoq.errors import InputError, suggest
from ergoq.expressions.operations import CONSTANTS, FUNCTIONS

MAX_LENGTH = 10_000
MAX_DEPTH = 50

Steps = tuple[tuple[str, Any], ...]
"""A postfix program of ("number", value), ("name", name) and (operation, arity)."""

_SYNONYMS = {"arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2", "ln": "log"}

# How tightly each operator binds, as in Python.
_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER = range(1, 9)
_INFIX = {
    "or": (_OR, "or"),
    "and": (_AND, "and"),
    **{sign: (_COMPARISON, sign) for sign in ("<", "<=", ">", ">=", "==", "!=")},
    "+": (_SUM, "+"),
    "-": (_SUM, "-"),
    "*": (_PRODUCT, "*"),
    "/": (_PRODUCT, "/"),
    "%": (_PRODUCT, "mod"),
    "**": (_POWER, "pow"),
    "^": (_POWER, "pow"),
}
_TYPESET = str.maketrans("−–×·⋅", "--***")
_ADVICE = {
    "=": "Give the right-hand side alone, or compare with ==. For a = b in `solve`, write a - b.",
    **dict.fromkeys("&|!~", "Write and, or, not."),
    **dict.fromkeys("[]{}", "Group with round brackets, and call each axis by its name."),
    **dict.fromkeys(["if", "?"], "Write where(condition, yes, no)."),
    ",": "The decimal sign is a point.",
    ")": "Check that the brackets pair up.",
}
_TOKEN = re.compile(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|([^\W\d]\w*)|(\*\*|[<>=!]=|\S)")


def read(text: str, names: Collection[str], variables: Collection[str], key: str) -> Steps:
    """`text` may use `names`, and differentiate by those that are `variables`. Errors start with `key`."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"{key}: {len(text):,} characters is over the limit of {MAX_LENGTH:,}")
    return _Parser(text, names, variables, key).program()


class _Parser:
    """Precedence climbing over the tokens of one formula."""

    def __init__(self, text: str, names: Collection[str], variables: Collection[str], key: str) -> None:
        self.text, self.names, self.variables, self.key = text, names, variables, key
        self.tokens = list(_TOKEN.finditer(text.translate(_TYPESET)))
        self.position = 0
        self.steps: list[tuple[str, Any]] = []

    def program(self) -> Steps:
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
        # An axis or a parameter may be called "not".
        if self._peek() == "not" and "not" not in self.names:
            if least_power > _NOT:
                raise self._error("'not' needs brackets", "Write (not ...).")
            self.position += 1
            self._expression(_NOT, depth + 1)
            self.steps.append(("not", 1))
        else:
            self._operand(depth + 1)
        while self._peek() in _INFIX and _INFIX[self._peek()][0] >= least_power:
            power, operation = _INFIX[self._peek()]
            self.position += 1
            self._expression(power if operation == "pow" else power + 1, depth + 1)
            self.steps.append((operation, 2))
            if power == _COMPARISON and _INFIX.get(self._peek(), (0,))[0] == _COMPARISON:
                raise self._error("comparisons cannot be chained", "For a < x < b write a < x and x < b.")

    def _operand(self, depth: int) -> None:
        if self._take("-"):
            self._expression(_SIGN, depth)
            self.steps.append(("negate", 1))
        elif self._take("+"):
            self._expression(_SIGN, depth)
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
            (self._derivative if self._peek() == "diff" else self._call)(depth)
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
        if name in FUNCTIONS or name == "diff":
            return f"It is a function: write {name}(...)."
        if any(sign in name for sign in "²³⁴"):
            return "Write a power as x**2."
        return suggest(name, {*self.names, "pi"})

    def _call(self, depth: int) -> None:
        name = _SYNONYMS.get(self._peek(), self._peek())
        if name not in FUNCTIONS:
            product = f"For a product write {name}*(...)." if name in {*self.names, *CONSTANTS} else ""
            raise self._error(
                f"unknown function {name!r:.40}", product or suggest(name, [*FUNCTIONS, "diff"])
            )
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

    def _derivative(self, depth: int) -> None:
        self.position += 2
        self._expression(0, depth)
        if not self._take(","):
            raise self._error("diff takes a formula and a name", "Write, for instance, diff(psi, y).")
        if self._peek() not in self.variables:
            problem = f"cannot differentiate by {self._peek()!r:.40}"
            raise self._error(problem, suggest(self._peek(), self.variables))
        self._name()
        if not self._take(")"):
            raise self._error("diff takes a formula and one name", "For a second derivative, nest two.")
        self.steps.append(("diff", 2))
