"""Puts ergoq's cache in place as soon as Numba is imported, without importing Numba."""

import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def use_when_numba_loads() -> None:
    if "numba" in sys.modules:
        _install()
    else:
        sys.meta_path.insert(0, _NumbaFinder())


def _install() -> None:
    from ergoq.numba_cache.cache import install

    install()


class _NumbaFinder:
    """Finds Numba as the other finders do, and adds a step to the end of its import."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != "numba":
            return None
        others = [finder for finder in sys.meta_path if not isinstance(finder, _NumbaFinder)]
        spec: Any = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec is None:
            return None
        execute = spec.loader.exec_module

        def execute_and_install(module: ModuleType) -> None:
            execute(module)
            if module.__name__ == "numba":
                _install()

        spec.loader.exec_module = execute_and_install
        return spec
