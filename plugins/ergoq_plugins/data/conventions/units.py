"""Units as UDUNITS and people spell them: ``100 km``, ``m s-1``, ``cm/sec``, ``degrees_west``.

The general libraries do not serve. UDUNITS itself takes ``m a-1`` for metres per are, ``mb`` for millibarns
and ``nmi`` for nanomiles, and Pint cannot read ``m s-1``. Only what an axis or a velocity can have is known here.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace

_DAY = 86_400.0
_YEAR = 365.25 * _DAY

SECONDS = {
    **dict.fromkeys(["ns", "nanosecond", "nanoseconds"], 1e-9),
    **dict.fromkeys(["us", "µs", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ms", "msec", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600.0),
    **dict.fromkeys(["d", "day", "days"], _DAY),
    **dict.fromkeys(["week", "weeks"], 7 * _DAY),
    **dict.fromkeys(["month", "months"], _YEAR / 12),
    **dict.fromkeys(["yr", "year", "years"], _YEAR),
}
"""The common names of units of time, and their lengths. `parse_unit` knows more."""

EARTH_RADIUS = 6_371_000.0
"""The mean radius, in metres."""

# Each unit's kind, and its size in that kind's base unit.
_TAKE_PREFIXES = {
    **dict.fromkeys(["m", "meter", "metre"], ("length", 1.0)),
    **dict.fromkeys(["s", "sec", "second"], ("time", 1.0)),
    **dict.fromkeys(["a", "yr", "year", "annum"], ("time", _YEAR)),
    **dict.fromkeys(["rad", "radian"], ("angle", 180 / math.pi)),
    **dict.fromkeys(["Pa", "pa", "pascal"], ("pressure", 1.0)),
    **dict.fromkeys(["deg", "degree"], ("angle", 1.0)),
    "bar": ("pressure", 1e5),
}
_UNITS = {
    **{name: ("time", size) for name, size in SECONDS.items()},
    **_TAKE_PREFIXES,
    "y": ("time", _YEAR),
    "common_year": ("time", 365 * _DAY),
    "bohr": ("length", 5.29177210544e-11),
    "gpm": ("length", 1.0),
    "micron": ("length", 1e-6),
    **dict.fromkeys(["Å", "angstrom"], ("length", 1e-10)),
    **dict.fromkeys(["in", "inch", "inches"], ("length", 0.0254)),
    **dict.fromkeys(["ft", "foot", "feet"], ("length", 0.3048)),
    **dict.fromkeys(["yd", "yard"], ("length", 0.9144)),
    "fathom": ("length", 1.8288),
    **dict.fromkeys(["mi", "mile"], ("length", 1609.344)),
    **dict.fromkeys(["nmi", "NM", "nmile", "nautical_mile"], ("length", 1852.0)),
    **dict.fromkeys(["°", "º", "arc_degree", "decimal_degree"], ("angle", 1.0)),
    **dict.fromkeys(["arcmin", "arcminute", "arc_minute"], ("angle", 1 / 60)),
    **dict.fromkeys(["arcsec", "arcsecond", "arc_second"], ("angle", 1 / 3600)),
    **dict.fromkeys(["grad", "grade", "gon"], ("angle", 0.9)),
    "mb": ("pressure", 100.0),
    "db": ("pressure", 1e4),
    "atm": ("pressure", 101_325.0),
    **dict.fromkeys(["px", "pix", "pixel"], ("pixels", 1.0)),
    **dict.fromkeys(["frame", "dt"], ("frames", 1.0)),
}
_PREFIXES = {
    spelling: 10.0**power
    for spellings, power in {
        "y yocto": -24,
        "z zepto": -21,
        "a atto": -18,
        "f femto": -15,
        "p pico": -12,
        "n nano": -9,
        "u µ μ micro": -6,
        "m milli": -3,
        "c centi": -2,
        "d deci": -1,
        "da deca deka": 1,
        "h hecto": 2,
        "k kilo": 3,
        "M mega": 6,
        "G giga": 9,
        "T tera": 12,
        "P peta": 15,
        "E exa": 18,
        "Z zetta": 21,
        "Y yotta": 24,
    }.items()
    for spelling in spellings.split()
}
_NAMED_SPEEDS = {
    **dict.fromkeys(["kt", "kts", "kn", "knot", "knots"], "nmi/h"),
    **dict.fromkeys(["kph", "kmh"], "km/h"),
    "mph": "mi/h",
    "mps": "m/s",
}
_NO_UNIT = re.compile(
    r"|-+|1(\.0*)?|none|n/?a|unknown|(non[-_ ]?|no[-_ ]?)dim(ensional)?|(dimension|unit)less"
    r"|a\.?u\.|arb(\.|itrary)?( units?)?|no units?",
    re.I,
)
# "degrees" and "degs" are plurals, so a bare s means south only as a capital after small letters.
_COMPASS = re.compile(
    r"(?i:(?:decimal[_ ]?)?(?:deg(?:rees?)?\.?|[°º]))"
    r"(?:[-_ ]*(?P<word>(?i:e(?:ast)?|n(?:orth)?|w(?:est)?|south))"
    r"|(?:[_ ]+|(?<=[°º]))(?P<apart>[sS])|(?<=[a-z])(?P<joined>S))"
)
_SUPERSCRIPTS = str.maketrans("⁻⁺¹²³−", "-+123-")
_TERM = re.compile(
    r"(?P<joint>\s*/\s*|\s+(?i:per)\s+|\s*(?:[*·×]|\.(?!\d))\s*|-(?=[^\W\d])|\s*)"
    r"(?:(?P<number>(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,3})?)(?:(?:\^|\*\*)(?P<raised>[-+]?\d\d?))?"
    r"|(?P<name>[°º]|[^\W\d]+)(?:(?:\^|\*\*)?(?P<power>[-+]?\d|\([-+]?\d\)|\{[-+]?\d\}))?(?!\.?\d))"
)
_LONGEST = 100


@dataclass(frozen=True)
class Unit:
    """A multiple of the base units: metres, seconds, degrees, pascals, pixels and frames.

    Attributes:
        text: As it was spelt.
        size: In base units. Negative for degrees west and south.
        powers: Pairs of a kind and its power, in alphabetical order: ``(("length", 1), ("time", -1))``.
    """

    text: str
    size: float
    powers: tuple[tuple[str, int], ...]

    def __str__(self) -> str:
        return self.text

    @property
    def kind(self) -> str:
        """One of length, time, angle, pressure, pixels and frames; "number" or "compound" for the rest."""
        if not self.powers:
            return "number"
        kind, power = self.powers[0]
        return kind if len(self.powers) == 1 and power == 1 else "compound"

    def factor_to(self, other: "Unit") -> float | None:
        """What turns numbers in this unit into numbers in `other`; None if they measure unlike things."""
        return self.size / other.size if self.powers == other.powers else None


@dataclass(frozen=True)
class Speed:
    """A length, an angle, a pressure or a count of pixels, over a time or a frame.

    Attributes:
        text: As it was spelt.
        length: What is covered in one unit of time. It carries any factor: 0.01 m for ``0.01 m s-1``.
        time: The unit of time, whose text is a bare name such as ``s``.
    """

    text: str
    length: Unit
    time: Unit

    def __str__(self) -> str:
        return self.text


def is_stated(text: str) -> bool:
    """Whether `text` names a unit at all, unlike "", "1", "-" and "nondimensional"."""
    return not _NO_UNIT.fullmatch(text.strip())


def compass_point(text: str) -> str:
    """E, N, W or S for a unit such as ``degrees_east`` or ``°S``; otherwise empty."""
    match = _COMPASS.fullmatch(text.strip())
    return (match["word"] or "S")[0].upper() if match else ""


def parse_unit(text: str) -> Unit | None:
    """The unit that `text` spells, or None if it is empty or not understood."""
    text = text.strip()
    if point := compass_point(text):
        return Unit(text, -1.0 if point in "WS" else 1.0, (("angle", 1),))
    terms = _terms(text)
    return None if terms is None else _product(text, terms)


def parse_speed(text: str) -> Speed | None:
    """The speed that `text` spells, or None if it is not understood or is no speed."""
    text = text.strip()
    # In a speed, ms-1 is a common slip for m s-1, and never means "per millisecond".
    terms = _terms(re.sub(r"(?i)\b([kcm]?m)(s(?:\^|\*\*)?[({]?[-⁻−])", r"\1 \2", text)) or []
    divisors = [unit for unit, power in terms if power == -1 and unit.kind in ("time", "frames")]
    if len(divisors) != 1:
        return None
    above = [(unit, power) for unit, power in terms if unit is not divisors[0]]
    spelling = " ".join(unit.text + (f"^{power}" if power != 1 else "") for unit, power in above)
    length = _product(spelling, above)
    if length is None or length.kind not in ("length", "angle", "pressure", "pixels"):
        return None
    return Speed(text, length, divisors[0])


def seconds_in(text: str) -> float | None:
    """The length of a unit of time such as ``h``, ``kyr`` or ``0.1 s``; None for anything else."""
    unit = parse_unit(text)
    return unit.size if unit and unit.kind == "time" else None


def _terms(text: str) -> list[tuple[Unit, int]] | None:
    """The numbers and simple units of a product, each with its power."""
    if not text or len(text) > _LONGEST:
        return None
    text = re.sub(r"(?i)_per_", " per ", text.translate(_SUPERSCRIPTS))
    text = re.sub(r"(?i)\b(nautical|decimal) (?=mile|degree)", r"\1_", text)
    text = re.sub(r"[A-Za-z]+$", lambda name: _NAMED_SPEEDS.get(name[0].lower(), name[0]), text)
    terms: list[tuple[Unit, int]] = []
    position = 0
    while position < len(text):
        match = _TERM.match(text, position)
        if not match or (match["joint"] and not terms):
            return None
        number = match["number"]
        unit = Unit(number, float(number), ()) if number else _named(match["name"])
        if unit is None:
            return None
        power = int((match["power"] or match["raised"] or "1").strip("(){}"))
        divides = match["joint"].strip().lower() in ("/", "per")
        terms.append((unit, -power if divides else power))
        position = match.end()
    return terms


def _product(text: str, terms: list[tuple[Unit, int]]) -> Unit | None:
    powers: Counter[str] = Counter()
    size = 1.0
    for unit, power in terms:
        try:
            size *= unit.size**power
        except (OverflowError, ZeroDivisionError):
            return None
        for kind, _ in unit.powers:
            powers[kind] += power
    if not 0 < size < math.inf:
        return None
    return Unit(text, size, tuple(sorted((kind, power) for kind, power in powers.items() if power)))


def _named(name: str) -> Unit | None:
    """One unit, perhaps with a prefix. Case tells Mm from mm, but a name all in capitals is read as small."""
    lower = name.lower()
    spellings = [lower] if name.isupper() and name not in _UNITS else [name, lower]
    if len(name) > 3:  # A shorter word is a symbol, which has no plural: "ms" are not metres.
        spellings.append(lower.removesuffix("s"))
    spellings.append({"kms": "km", "yrs": "yr"}.get(lower, lower))
    for spelling in spellings:
        if unit := _with_prefix(spelling):
            return replace(unit, text=name)
    return None


def _with_prefix(name: str) -> Unit | None:
    if name in _UNITS:
        kind, size = _UNITS[name]
        return Unit(name, size, ((kind, 1),))
    for prefix, factor in _PREFIXES.items():
        if name.startswith(prefix) and name[len(prefix) :] in _TAKE_PREFIXES:
            kind, size = _TAKE_PREFIXES[name[len(prefix) :]]
            return Unit(name, factor * size, ((kind, 1),))
    return None
