"""Reads, differentiates and evaluates the arithmetic that users type. Only the listed operations can ever run."""

from ergoq.expressions.expression import Expression
from ergoq.expressions.operations import FUNCTIONS
from ergoq.expressions.parser import MAX_DEPTH, MAX_LENGTH

__all__ = ["FUNCTIONS", "MAX_DEPTH", "MAX_LENGTH", "Expression"]
