"""What the systems that wrap another have in common."""

import dataclasses
from typing import Self

from pydantic import SerializeAsAny

from ergoq import Array, Context, Floats, System


class Wrapper(System):
    system: SerializeAsAny[System]
    """The inner system, as a table with its own `kind`."""

    def check(self, context: Context) -> None:
        self.system.check(context)

    def resolve(self, context: Context) -> Self:
        states = context.initial_states
        inner = dataclasses.replace(
            context,
            system=self.system,
            initial_states=None if states is None else self._inner(states),
            choices={},
        )
        resolved = self.system.resolve(inner)
        for key, choice in inner.choices.items():
            context.choose(key.replace("system.", "system.system.", 1), choice["value"], choice["reason"])
        return self if resolved is self.system else self.replace(system=resolved)

    def contains(self, states: Floats) -> Array | None:
        return self.system.contains(self._inner(states))

    def land_mask(self) -> Array | None:
        return self.system.land_mask()

    def _inner(self, states: Floats) -> Floats:
        """`states` (N, D) without the axes that the wrapper adds."""
        return states[:, : self.system.cached_space.dimension]

    def fingerprint(self) -> str:
        return self.system.fingerprint()

    def notes(self) -> list[str]:
        return self.system.notes()
