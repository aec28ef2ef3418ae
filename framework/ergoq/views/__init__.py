"""Pictures of a result: pyvista datasets and plotters, matplotlib axes, a window, a report and exports."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
