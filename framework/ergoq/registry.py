"""Finds the components that plugins offer."""

from __future__ import annotations

import functools
import importlib
import importlib.metadata
import importlib.util
import inspect
import sys
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from ergoq.errors import InputError, OptionError, suggest
from ergoq.interfaces.component import Component
from ergoq.interfaces.reader import Readers

SECTIONS = (
    "system",
    "initial_conditions",
    "basis",
    "averager",
    "metric",
    "embedding",
    "clustering",
    "reader",
)

hookimpl = pluggy.HookimplMarker("ergoq")


class _Hooks:
    @pluggy.HookspecMarker("ergoq")
    def ergoq_components(self) -> Iterable[type[Component] | str]:
        """The plugin's component classes.

        A module's name stands for the components defined in it; if it fails to import, the rest still load.
        """
        raise NotImplementedError


class Registry:
    """Component classes by section and kind. A broken plugin is recorded, and the others still work."""

    def __init__(self) -> None:
        self.classes: dict[str, dict[str, type[Component]]] = {section: {} for section in SECTIONS}
        self.origins: dict[type[Component], str] = {}
        self.problems: list[str] = []
        self._clashes: dict[tuple[str, str], str] = {}

    @staticmethod
    @functools.cache
    def installed() -> Registry:
        """The plugins in the `ergoq` entry-point group. Treat it as read-only."""
        return Registry.load()

    @classmethod
    def load(cls, files: Iterable[str] = ()) -> Registry:
        """The installed plugins, and those in local Python `files`."""
        registry = cls()
        entries = importlib.metadata.entry_points(group="ergoq")
        for entry in sorted(entries, key=lambda entry: (entry.name != "builtins", entry.name)):
            origin = f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.name
            registry.add(origin, entry.load)
        for file in files:
            known = len(registry.problems)
            registry.add(Path(file).name, functools.partial(_import_file, Path(file)))
            if registry.problems[known:]:
                raise InputError(f"plugins: {registry.problems[known]}")
        return registry

    def add(self, origin: str, load: Callable[[], object]) -> None:
        """Register the plugin, a module or other object with hooks, that `load` returns."""
        for offered in self._guarded(origin, lambda: _call_hook(load())):
            for component in self._guarded(origin, functools.partial(_classes, offered)):
                self._add_class(origin, component)

    def find(self, section: str, kind: object) -> type[Component]:
        """The class that a spec's `kind` names."""
        known = self.classes[section]
        if not isinstance(kind, str):
            raise OptionError("kind", f"is required, as text. {suggest('', known)}")
        if (section, kind) in self._clashes:
            raise OptionError("kind", self._clashes[section, kind])
        if kind not in known:
            raise OptionError(
                "kind", " ".join([f"unknown kind {kind!r}.", suggest(kind, known), *self.problems])
            )
        return known[kind]

    def readers(self) -> Readers:
        classes: list[Any] = list(self.classes["reader"].values())
        return Readers(tuple(classes))

    def origin(self, component: Component) -> str:
        """The package, with its version, or the file that a component came from."""
        return self.origins.get(type(component), type(component).__module__)

    def _guarded(self, origin: str, action: Callable[[], list[Any]]) -> list[Any]:
        try:
            return action()
        except (Exception, SystemExit) as error:
            self.problems.append(f"The plugin {origin} failed to load: {type(error).__name__}: {error}.")
            return []

    def _add_class(self, origin: str, component: type[Component]) -> None:
        kind = component.model_fields["kind"].default
        rival = self.classes[component.section].setdefault(kind, component)
        self.origins.setdefault(component, origin)
        if rival is component:
            return
        message = f"{self.origins[rival]} and {origin} both offer the {component.section} kind {kind!r}."
        if self.origins[rival].startswith("ergoq "):
            self.problems.append(f"{message} The built-in one is used; rename the other.")
        else:
            self._clashes[component.section, kind] = f"{message} Rename or uninstall one."
            self.problems.append(self._clashes[component.section, kind])


def _call_hook(plugin: object) -> list[Any]:
    manager = pluggy.PluginManager("ergoq")
    manager.add_hookspecs(_Hooks)
    manager.register(plugin)
    manager.check_pending()
    if manager.hook.ergoq_components.get_hookimpls():
        return [offered for listed in manager.hook.ergoq_components() for offered in listed]
    if isinstance(plugin, ModuleType) and (defined := _defined_in(plugin)):
        return defined
    raise TypeError("it defines no component, and no `ergoq_components` function marked @ergoq.hookimpl")


def _classes(offered: Any) -> list[type[Component]]:
    classes = _defined_in(importlib.import_module(offered)) if isinstance(offered, str) else [offered]
    for each in classes:
        if not (isinstance(each, type) and issubclass(each, Component) and hasattr(each, "section")):
            raise TypeError(f"{each!r} is not a subclass of one of ergoq's interfaces")
        if each.model_fields["kind"].is_required():
            raise TypeError(f'{each.__name__} needs a line such as kind: Literal["name"] = "name"')
        if inspect.isabstract(each):
            raise TypeError(
                f"{each.__name__} lacks the methods {', '.join(sorted(each.__abstractmethods__))}"
            )
    return classes


def _defined_in(module: ModuleType) -> list[type[Component]]:
    return [
        each
        for each in vars(module).values()
        if inspect.isclass(each)
        and issubclass(each, Component)
        and each.__module__ == module.__name__
        and not each.model_fields["kind"].is_required()
    ]


def _import_file(path: Path) -> ModuleType:
    source = path.read_bytes()
    name = f"_ergoq_local_{zlib.crc32(source):08x}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        if spec is None:
            raise ImportError("a local plugin is a .py file")
        # Pydantic looks a class's module up by name while the class is being defined.
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
