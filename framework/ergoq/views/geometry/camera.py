"""From where a 3D picture is seen."""

import numpy as np

from ergoq.arrays import Floats
from ergoq.views.geometry.frame import Frame

AZIMUTH = -56


def elevation(shape: Floats) -> float:
    """In degrees. A flat box is seen from higher up."""
    return 36.0 if shape[-1] < 0.6 else 24.0


def direction(up: float, around: float) -> Floats:
    """(3,) the unit vector at an elevation and an azimuth, in degrees."""
    up, around = np.radians([up, around])
    return np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])


def drawn(frame: Frame, places: Floats) -> Floats:
    """Places (P, d) about the picture's centre, in units of its longest side as drawn."""
    return (frame.to_unit(places) - 0.5) * frame.shape


def on_screen(frame: Frame, places: Floats) -> Floats:
    """(P, 3) how far places lie to the right, up, and towards the camera."""
    up = elevation(frame.shape)
    axes = np.array([direction(0, AZIMUTH + 90), direction(up + 90, AZIMUTH), direction(up, AZIMUTH)])
    return drawn(frame, places) @ axes.T


def beyond_wedge(frame: Frame, places: Floats, opening: float) -> Floats:
    """(P,) negative within a wedge of `opening` degrees that faces the camera, and zero on its flat faces.

    The wedge's edge is the upright line through the picture's centre.
    """
    flat = drawn(frame, places)[:, :2]
    towards, aside = flat @ direction(0, AZIMUTH)[:2], abs(flat @ direction(0, AZIMUTH + 90)[:2])
    half = np.radians(opening / 2)
    return aside * np.cos(half) - towards * np.sin(half)


def openings(layers: int) -> list[float]:
    """The wedge to cut from each of some nested layers, from the outermost in. Each shows beyond the one round it."""
    return np.linspace(175, 30, layers).tolist() if layers > 1 else [80.0]


def stretch(frame: Frame) -> Floats:
    """(3,) the factors that give a picture its shape, the first being 1."""
    factors = frame.shape / np.ptp(frame.bounds, axis=0)
    return np.append(factors / factors[0], np.ones(3 - frame.dimension))
