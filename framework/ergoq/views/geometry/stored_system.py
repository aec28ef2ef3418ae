"""Gets a result's system back, to carry kept states to a phase or a surface."""

import weakref
from pathlib import Path

import numpy as np

from ergoq.interfaces.system import System
from ergoq.orbits.pilot import run_pilot
from ergoq.orbits.sections import carry
from ergoq.registry import Registry
from ergoq.result import Result

_PROBES, _AGREEMENT = 16, 1e-3
# The results whose system has been looked for, which can mean reading large files.
_SOUGHT: weakref.WeakSet[Result] = weakref.WeakSet()
_TURNOVERS: weakref.WeakKeyDictionary[Result, float] = weakref.WeakKeyDictionary()


def system_of(result: Result) -> System | None:
    """The system, if it is still there and still moves the kept states as it did.

    Noise and recorded tracks give none, since a state does not fix what follows it.
    Only installed plugins are asked. The files in a stored spec's `plugins` are code, and are never loaded.
    """
    if result.space.stochastic or result.space.step is not None:
        return None
    if result._live_system is None and result not in _SOUGHT:
        _SOUGHT.add(result)
        try:
            table, registry = result.spec["system"], Registry.installed()
            context = {"registry": registry, "folder": Path.cwd()}
            system = registry.find("system", table["kind"]).model_validate(table, context=context)
            if isinstance(system, System) and _reproduces(system, result):
                result._live_system = system
        except Exception:  # A missing plugin or file may fail in any way, and pictures can do without it.
            return None
    return result._live_system


def turnover(result: Result, system: System) -> float:
    """The time of a typical circuit: the run's own measure, or else that of a trial from its seeds."""
    if result not in _TURNOVERS:
        measured = result.spec["averager"].get("turnover")
        if not isinstance(measured, int | float) or not result.space.autonomous:
            measured = run_pilot(system, system.observed_space(), result.initial_states[:10_000]).turnover
        _TURNOVERS[result] = min(measured, result.space.period or np.inf)
    return _TURNOVERS[result]


def _reproduces(system: System, result: Result) -> bool:
    """Whether it takes a few kept states to the ones that were kept next."""
    space = result.space
    if system.space().axes != space.axes or system.seeds() is not None:
        return False
    rows = np.flatnonzero(np.isfinite(result.kept_times[:, 1]))
    rows = rows[:: max(1, len(rows) // _PROBES)]
    slots = np.nanargmin(np.diff(result.kept_times[rows]), axis=1)
    states, times = result.kept_states, result.kept_times
    carried = carry(system, states[rows, slots], times[rows, slots], times[rows, slots + 1])
    misses = space.to_unit(carried) - space.to_unit(states[rows, slots + 1])
    misses -= np.round(misses) * space.periodic
    return bool(np.median(abs(misses).max(axis=1)) < _AGREEMENT)
