"""The errors that ergoq raises on purpose."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A bad spec, option or data file. The message names the place, the cause and the remedy."""


class OptionError(InputError):
    """A fault in one key of the table being validated; the spec loader adds the path of the table."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self._arguments = key, problem

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        """A Dask worker sends its errors back pickled."""
        return type(self), self._arguments


class PluginError(RuntimeError):
    """A plugin broke its contract. The message names the component and the package that it came from."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, and lists the choices when they are few."""
    names = sorted(known)
    by_lower_case = {each.lower(): each for each in names}
    nearest = difflib.get_close_matches(str(name)[:100].lower(), by_lower_case, n=1, cutoff=0.5)
    parts = [f"Did you mean {by_lower_case[nearest[0]]!r}?"] if nearest else []
    if 0 < len(names) <= 60:
        parts.append(f"Valid: {', '.join(names)}.")
    return " ".join(parts)
