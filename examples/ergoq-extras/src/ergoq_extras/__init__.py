"""A plugin for ergoq with one component for each of its five interfaces."""

import ergoq


@ergoq.hookimpl
def ergoq_components() -> list[str]:
    """Modules by name, so that a fault in one leaves the others working."""
    return [f"{__name__}.{name}" for name in ("kicked_top", "haar", "settled", "transport", "isomap")]
