"""ergoq's built-in components, which arrive through the same hook as anyone's.

Each folder but `data` serves one interface, and lists the modules that hold its components. Those are imported at
every start, so they import heavy libraries late. The other modules hold what the components share.
"""

from collections.abc import Iterator

import ergoq
from ergoq_plugins import (
    averagers,
    bases,
    clusterers,
    diagnostics,
    embeddings,
    metrics,
    readers,
    samplers,
    systems,
)

_FOLDERS = (systems, samplers, bases, averagers, metrics, embeddings, clusterers, diagnostics, readers)


@ergoq.hookimpl
def ergoq_components() -> Iterator[str]:
    for folder in _FOLDERS:
        for module in folder.COMPONENT_MODULES:
            yield f"{folder.__name__}.{module}"
