"""What every pluggable part has in common."""

from __future__ import annotations

import inspect
import os
from abc import ABC
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, PositiveFloat, ValidationInfo, model_validator

from ergoq.errors import InputError, OptionError
from ergoq.space import Options

if TYPE_CHECKING:
    from ergoq.interfaces.context import Context


def _absolute(path: str, info: ValidationInfo) -> str:
    folder = (info.context or {}).get("folder", Path.cwd())
    return os.path.normpath(Path(folder, os.path.expanduser(path)).absolute())


DataPath = Annotated[
    str,
    BeforeValidator(lambda path: os.fspath(path) if isinstance(path, os.PathLike) else path),
    AfterValidator(_absolute),
]
"""An option that names a file, folder or glob, relative to the spec's file."""

Duration = PositiveFloat | str
"""An option for a length of time, such as 500 or "90 days"; see `StateSpace.duration`."""

Instant = float | str | datetime | date
"""An option for a moment, such as 0 or "2006-11-29"; see `StateSpace.instant`."""


class Component(Options, ABC):
    """A part of an experiment. Its `kind` selects the class, and its other fields are its options.

    Declare ``kind: Literal["name"] = "name"``. The class's docstring and those under its fields become
    the help, the JSON Schema and the reference. A field whose type is an interface, such as
    ``SerializeAsAny[System]``, takes a nested table with a `kind` of its own.

    Attributes
    ----------
    kind
        The name that selects the class in a spec.
    section
        Of the class: the spec's table that its interface fills.
    rivals
        Of the class: pairs of options that cannot both be given. A `--set` of one takes the other out.
    """

    section: ClassVar[str]
    rivals: ClassVar[tuple[tuple[str, str], ...]] = ()

    kind: str

    @model_validator(mode="wrap")
    @classmethod
    def _select_class(cls, given: Any, validate: Any, info: ValidationInfo) -> Any:
        registry = (info.context or {}).get("registry")
        if not isinstance(given, dict) or not cls.model_fields["kind"].is_required():
            return validate(given)
        if registry is None and inspect.isabstract(cls):
            raise InputError(
                f"a {cls.section} is named by its kind only within a spec. Give an instance of a {cls.__name__} "
                "class here, or write the outer component as a table too."
            )
        if registry is None:
            return validate(given)
        return registry.find(cls.section, given.get("kind")).model_validate(given, context=info.context)

    @model_validator(mode="after")
    def _no_rivals(self) -> Self:
        for first, second in self.rivals:
            if getattr(self, first) is not None and getattr(self, second) is not None:
                raise OptionError(first, f"cannot go with {second}. Give one of the two.")
        return self

    def replace(self, **options: Any) -> Self:
        """A validated copy with some options changed."""
        kept = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**kept | options)

    def check(self, context: Context) -> None:
        """Raise `InputError` if this cannot work with the other parts, naming both.

        It runs at validation, so it must be quick: no `context.pilot`, and no heavy imports.
        """

    def resolve(self, context: Context) -> Self:
        """A copy with the options that were left open filled in through `context.choose`."""
        return self
