"""Writes images (height, width, 3) as a film."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ergoq.arrays import Array
from ergoq.errors import InputError

_FRAMES_PER_SECOND = 10


def write_gif(frames: Iterator[Array], path: Path) -> None:
    """All frames take the colours of the first, so that none flickers."""
    from PIL import Image

    first = Image.fromarray(next(frames)).quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    later = [Image.fromarray(each).quantize(palette=first, dither=Image.Dither.NONE) for each in frames]
    first.save(path, save_all=True, append_images=later, duration=1000 // _FRAMES_PER_SECOND, loop=0)


def write_mp4(frames: Iterator[Array], path: Path) -> None:
    try:
        import imageio_ffmpeg
    except ImportError:
        raise InputError(
            "an .mp4 file needs the extra `film` of ergoq, which is the package imageio-ffmpeg. "
            "Install that, or write a .gif file."
        ) from None
    first = next(frames)
    writer = imageio_ffmpeg.write_frames(str(path), first.shape[1::-1], fps=_FRAMES_PER_SECOND, quality=7)
    writer.send(None)
    try:
        for frame in itertools.chain([first], frames):
            writer.send(np.ascontiguousarray(frame))
    finally:
        writer.close()
