"""The base of every table of options."""

import inspect
import math
import re
import types
import typing
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, model_validator

from ergoq.errors import InputError, OptionError, suggest
from ergoq.expressions.expression import constant

_UNION: Any = typing.Union


class Options(BaseModel):
    """A frozen group of options that rejects unknown keys, NaN and infinity.

    Wherever an option takes a real number and no text, it also takes a constant formula such as "2*pi".
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @classmethod
    def _check_keys(cls, given: dict[Any, Any]) -> None:
        for key, value in given.items():
            if key not in cls.model_fields:
                known = [name for name, field in cls.model_fields.items() if not field.exclude]
                owner = f" for the kind {given['kind']!r}" if "kind" in given and "kind" in known else ""
                raise OptionError(key, f"unknown key{owner}. {suggest(key, known)}")
            # Pydantic would take `true` for 1.
            items = (
                value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
            )
            switch = next((each for each in items if isinstance(each, bool)), None)
            wanted = str(cls.model_fields[key].annotation)
            is_table = isinstance(value, dict) and "dict[" not in wanted
            if switch is not None and not is_table and not re.search("bool|Any|Literal", wanted):
                raise OptionError(key, f"cannot be {str(switch).lower()}: it is not a switch")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and not inspect.isabstract(cls):
            cls._check_keys(given)
            fields = cls.model_fields
            return {key: _with_numbers(value, fields[key].annotation, key) for key, value in given.items()}
        return given


def _with_numbers(value: Any, annotation: Any, key: str) -> Any:
    """`value`, with its constant formulas worked out wherever `annotation` asks for a float."""
    if not _holds_text(value) or "float" not in str(annotation):
        return value
    choices = _choices(annotation)
    if isinstance(value, str):
        wants_number = float in choices and all(
            each in (float, int, type(None)) or _entries(each) for each in choices
        )
        return _number(value, key) if wants_number else value
    entries = [entry for each in choices for entry in _entries(each)]
    if not entries:
        return value
    inner = _UNION[tuple(entries)]
    if isinstance(value, dict):
        return {name: _with_numbers(each, inner, f"{key}.{name}") for name, each in value.items()}
    return [_with_numbers(each, inner, f"{key}[{index}]") for index, each in enumerate(value)]


def _holds_text(value: Any) -> bool:
    if isinstance(value, list | tuple | dict):
        return any(map(_holds_text, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str)


def _choices(annotation: Any) -> list[Any]:
    """The members of a union, without their constraints."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return _choices(arguments[0])
    if origin in (typing.Union, types.UnionType):
        return [choice for each in arguments for choice in _choices(each)]
    return [annotation]


def _entries(annotation: Any) -> list[Any]:
    """The types that a list, tuple or dict holds."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is dict:
        return list(arguments[1:])
    return [each for each in arguments if each is not ...] if origin in (list, tuple) else []


def _number(text: str, key: str) -> float | str:
    try:
        value = constant(text, key)
    except InputError as error:
        if not re.search(r"[*/^(]|\d\s*(pi|π)", text):
            return text  # It was not meant as a formula, so "expected a number" says more.
        raise OptionError(key, str(error).removeprefix(f"{key}: ")) from None
    if not math.isfinite(value):
        raise OptionError(key, f"expected a finite number, but {text!r:.60} is {value}")
    return value
