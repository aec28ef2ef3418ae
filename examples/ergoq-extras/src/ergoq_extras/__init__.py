"""A plugin for ergoq with one component for each of the five stages of the method, and a diagnostic."""

import ergoq


@ergoq.hookimpl
def ergoq_components() -> list[str]:
    """Modules by name, so that a fault in one leaves the others working."""
    modules = ("kicked_top", "haar", "settled", "transport", "isomap", "return_time")
    return [f"{__name__}.{name}" for name in modules]
