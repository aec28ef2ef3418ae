"""Catches a component that breaks its contract, and names it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ergoq.arrays import Array
from ergoq.errors import InputError, PluginError
from ergoq.interfaces.component import Component


def title(component: Component) -> str:
    return (
        f"The {component.section} {component.kind!r} ({type(component).__qualname__} in {_home(component)})"
    )


def _home(component: Component) -> str:
    module = type(component).__module__
    return "a local plugin" if module.startswith("_ergoq_local_") else module


@contextmanager
def calling(component: Component, method: str) -> Iterator[None]:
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
    component: Component, what: str, value: Any, shape: tuple[int, ...], finite: bool = False
) -> Array:
    """`value` as an array, which must have this shape, where −1 stands for any length."""
    array = np.asarray(value)
    if array.ndim != len(shape) or any(
        want not in (-1, got) for want, got in zip(shape, array.shape, strict=True)
    ):
        wanted = ", ".join("any" if each < 0 else str(each) for each in shape)
        raise PluginError(f"{title(component)} gave {what} of shape {array.shape}; expected ({wanted}).")
    if finite and not np.isfinite(array).all():
        raise PluginError(f"{title(component)} gave NaN or infinity in {what}; every value must be finite.")
    return array
