"""Catches a component that breaks its contract, and names it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ergoq.arrays import Array
from ergoq.errors import InputError, PluginError
from ergoq.interfaces.component import Component


def title(component: Component | type[Component]) -> str:
    """Its kind, its class, and the module or local file that it is in."""
    model = component if isinstance(component, type) else type(component)
    home = model.__module__
    if home.startswith("_ergoq_local_"):
        home = Path(sys.modules[home].__file__ or "").name
    return f"The {model.section} {model.model_fields['kind'].default!r} ({model.__qualname__} in {home})"


@contextmanager
def calling(component: Component | type[Component], method: str) -> Iterator[None]:
    """Blame `component` for any unplanned exception in the block."""
    try:
        yield
    except (InputError, PluginError, MemoryError, OSError):
        raise
    except Exception as error:
        raise PluginError(
            f"{title(component)} failed in `{method}`: {type(error).__name__}: {error}"
        ) from error


def expect(
    component: Component, what: str, value: Any, shape: tuple[int, ...], *, finite: bool = False
) -> Array:
    """`value` as an array, which must have this shape, where −1 stands for any length."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise PluginError(f"{title(component)} gave {what} in rows of unequal length.") from None
    if array.ndim != len(shape) or any(
        want not in (-1, got) for want, got in zip(shape, array.shape, strict=True)
    ):
        wanted = ", ".join("any" if each < 0 else str(each) for each in shape)
        raise PluginError(f"{title(component)} gave {what} of shape {array.shape}; expected ({wanted}).")
    if finite and not (array.dtype.kind in "biufc" and np.isfinite(array).all()):
        raise PluginError(f"{title(component)} gave NaN or infinity in {what}; every value must be finite.")
    return array
