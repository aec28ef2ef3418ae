"""The basis for data that cover the globe."""

import functools
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

import ergoq
from ergoq import Array, Axis, Context, Floats, InputError, ObservableBasis, StateSpace

# Latitude is continued over the poles, so that both angles go round a circle.
_TORUS = {
    "longitude": Axis(lower=0, upper=360, periodic=True),
    "latitude": Axis(lower=0, upper=360, periodic=True),
}


class SphericalHarmonics(ObservableBasis):
    """Orthonormal Yₗᵐ(longitude, latitude) on the unit sphere, with the Sobolev weights (1 + l(l + 1))^(−s).

    A function's wavevector is (m, l), and Yₗ⁻ᵐ is the conjugate of Yₗᵐ.
    """

    kind: Literal["spherical_harmonics"] = "spherical_harmonics"
    max_degree: Annotated[int, Field(ge=0, le=200)] = 32
    """The highest degree l. Features down to about 180°/l are resolved."""
    accuracy: Annotated[float, Field(ge=0, le=1e-2)] = 1e-5
    """The fast transform's error, relative to the functions' size. Below 1e-9 a plain, slow sum is used."""

    def check(self, context: Context) -> None:
        space = context.space
        if not space.geographic or space.dimension != 2:
            projected = context.system.space().geographic and not space.geographic
            raise InputError(
                f"basis: spherical_harmonics needs a longitude and a latitude alone, but the system "
                f"{context.system.kind} gives {', '.join(space.names)}. "
                + ('Set system.projection = "none", or use' if projected else "Use")
                + ' the basis "fourier".'
            )

    def box(self, space: StateSpace) -> StateSpace:
        if self.lower is not None or self.upper is not None:
            raise InputError(
                "basis: spherical_harmonics covers the whole sphere, so it takes no lower or upper"
            )
        if not space.geographic or space.dimension != 2:
            return space
        (east, longitude), (north, _) = space.axes.items()
        lower = longitude.lower if longitude.periodic else (longitude.lower + longitude.upper) / 2 - 180
        circle = Axis(lower=lower, upper=lower + 360, periodic=True, unit="°")
        return space.model_copy(update={"axes": {east: circle, north: Axis(lower=-90, upper=90, unit="°")}})

    def _time_cutoff(self, box: StateSpace) -> int:
        return self.time_wavenumber if box.dimension == 3 else 0

    def size(self, box: StateSpace) -> int:
        return (self.max_degree + 1) ** 2 * (2 * self._time_cutoff(box) + 1)

    def wavevectors(self, box: StateSpace) -> Array:
        cutoff = self._time_cutoff(box)
        labels = [
            (order, degree, cycles)
            for degree in range(self.max_degree + 1)
            for order in range(-degree, degree + 1)
            for cycles in range(-cutoff, cutoff + 1)
        ]
        return np.array(labels)[:, : box.dimension]

    def wavenumbers(self, box: StateSpace) -> Floats:
        """Time goes round a circle of the sphere's radius."""
        labels = self.wavevectors(box)
        return np.sqrt(labels[:, 1] * (labels[:, 1] + 1) + (labels[:, 2:] ** 2).sum(axis=1))

    def conjugates(self, box: StateSpace) -> Array:
        # Within a degree, negating the order and the cycles reverses the list.
        degrees, per_order = self.wavevectors(box)[:, 1], 2 * self._time_cutoff(box) + 1
        return per_order * (degrees**2 + (degrees + 1) ** 2) - 1 - np.arange(len(degrees))

    def precision(self) -> float:
        return self.accuracy

    def evaluate(self, points: Floats, box: StateSpace) -> Array:
        labels = self.wavevectors(box)
        orders, degrees = labels[:, 0], labels[:, 1]
        values = _legendre(self.max_degree, np.radians(points[:, 1]))[degrees, np.abs(orders)].T
        values = values * np.exp(1j * np.outer(np.radians(points[:, 0]), orders))
        if box.dimension == 3:
            values *= np.exp(2j * np.pi * np.outer(box.to_unit(points)[:, 2], labels[:, 2])) / np.sqrt(
                2 * np.pi
            )
        return values

    def weighted_sums(self, points: Floats, weights: Floats, counts: Array, box: StateSpace) -> Array:
        """Each harmonic is a trigonometric polynomial of both angles, so Fourier sums give all the sums."""
        if self.accuracy < 1e-9:
            return super().weighted_sums(points, weights, counts, box)
        top, cutoff = self.max_degree, self._time_cutoff(box)
        torus = box.with_axes(_TORUS | dict(list(box.axes.items())[2:]))
        cutoffs = (top, top, cutoff)[: box.dimension]
        # The Fourier coefficients of a harmonic add up to at most about √l times its mean size.
        accuracy = self.accuracy / (2 * np.sqrt(top + 1))
        sums = ergoq.trigonometric_sums(
            torus.wrap(points), weights, counts, torus, cutoffs, (False,) * box.dimension, accuracy
        )
        sums = 2 * np.pi * sums.reshape(*sums.shape[:2], 2 * top + 1, 2 * top + 1, 2 * cutoff + 1)
        result = np.empty((*sums.shape[:2], (top + 1) ** 2, 2 * cutoff + 1), dtype=complex)
        for order in range(-top, top + 1):
            degrees = np.arange(abs(order), top + 1)
            series = _fourier_series(top)[abs(order)]
            result[:, :, degrees * (degrees + 1) + order] = series @ sums[:, :, top + order]
        return result.reshape(*sums.shape[:2], -1)


def _legendre(top: int, latitudes: Floats) -> Floats:
    """(l, m, P) the harmonics at longitude 0, for 0 ≤ m ≤ l ≤ `top`, without the Condon–Shortley sign."""
    from scipy.special import sph_legendre_p_all

    orders = np.arange(top + 1)[:, None]
    # Past a pole the same place is half a turn away, which changes the sign of the odd orders.
    signs = np.where(np.cos(latitudes) < 0, 1.0, -1.0) ** orders
    colatitudes = np.arctan2(np.abs(np.cos(latitudes)), np.sin(latitudes))
    return sph_legendre_p_all(top, top, colatitudes)[0][:, : top + 1] * signs


@functools.lru_cache(maxsize=2)
def _fourier_series(top: int) -> list[Array]:
    """For each order m, (l − m, k) the coefficients of exp(ik latitude) for k from −`top` to `top`."""
    count = 2 * top + 1
    values = _legendre(top, 2 * np.pi * np.arange(count) / count)
    return [np.fft.fftshift(np.fft.fft(values[order:, order]), axes=1) / count for order in range(top + 1)]
