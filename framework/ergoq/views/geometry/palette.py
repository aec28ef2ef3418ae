"""Colours that can be told apart, in any number.

Distances are measured in Oklab (Ottosson, 2020), in which equal steps look about equally large.
"""

from collections.abc import Collection, Sequence

import numpy as np

from ergoq.arrays import Floats

# Okabe and Ito's colours, with a yellow that shows on white, then some of Paul Tol's. Both sets are made for
# colour-blind readers.
PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#e3c500", "#56b4e9", "#cc79a7"),
    *("#332288", "#e69f00", "#882255", "#44aa99", "#663300", "#aa4499"),
)
BACKGROUND, NONE, INK = "#bfb9ac", "#d3d7dd", "#33363b"
NONE_ALONE = "#6d7f99"
"""For trajectories in no structure, where there is no structure for them to stand behind."""
EXIT_COLOURS = ("#a29cc4", "#b8936f", "#7fa6ab", "#b592ab")
LAND, COAST, GRATICULE = "#efe6cf", "#8a7d5c", "#c3c9d1"

_RGB_TO_CONES = np.array(
    [
        [0.4122214708, 0.5363325363, 0.0514459929],
        [0.2119034982, 0.6806995451, 0.1073969566],
        [0.0883024619, 0.2817188376, 0.6299787005],
    ]
)
_CONES_TO_OKLAB = np.array(
    [
        [0.2104542553, 0.7936177850, -0.0040720468],
        [1.9779984951, -2.4285922050, 0.4505937099],
        [0.0259040371, 0.7827717662, -0.8086757660],
    ]
)
_DARKEST, _LIGHTEST = 0.37, 0.82
_HUE_SPREAD = np.radians(11)
_SLIGHT_CHANGE = 0.065
_MOST_COMPARED = 400


def rgb(colours: Sequence[str]) -> Floats:
    """(n, 3) from 0 to 1, of colours written as #rrggbb."""
    digits = bytes.fromhex("".join(colour[1:] for colour in colours))
    return np.frombuffer(digits, np.uint8).reshape(-1, 3) / 255


def hexadecimal(colours: Floats) -> list[str]:
    """Colours (n, 3) written as #rrggbb."""
    return ["#" + row.tobytes().hex() for row in np.rint(255 * colours).astype(np.uint8)]


def oklab(colours: Floats) -> Floats:
    """The lightness and the two opponent coordinates of sRGB colours (n, 3)."""
    linear = np.where(colours <= 0.04045, colours / 12.92, ((colours + 0.055) / 1.055) ** 2.4)
    return np.cbrt(linear @ _RGB_TO_CONES.T) @ _CONES_TO_OKLAB.T


def distinct_colours(count: int) -> list[str]:
    """`PALETTE`, and after it colours that are each as far as can be from those before."""
    if count <= len(PALETTE):
        return list(PALETTE[:count])
    candidates = np.random.default_rng(0).integers(0, 256, (max(4000, 8 * count), 3)) / 255
    lightness, *opponents = oklab(candidates).T
    chroma = np.hypot(*opponents)
    suitable = (lightness > 0.4) & (lightness < 0.83) & (chroma > 0.07) & (chroma < 0.2)
    taken = [*PALETTE, BACKGROUND, NONE, *EXIT_COLOURS]
    return [*PALETTE, *_farthest(candidates[suitable], taken, count - len(PALETTE))]


def shades(colour: str, count: int, taken: Collection[str], *, slight: bool) -> list[str]:
    """`count` colours of the hue of `colour`, none of which is `taken`. `slight` keeps near its lightness."""
    if not count:
        return []
    random, size = np.random.default_rng(0), 300 + 8 * count
    lightness, green_red, blue_yellow = oklab(rgb([colour]))[0]
    if slight:
        candidates = lightness + random.uniform(-1, 1, size) * _SLIGHT_CHANGE
    else:
        steps = np.linspace(_DARKEST, _LIGHTEST, 200)
        candidates = random.choice(steps[abs(steps - lightness) > 2 * _SLIGHT_CHANGE], size)
    hues = np.arctan2(blue_yellow, green_red) + random.uniform(-1, 1, size) * _HUE_SPREAD * (
        0.4 if slight else 1
    )
    chromas = max(np.hypot(green_red, blue_yellow), 0.02) * random.uniform(0.85, 1.15, size)
    colours = _from_oklab(np.column_stack([candidates, chromas * np.cos(hues), chromas * np.sin(hues)]))
    return _farthest(colours, list(taken), count)


def light_to_dark(colour: str, count: int) -> list[str]:
    """Even steps of lightness in one hue."""
    colours = np.repeat(oklab(rgb([colour])), count, axis=0)
    colours[:, 0] = np.linspace(0.88, 0.58, count)
    return hexadecimal(_from_oklab(colours))


def _from_oklab(colours: Floats) -> Floats:
    """A colour that no screen can show loses chroma until one can, and so keeps its hue."""
    colours = colours.copy()
    for _ in range(16):
        linear = (colours @ np.linalg.inv(_CONES_TO_OKLAB).T) ** 3 @ np.linalg.inv(_RGB_TO_CONES).T
        colours[((linear < 0) | (linear > 1)).any(axis=1), 1:] *= 0.9
    linear = linear.clip(0, 1)
    encoded = np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    return np.rint(255 * encoded) / 255


def _farthest(candidates: Floats, taken: Sequence[str], count: int) -> list[str]:
    """Each in turn is the candidate that is farthest from all that are taken or chosen."""
    places, others = oklab(candidates), oklab(rgb(taken[-_MOST_COMPARED:]))
    squares = ((places**2).sum(axis=1)[:, None] - 2 * places @ others.T + (others**2).sum(axis=1)).min(axis=1)
    used, chosen = set(taken), []
    for _ in range(count):
        best = squares.argmax()
        squares = np.minimum(squares, ((places - places[best]) ** 2).sum(axis=1))
        (colour,) = hexadecimal(candidates[[best]])
        # With more colours than candidates, the next code stands in.
        while colour in used:
            colour = f"#{(int(colour[1:], 16) + 0x010101) % 2**24:06x}"
        used.add(colour)
        chosen.append(colour)
    return chosen
