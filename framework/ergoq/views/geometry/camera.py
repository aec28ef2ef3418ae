"""From where a 3D picture is seen."""

from ergoq.arrays import Floats

AZIMUTH = -56


def elevation(shape: Floats) -> float:
    """In degrees. A flat box is seen from higher up."""
    return 36.0 if shape[-1] < 0.6 else 24.0
