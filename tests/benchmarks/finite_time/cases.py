"""Tracks with their truth. Each function of a random seed gives another draw."""

import functools
from dataclasses import dataclass, replace

import numpy as np

import ergoq

from . import flows
from .truth import by_lavd, by_trapping, shortest, wrapped

ALTIMETRY = "data/aviso-agulhas/Ocean_geostrophic_velocity.mat"
"""Within the shared folder."""


@dataclass(frozen=True)
class Case:
    """Tracks (N, T, 2) with NaN for gaps, their times, each axis's period or 0, and a truth."""

    tracks: np.ndarray
    times: np.ndarray
    periods: tuple
    truth: np.ndarray

    def run(self, **tables):
        axes = {
            name: {"lower": 0, "upper": period, "periodic": True}
            for name, period in zip("xy", self.periods, strict=True)
            if period
        }
        tracks = wrapped(self.tracks, self.periods)
        system = {"kind": "trajectories", "data": tracks, "times": self.times, "axes": axes}
        return ergoq.run({"system": system, **tables}, workers=1)

    def some(self, count, random_seed=0):
        rows = np.random.default_rng(random_seed).choice(len(self.truth), count, replace=False)
        return replace(self, tracks=self.tracks[rows], truth=self.truth[rows])

    def with_losses(self, share, random_seed=0):
        lost = np.random.default_rng(random_seed).random(self.tracks.shape[:2]) < share
        return replace(self, tracks=np.where(lost[..., None], np.nan, self.tracks))

    def with_noise(self, deviation, random_seed=0):
        noise = np.random.default_rng(random_seed).normal(0, deviation, self.tracks.shape)
        return replace(self, tracks=self.tracks + noise)

    def seen_from(self, travel=(0, 0), turns=0):
        """For an observer who travels so far, and turns so many times, during the record."""
        progress = self.times / self.times[-1]
        offsets = self.tracks - self.tracks[:, 0].mean(axis=0) - np.outer(progress, travel)
        turned = offsets @ [1, 1j] * np.exp(2j * np.pi * turns * progress)
        return replace(self, tracks=np.stack([turned.real, turned.imag], axis=-1))


def cell_centres(lower, upper, shape):
    axes = [
        low + (high - low) * (np.arange(n) + 0.5) / n
        for low, high, n in zip(lower, upper, shape, strict=True)
    ]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def _with_lavd_truth(velocity, nodes, times, *, substeps, periods, least_perimeter):
    fine_tracks = flows.advect(velocity, nodes, times, substeps)
    tracks, truth = by_lavd(velocity, fine_tracks, nodes, times, periods, least_perimeter)
    return Case(tracks, times, periods, truth)


@functools.cache
def bickley():
    """Six vortices for 40 days, seen from the ground. The jet and the two seas are background."""
    times, periods = np.linspace(0, 40, 401), (flows.LAP, 0)
    tracks = flows.advect(flows.bickley_jet, cell_centres((0, -3), (flows.LAP, 3), (110, 33)), times, 2)
    # A vortex's centre is the track that sways least about the wave that carries it.
    sways = np.ptp(tracks[..., 0] - flows.VORTEX_SPEED * times, axis=1)
    centres = []
    for number in range(6):
        guess = flows.LAP * number / 6, 1.3 if number % 2 else -1.3
        is_near = np.linalg.norm(shortest(tracks[:, 0] - guess, periods), axis=1) < 1.5
        centres.append(tracks[np.where(is_near, sways, np.inf).argmin()])
    return Case(tracks, times, periods, by_trapping(tracks, centres, [1.3] * 6, [flows.LAP / 6] * 6, periods))


def gyre():
    nodes, times = cell_centres((0, 0), (1, 1), (150, 150)), np.linspace(0, 1, 101)
    return _with_lavd_truth(
        flows.transitory_gyre, nodes, times, substeps=1, periods=(0, 0), least_perimeter=0.3
    )


@functools.cache
def agulhas(shared):
    """Four rings in 90 days of altimetry."""
    nodes = cell_centres((-4 * flows.SQUEEZE, -34), (6 * flows.SQUEEZE, -28), (240, 144))
    velocity, times = flows.altimetry(shared / ALTIMETRY), np.linspace(0, 90, 181)
    return _with_lavd_truth(velocity, nodes, times, substeps=2, periods=(0, 0), least_perimeter=1.15)


def run_agulhas_as_a_field(shared, **tables):
    """From the same seeds, but advected by ergoq, on the sphere."""
    system = {"kind": "velocity", "path": shared / ALTIMETRY, "units": "degrees/day", "land": 0}
    seeds = {"kind": "points", "values": agulhas(shared).tracks[:, 0] / [flows.SQUEEZE, 1]}
    spec = {"system": system, "initial_conditions": seeds, "averager": {"duration": 90}}
    return ergoq.run(spec | tables, workers=1)


def turbulence(random_seed=1):
    periods = (2 * np.pi, 2 * np.pi)
    nodes, times = cell_centres((0, 0), periods, (189, 189)), np.linspace(0, 30, 121)
    velocity = flows.decaying_turbulence(random_seed)
    return _with_lavd_truth(velocity, nodes, times, substeps=2, periods=periods, least_perimeter=0.6)


def _in_the_channel(count, random_seed):
    return np.random.default_rng(random_seed).uniform((0, -5), (20, 5), (count, 2))


def ocean(count=None, random_seed=0):
    """Five eddies in a stirred channel, from a grid of seeds or from `count` random ones."""
    seeds = cell_centres((0, -5), (20, 5), (88, 44)) if count is None else _in_the_channel(count, random_seed)
    times, periods = np.linspace(0, 40, 201), (20, 0)
    tracks = flows.advect(flows.channel(flows.EDDIES), seeds, times, 3)
    centres = [np.c_[flows.eddy_centre(eddy, times)] for eddy in flows.EDDIES]
    radii = np.array([eddy["radius"] for eddy in flows.EDDIES])
    return Case(tracks, times, periods, by_trapping(tracks, centres, 1.5 * radii, 3.5 * radii, periods))


def passing_eddy(random_seed=0):
    """One eddy in the stirred channel, from time 10 to 30 of 40."""
    times, periods, eddy = np.linspace(0, 40, 201), (20, 0), flows.EDDIES[2]
    velocity = flows.channel([eddy], lambda time: (np.tanh(2 * (time - 10)) - np.tanh(2 * (time - 30))) / 2)
    tracks = flows.advect(velocity, _in_the_channel(2000, random_seed), times, 3)
    alive = abs(times - 20) <= 10
    centre = np.c_[flows.eddy_centre(eddy, times[alive])]
    return Case(tracks, times, periods, by_trapping(tracks[:, alive], [centre], [1.5], [3.5], periods))


def _without_vortices(tracks, periods=(0, 0)):
    return Case(tracks, np.arange(tracks.shape[1], dtype=float), periods, np.zeros(len(tracks), int))


def random_walks(random_seed=0):
    """So slow that they wander by about the distance between neighbours."""
    random = np.random.default_rng(random_seed)
    return _without_vortices(
        random.random((2000, 1, 2)) + random.normal(0, 1e-3, (2000, 201, 2)).cumsum(axis=1)
    )


def uniform_flow(random_seed=0):
    seeds = np.random.default_rng(random_seed).random((2000, 1, 2))
    return _without_vortices(seeds + np.outer(np.linspace(0, 1, 201), [3, 1]))


def mixed_flow(random_seed=0):
    """Sine shears along each axis in turn, with random phases."""
    random = np.random.default_rng(random_seed)
    points, tracks = random.random((2000, 2)), []
    for step, phase in enumerate(random.random(20).repeat(10)):
        axis = step // 10 % 2
        points[:, axis] += 0.07 * np.sin(2 * np.pi * (points[:, 1 - axis] + phase))
        tracks.append(points.copy())
    return _without_vortices(np.stack(tracks, axis=1), (1, 1))
