"""Finds the components that plugins offer."""

from __future__ import annotations

import contextlib
import functools
import importlib
import importlib.metadata
import importlib.util
import inspect
import sys
import threading
import traceback
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import pluggy
from pydantic import BeforeValidator, Field, ValidationInfo
from pydantic.json_schema import SkipJsonSchema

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
    "diagnostics",
    "reader",
)

_LOCAL = "_ergoq_local_"

hookimpl = pluggy.HookimplMarker("ergoq")


class _Hooks:
    @pluggy.HookspecMarker("ergoq")
    def ergoq_components(self) -> Iterable[type[Component] | str]:
        """The plugin's component classes.

        A module's name stands for the components defined in it; if it fails to import, the rest still load.
        """
        raise NotImplementedError


class Registry:
    """Component classes by section and kind. A broken plugin is recorded, and the others still work.

    A spec uses few of the built-in components, so their modules are imported only when they are asked for.

    Attributes
    ----------
    origins
        For each class, the package with its version, or the file, that offers it.
    problems
        A sentence for each plugin that failed to load, and for each kind that two offer.
    """

    def __init__(self) -> None:
        self._classes: dict[str, dict[str, type[Component]]] = {section: {} for section in SECTIONS}
        self._unimported: dict[str, str] = {}
        self._lock = threading.RLock()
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
            if isinstance(offered, str) and _is_built_in_module(offered):
                self._unimported[offered] = origin
            else:
                # The built-ins go first, so that a clash with one is seen.
                self._import_built_ins()
                self._add_offered(origin, offered)

    @property
    def classes(self) -> dict[str, dict[str, type[Component]]]:
        """Every class, by section and kind."""
        self._import_built_ins()
        return self._classes

    def find(self, section: str, kind: object) -> type[Component]:
        """The class that a spec's `kind` names."""
        if component := self._find_by_module_name(section, kind):
            return component
        known = self.classes[section]
        if not isinstance(kind, str):
            problem = "is required" if kind is None else f"expected text; got {kind!r:.60}"
            raise OptionError("kind", f"{problem}. {suggest('', known)}")
        if (section, kind) in self._clashes:
            raise OptionError("kind", self._clashes[section, kind])
        if kind not in known:
            homes = [_home(each) for each in SECTIONS if kind in self.classes[each]]
            sentences = [f"unknown kind {kind!r:.60}.", *homes, suggest(kind, known), *self.problems]
            raise OptionError("kind", " ".join(sentences))
        return known[kind]

    def readers(self) -> Readers:
        classes: list[Any] = list(self.classes["reader"].values())
        return Readers(tuple(classes))

    def origin(self, component: Component) -> str:
        """The package, with its version, or the file that a component came from."""
        if is_built_in(type(component)) and type(component) not in self.origins:
            self._import_built_ins()
        origin = self.origins.get(type(component), type(component).__module__)
        checksum = revision(component)
        return f"{origin} (source {checksum})" if checksum else origin

    def _find_by_module_name(self, section: str, kind: object) -> type[Component] | None:
        """The built-in class, if its module has the name of its kind and imports without a fault."""
        for module, origin in self._unimported.items():
            if module.rpartition(".")[2] != kind:
                continue
            # A fault is recorded when all the modules are imported.
            with contextlib.suppress(Exception):
                for component in _classes(module):
                    if (component.section, component.model_fields["kind"].default) == (section, kind):
                        self.origins.setdefault(component, origin)
                        return component
        return None

    def _import_built_ins(self) -> None:
        with self._lock:
            for module, origin in self._unimported.items():
                self._add_offered(origin, module)
            self._unimported = {}

    def _add_offered(self, origin: str, offered: type[Component] | str) -> None:
        for component in self._guarded(origin, functools.partial(_classes, offered)):
            self._add_class(origin, component)

    def _guarded(self, origin: str, action: Callable[[], list[Any]]) -> list[Any]:
        try:
            return action()
        except (Exception, SystemExit) as error:
            self.problems.append(f"The plugin {origin} failed to load: {_describe(error)}.")
            return []

    def _add_class(self, origin: str, component: type[Component]) -> None:
        kind = component.model_fields["kind"].default
        earlier = self._classes[component.section].setdefault(kind, component)
        self.origins.setdefault(component, origin)
        if earlier is component:
            return
        message = f"{self.origins[earlier]} and {origin} both offer the {component.section} kind {kind!r}."
        if is_built_in(earlier):
            self.problems.append(f"{message} The built-in one is used; rename the other.")
        else:
            self._clashes[component.section, kind] = f"{message} Rename or uninstall one."
            self.problems.append(self._clashes[component.section, kind])


def _home(section: str) -> str:
    if section == "diagnostics":
        return "It is a diagnostic: list it under `diagnostics`, above the first table."
    return f"It is a kind of [{section}]."


def _installed_readers(given: Any, info: ValidationInfo) -> Any:
    return given or ((info.context or {}).get("registry") or Registry.installed()).readers()


InstalledReaders = Annotated[
    SkipJsonSchema[Any],
    BeforeValidator(_installed_readers),
    Field(default=None, validate_default=True, exclude=True, repr=False),
]
"""The type of a hidden field that receives the `Readers`, a spec's local plugins included."""


def is_built_in(component: type[Component]) -> bool:
    return _is_built_in_module(component.__module__)


def _is_built_in_module(name: str) -> bool:
    return name.partition(".")[0] == "ergoq_plugins"


def revision(component: Component) -> str:
    """A checksum of the module that defines a plugin's component, so that an edit outdates stored results."""
    return "" if is_built_in(type(component)) else _checksum(type(component))


@functools.cache
def _checksum(component: type[Component]) -> str:
    if component.__module__.startswith(_LOCAL):
        return component.__module__.removeprefix(_LOCAL)
    file = Path(getattr(sys.modules.get(component.__module__), "__file__", None) or "")
    return f"{zlib.crc32(file.read_bytes()):08x}" if file.is_file() else ""


def _describe(error: BaseException) -> str:
    """The error, and the last line on the way to it that was run by importing."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
    place = "".join(f" ({Path(frame.filename).name}, line {frame.lineno})" for frame in frames[-1:])
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0].rstrip('.')}{place}"


def _call_hook(plugin: object) -> list[Any]:
    manager = pluggy.PluginManager("ergoq")
    manager.add_hookspecs(_Hooks)
    manager.register(plugin)
    manager.check_pending()
    if manager.hook.ergoq_components.get_hookimpls():
        return [offered for listed in manager.hook.ergoq_components() for offered in listed]
    if isinstance(plugin, ModuleType) and (defined := _defined_in(plugin)):
        return defined
    raise TypeError(
        'it defines no component with a line such as kind: Literal["name"] = "name", and no '
        "`ergoq_components` function marked @ergoq.hookimpl"
    )


def _classes(offered: Any) -> list[type[Component]]:
    classes = _defined_in(importlib.import_module(offered)) if isinstance(offered, str) else [offered]
    for each in classes:
        if not (isinstance(each, type) and issubclass(each, Component) and hasattr(each, "section")):
            raise TypeError(f"{each!r} is not a subclass of one of ergoq's interfaces")
        if not isinstance(each.model_fields["kind"].default, str):
            raise TypeError(f'{each.__name__} needs a line such as kind: Literal["name"] = "name"')
        if inspect.isabstract(each):
            raise TypeError(
                f"{each.__name__} lacks the methods {', '.join(sorted(each.__abstractmethods__))}"
            )
        if not is_built_in(each):
            # Models are built when first used, which would let a bad annotation fail in another's name.
            each.model_rebuild()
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
    name = f"{_LOCAL}{zlib.crc32(source):08x}"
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
