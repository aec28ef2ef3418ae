"""The spellings of units of length and speed."""

import math
import re
from dataclasses import dataclass

from ergoq_plugins.data.conventions.times import SECONDS

# Each unit's kind, and its size in the kind's base unit.
_LENGTHS = {
    **{
        name: ("length", size)
        for short, long, size in [("", "", 1), ("k", "kilo", 1e3), ("c", "centi", 1e-2), ("m", "milli", 1e-3)]
        for name in (f"{short}m", f"{long}meter", f"{long}metre")
    },
    **dict.fromkeys(["um", "µm", "μm", "micron", "micrometer", "micrometre"], ("length", 1e-6)),
    **dict.fromkeys(["ft", "foot", "feet"], ("length", 0.3048)),
    "nmi": ("length", 1852.0),
    **dict.fromkeys(["mi", "mile"], ("length", 1609.344)),
    **dict.fromkeys(["deg", "degree", "°"], ("angle", 1.0)),
    **dict.fromkeys(["rad", "radian"], ("angle", 180 / math.pi)),
    **dict.fromkeys(["pa", "pascal"], ("pressure", 1.0)),
    **dict.fromkeys(["hpa", "mb", "mbar", "millibar"], ("pressure", 100.0)),
    **dict.fromkeys(["px", "pix", "pixel"], ("pixels", 1.0)),
}
_WHOLE = {**dict.fromkeys(["kt", "kts", "kn", "knot", "knots"], "nmi/h"), "mph": "mi/h", "mps": "m/s"}


@dataclass(frozen=True)
class Speed:
    """A length over a time."""

    length: str
    time: str

    def __str__(self) -> str:
        return f"{self.length}/{self.time}"

    @classmethod
    def parse(cls, text: str) -> "Speed | None":
        """From spellings such as ``m/s``, ``cm s-1`` and ``degrees per day``; None for others."""
        text = _WHOLE.get(text.strip().lower(), text.strip().lower()).replace("⁻¹", "-1").replace("−", "-")
        word = r"([^\W\d_]+|°)"
        match = re.fullmatch(rf"{word}(?:\s*/\s*|[ _]per[ _]){word}", text)
        match = match or re.fullmatch(rf"{word}[ .*·]+{word}(?:\^|\*\*)?[({{]?-1[)}}]?", text)
        match = match or re.fullmatch(r"([ck]?m)(s)\^?-1", text)
        if not match or not measure(match[1]) or match[2] not in (*SECONDS, "frame", "dt"):
            return None
        return cls(match[1], match[2])


def measure(unit: str) -> tuple[str, float] | None:
    """What kind of thing an axis's unit measures, and its size."""
    unit = unit.strip().lower()
    return _LENGTHS.get(unit) or _LENGTHS.get(unit.removesuffix("s"))
