"""Find coherent structures in flows, maps and measured trajectories with the ergodic quotient.

The names here are the public interface, with `ergoq.views` and `ergoq.testing`. Each is imported when first
used, so that the command line starts at once.
"""

import lazy_loader

from ergoq.numba_cache import hook as _hook

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

__version__ = "0.1.0"

_hook.use_when_numba_loads()
