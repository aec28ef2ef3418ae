"""Gathers the checks that apply to a component, and runs them."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ergoq.errors import PluginError
from ergoq.interfaces.component import Component
from ergoq.interfaces.contracts import title
from ergoq.testing import analysis, averagers, bases, declarations, diagnostics, inputs, metrics, systems
from ergoq.testing.trial import ContractError, Trial

_BY_SECTION = {
    "system": systems.CHECKS,
    "initial_conditions": inputs.SAMPLER_CHECKS,
    "basis": bases.CHECKS,
    "averager": averagers.CHECKS,
    "metric": metrics.CHECKS,
    "embedding": analysis.EMBEDDING_CHECKS,
    "clustering": analysis.CLUSTERER_CHECKS,
    "diagnostics": diagnostics.CHECKS,
    "reader": inputs.READER_CHECKS,
}


@dataclass(frozen=True)
class _Check:
    function: Callable[[Trial], None]
    trial: Trial

    def __str__(self) -> str:
        return f"{self.trial.given.kind}-{self.function.__name__}"

    def __call__(self) -> None:
        name, component = f"the check `{self.function.__name__}`", title(self.trial.given)
        try:
            self.function(self.trial)
        except ContractError as fault:
            raise AssertionError(f"{component} fails {name}: {fault}") from None
        except PluginError as error:
            raise AssertionError(f"In {name}: {error}") from error
        except Exception as error:
            raise AssertionError(f"{component} fails {name}: {type(error).__name__}: {error}") from error


def checks(
    component: Component, spec: Mapping[str, Any] | None = None, *, file: str | os.PathLike[str] | None = None
) -> list[Callable[[], None]]:
    """The checks for a component, to be called one by one. Each raises `AssertionError` if it fails.

    They suit ``@pytest.mark.parametrize("check", checks(component), ids=str)``.

    Parameters
    ----------
    component
        An instance, with the options that are to be tried.
    spec
        Tables for it to work with, such as a `system` that suits a basis. Default: a flow on a cylinder.
    file
        For a reader, a file that it should read.
    """
    if not isinstance(component, Component):
        raise TypeError(f"expected an instance of a component, such as MyBasis(); got {component!r}")
    if component.section == "reader" and file is None:
        raise TypeError("a reader is checked on a sample: give file=PATH")
    trial = Trial(component, dict(spec or {}), file)
    return [_Check(function, trial) for function in (*declarations.CHECKS, *_BY_SECTION[component.section])]


def check_component(
    component: Component, spec: Mapping[str, Any] | None = None, *, file: str | os.PathLike[str] | None = None
) -> None:
    """Run all of `checks`, and raise one `AssertionError` with a line for each that fails."""
    failures = []
    for check in checks(component, spec, file=file):
        try:
            check()
        except AssertionError as failure:
            failures.append(failure)
            if str(check).endswith(f"-{declarations.prepares.__name__}"):
                break
    if failures:
        raise AssertionError("\n".join(map(str, failures))) from failures[-1].__cause__
