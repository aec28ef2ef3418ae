"""The flows, each as a function from points (N, 2) and a time to velocities, and a plain integrator."""

import numpy as np
from scipy import fft, interpolate, io, ndimage

JET_SPEED = 5.413824
JET_WIDTH = 1.77
LAP = 6.371 * np.pi
"""The Bickley jet is in megametres and days."""
VORTEX_SPEED = 0.461 * JET_SPEED

EDDIES = [
    {"start": 3, "drift": -0.5, "latitude": 2.4, "radius": 0.8, "swirl": 2},
    {"start": 13, "drift": -0.5, "latitude": 2.4, "radius": 0.8, "swirl": 2},
    {"start": 2, "drift": 0.3, "latitude": -2.2, "radius": 1.0, "swirl": -2},
    {"start": 9, "drift": 0.3, "latitude": -2.2, "radius": 0.6, "swirl": 2},
    {"start": 15, "drift": 0.3, "latitude": -2.2, "radius": 0.8, "swirl": -2},
]
"""Of the channel. The first two go once round one path, half a lap apart."""

SQUEEZE = np.cos(np.radians(31))
"""A degree of longitude, in degrees of latitude, where the Agulhas rings are."""


def advect(velocity, seeds, times, substeps):
    """(N, T, 2) tracks by the classical Runge-Kutta method. Periodic axes are not wrapped."""
    points = seeds.reshape(-1, 2)
    tracks = [points]
    for start, step in zip(times, np.diff(times) / substeps, strict=False):
        for time in start + step * np.arange(substeps):
            first = velocity(points, time)
            second = velocity(points + step / 2 * first, time + step / 2)
            third = velocity(points + step / 2 * second, time + step / 2)
            fourth = velocity(points + step * third, time + step)
            points = points + step / 6 * (first + 2 * second + 2 * third + fourth)
        tracks.append(points)
    return np.stack(tracks, axis=1)


def from_stream_function(psi, step=1e-5):
    def velocity(points, time):
        x, y = points.T
        along_x = psi(x, y - step, time) - psi(x, y + step, time)
        along_y = psi(x + step, y, time) - psi(x - step, y, time)
        return np.c_[along_x, along_y] / (2 * step)

    return velocity


def from_grid(fields, times, corner, spacing, mode):
    """Cubic splines in space and time through `fields` (T, 2, X, Y)."""
    for axis in (2, 3):
        fields = ndimage.spline_filter1d(fields, axis=axis, mode=mode)
    coefficients = interpolate.CubicSpline(times, fields)

    def velocity(points, time):
        cells = ((points - corner) / spacing).T
        parts = [
            ndimage.map_coordinates(part, cells, mode=mode, prefilter=False) for part in coefficients(time)
        ]
        return np.stack(parts, axis=1)

    return velocity


@from_stream_function
def bickley_jet(x, y, time):
    waves = [(1, 0.0075, 0.1446), (2, 0.15, 0.205), (3, 0.3, 0.461)]
    ripple = sum(
        amplitude * np.cos(2 * np.pi * crests / LAP * (x - speed * JET_SPEED * time))
        for crests, amplitude, speed in waves
    )
    return JET_SPEED * JET_WIDTH * (ripple / np.cosh(y / JET_WIDTH) ** 2 - np.tanh(y / JET_WIDTH))


@from_stream_function
def transitory_gyre(x, y, time):
    """Mosovsky and Meiss's pair of gyres, which turns by a right angle from time 0 to 1."""
    share = time**2 * (3 - 2 * time)
    before = np.sin(2 * np.pi * x) * np.sin(np.pi * y)
    after = np.sin(np.pi * x) * np.sin(2 * np.pi * y)
    return (1 - share) * before + share * after


def eddy_centre(eddy, time):
    x = eddy["start"] + eddy["drift"] * time
    return x, eddy["latitude"] + 0.6 * np.sin(np.pi / 10 * x)


def channel(eddies, strength=lambda time: 1):
    """Gaussian eddies in a channel of 20 by 10 that four waves stir. `strength` scales the eddies in time."""

    def psi(x, y, time):
        total = -0.4 * np.tanh(y)
        for along, across, speed in [(2, 1, 0.31), (3, 2, -0.23), (5, 3, 0.17), (4, 4, -0.37)]:
            phase = np.pi / 10 * along * (x - speed * time) + across
            total = total + 0.3 * np.sin(np.pi / 10 * across * (y + 5)) * np.sin(phase)
        for eddy in eddies:
            centre_x, centre_y = eddy_centre(eddy, time)
            squares = ((x - centre_x + 10) % 20 - 10) ** 2 + (y - centre_y) ** 2
            height = strength(time) * eddy["swirl"] * eddy["radius"]
            total = total - height * np.exp(0.5 - squares / (2 * eddy["radius"] ** 2))
        return total * (1 - (y / 5) ** 12)

    return from_stream_function(psi)


def altimetry(path):
    """The Agulhas currents in degrees of latitude a day, with longitudes multiplied by `SQUEEZE`."""
    data = io.loadmat(path, squeeze_me=True)
    fields = np.stack([data["UT"].T * SQUEEZE, data["VT"].T], axis=1)
    corner = [data["lon"][0] * SQUEEZE, data["lat"][0]]
    return from_grid(fields, data["time"] - data["time"][0], corner, [0.25 * SQUEEZE, 0.25], "mirror")


def decaying_turbulence(random_seed, size=128, step=0.025):
    """Two-dimensional turbulence on a torus of side 2π, for 30 time units after a spin-up of 30.

    It is solved pseudo-spectrally, with hyperviscosity in two half steps round each step of advection.
    """
    wavevectors = np.stack(
        np.meshgrid(fft.fftfreq(size, 1 / size), fft.rfftfreq(size, 1 / size), indexing="ij")
    )
    wavenumbers = np.maximum(np.hypot(*wavevectors), 1e-9)
    to_velocity = 1j * np.stack([wavevectors[1], -wavevectors[0]]) / wavenumbers**2
    damping = np.exp(-1.5 * step * (3 * wavenumbers / size) ** 8) * (wavenumbers < size / 3)

    def tendency(vorticity):
        gradient = fft.irfft2(1j * wavevectors * vorticity)
        return -fft.rfft2((fft.irfft2(to_velocity * vorticity) * gradient).sum(axis=0))

    noise = fft.rfft2(np.random.default_rng(random_seed).normal(size=(size, size)))
    vorticity = noise * wavenumbers**2 * np.exp(-((wavenumbers / 10) ** 2))
    vorticity = 2 * vorticity / fft.irfft2(vorticity).std()
    fields = []
    for count in range(round(60 / step) + 1):
        if count >= round(30 / step) and count % round(0.25 / step) == 0:
            fields.append(fft.irfft2(to_velocity * vorticity))
        vorticity = stage = vorticity * damping
        for share in (1 / 3, 1 / 2, 1):
            stage = vorticity + share * step * tendency(stage)
        vorticity = stage * damping
    return from_grid(np.array(fields), np.linspace(0, 30, len(fields)), 0, 2 * np.pi / size, "grid-wrap")
