"""ergoq's built-in components, which arrive through the same hook as anyone's.

Each folder serves one interface. Its modules hold one component each, and are imported at every start, so
they import heavy libraries late. Its subpackages hold what the components share.
"""

import pkgutil
from collections.abc import Iterator
from pathlib import Path

import ergoq

_FOLDERS = ("systems", "samplers", "bases", "averagers", "metrics", "embeddings", "clusterers", "readers")


@ergoq.hookimpl
def ergoq_components() -> Iterator[str]:
    for folder in _FOLDERS:
        for module in pkgutil.iter_modules([str(Path(__file__).parent / folder)]):
            if not module.ispkg:
                yield f"{__name__}.{folder}.{module.name}"
