"""All that is needed to average any batch of an experiment's trajectories."""

from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.errors import PluginError
from ergoq.interfaces.averager import Averager, Schedule
from ergoq.interfaces.basis import ObservableBasis
from ergoq.interfaces.contracts import calling, expect, title
from ergoq.interfaces.metric import Modes
from ergoq.interfaces.system import System
from ergoq.orbits.observation import Observation, observe
from ergoq.pipeline.extension import TimeExtension
from ergoq.space import StateSpace
from ergoq.spec.model import check_mode_count
from ergoq.store.batches import Layout


@dataclass(frozen=True)
class Plan:
    system: System
    basis: ObservableBasis
    averager: Averager
    schedule: Schedule
    box: StateSpace
    modes: Modes
    scale: float
    layout: Layout

    @classmethod
    def make(cls, system: System, basis: ObservableBasis, averager: Averager, count: int) -> "Plan":
        """From resolved components."""
        with calling(averager, "schedule"):
            schedule, frequencies = averager.schedule(), tuple(averager.frequencies())
            if not (schedule.step > 0 and schedule.checks and (np.diff([0, *schedule.checks]) > 0).all()):
                raise PluginError(f"{title(averager)} must schedule a positive step and increasing checks.")
        box = basis.box(system.observed_space())
        if basis.time_wavenumber:
            system = TimeExtension(system=system, duration=schedule.checks[-1], transient=schedule.transient)
            box = system.extend(box)
        with calling(basis, "wavevectors"):
            size = basis.size(box)
            check_mode_count(size * len(frequencies))
            expect(basis, "wavevectors", basis.wavevectors(box), (size, -1), finite=True)
            expect(basis, "wavenumbers", basis.wavenumbers(box), (size,), finite=True)
            modes = basis.modes(box, frequencies)
        with calling(basis, "evaluate"), np.errstate(all="ignore"):
            points = np.linspace(box.lower, box.upper, 9)[1:-1]
            expect(basis, "values in `evaluate`", basis.evaluate(points, box), (len(points), size))
            scale = basis.scale(box) * len(frequencies) ** 0.5
        conjugates = basis.conjugates(box) if frequencies == (0,) else None
        layout = Layout.choose(
            count, system.space().dimension, len(modes.wavenumbers), conjugates, basis.precision()
        )
        return cls(system, basis, averager, schedule, box, modes, scale, layout)

    @property
    def start(self) -> float:
        """The system's time at which averaging begins."""
        return self.box.start + self.schedule.transient

    def observe(self, states: Floats, times: Floats, indices: Array) -> Observation:
        return observe(self.system, self.box, states, times, indices, clamp=self.basis._clamps())

    @property
    def horizon(self) -> float:
        """The longest that a trajectory is averaged."""
        return self.schedule.checks[-1]
