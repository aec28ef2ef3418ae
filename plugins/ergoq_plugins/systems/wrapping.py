"""What the systems that wrap another have in common."""

from pydantic import SerializeAsAny

from ergoq import Context, System


class Wrapper(System):
    system: SerializeAsAny[System]
    """The inner system, as a table with its own `kind`."""

    def check(self, context: Context) -> None:
        self.system.check(context)

    def fingerprint(self) -> str:
        return self.system.fingerprint()

    def notes(self) -> list[str]:
        return self.system.notes()
