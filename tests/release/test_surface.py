"""What was released keeps working: `surface.txt` only ever gains lines. Run this file to add the new ones."""

import inspect
import typing
from pathlib import Path

import typer

import ergoq
from ergoq.cli import application
from ergoq.registry import Registry, is_built_in
from ergoq.spec.model import Settings
from ergoq.spec.sweep import SweepTable

PINNED = Path(__file__).with_name("surface.txt")


def arguments(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name != "self" and not each.name.startswith("_"):
            position = "" if each.kind is each.KEYWORD_ONLY else f"{place}: "
            yield f"{name}({position}{each.name}{'' if each.default is each.empty else '=...'})"


def members(name, owner):
    own = {key: value for key, value in vars(owner).items() if not key.startswith(("_", "model_"))}
    for key in {*own, *inspect.get_annotations(owner)}:
        if not key.startswith("_"):
            abstract = getattr(own.get(key), "__isabstractmethod__", False)
            yield f"{name}.{key}{' (abstract)' * abstract}"
            if inspect.isfunction(own.get(key)):
                yield from arguments(f"{name}.{key}", own[key])


def names(module):
    for key in module.__all__:
        name, value = f"{module.__name__}.{key}", getattr(module, key)
        yield name
        if inspect.ismodule(value):
            yield from names(value)
        elif inspect.isclass(value) and value.__module__.startswith("ergoq"):
            yield from members(name, value)
        elif inspect.isfunction(value):
            yield from arguments(name, value)


def commands():
    for name, command in typer.main.get_command(application()).commands.items():
        yield f"$ ergoq {name}"
        for parameter in command.params:
            yield from (f"$ ergoq {name} {flag}" for flag in parameter.opts)


def keys():
    yield from options("spec", Settings)
    yield from options("spec [sweep]", SweepTable)
    for section, classes in Registry.installed().classes.items():
        for kind, component in filter(lambda pair: is_built_in(pair[1]), classes.items()):
            yield f"{component.__module__}.{component.__qualname__}"
            yield from options(f"spec [{section}] {kind}:", component)


def options(place, model):
    for key, field in model.model_fields.items():
        if not field.exclude:
            yield f"{place} {key}{' (required)' * field.is_required()}"
            yield from (f"{place} {key} = {value!r}" for value in literals(field.annotation) if key != "kind")


def literals(annotation):
    inner = typing.get_args(annotation)
    return (
        inner
        if typing.get_origin(annotation) is typing.Literal
        else [x for each in inner for x in literals(each)]
    )


def surface():
    return {*names(ergoq), *commands(), *keys()}


def test_nothing_released_is_gone():
    assert set(PINNED.read_text(encoding="utf-8").splitlines()) - surface() == set()


def test_nothing_is_public_by_accident():
    assert surface() - set(PINNED.read_text(encoding="utf-8").splitlines()) == set()


if __name__ == "__main__":
    pinned = PINNED.read_text(encoding="utf-8").splitlines() if PINNED.exists() else []
    PINNED.write_text("".join(f"{line}\n" for line in sorted(surface().union(pinned))), encoding="utf-8")
