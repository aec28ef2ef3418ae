"""The keys at the top level of a spec."""

from typing import Annotated

from pydantic import Field

from ergoq.interfaces.component import DataPath
from ergoq.space import Options

DEFAULT_KINDS = {
    "initial_conditions": "uniform",
    "basis": "fourier",
    "averager": "ergodic",
    "metric": "sobolev",
    "embedding": "diffusion",
    "clustering": "auto",
}
TABLES = ("system", *DEFAULT_KINDS)
MAX_DIAGNOSTICS = 64


class Settings(Options):
    """The keys outside the tables."""

    random_seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    """Fixes every random choice, so that a spec gives the same result each time."""
    plugins: list[DataPath] = []
    """Python files to load as plugins. They are code: list only files that you trust."""
