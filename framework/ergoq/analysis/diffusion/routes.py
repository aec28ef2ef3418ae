"""Diffusion maps (Coifman and Lafon 2006), normalised so that the density of the points does not matter."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from ergoq.analysis.diffusion import dense, landmarks
from ergoq.analysis.diffusion.bandwidth import paper_rule, robust_rule
from ergoq.analysis.diffusion.spectrum import Spectrum, kernel
from ergoq.arrays import Array, Floats
from ergoq.interfaces.embedding import Embedded
from ergoq.interfaces.quotient import Quotient
from ergoq.neighbors import blocks
from ergoq.thinning import Thinning


@dataclass(frozen=True)
class Diffused(Embedded):
    """Diffusion coordinates, with what it takes to extend them to other points."""

    bandwidth: float
    members: Array
    """The points that heat flows on: all but any outliers."""
    modes: Floats
    """The eigenfunctions χ at `members`."""
    densities: Floats
    """The kernel's sums at `members`."""

    def extend(self, distances: Floats) -> Floats:
        """The coordinates of points at these distances from `members`: the mean of χ one step away."""
        squares = distances**2
        # Only ratios matter, and without the shift all of a far point's weights would underflow.
        steps = kernel(squares - squares.min(axis=1, keepdims=True), self.bandwidth) / self.densities
        return steps @ self.modes / steps.sum(axis=1, keepdims=True)


def diffusion_map(
    quotient: Quotient,
    coordinates: int,
    *,
    neighbors: int | None = None,
    bandwidth: float | None = None,
    exact: bool = True,
) -> Diffused:
    """The leading `coordinates` λχ, with each χ scaled so that its value of largest size is 1.

    Parameters
    ----------
    neighbors
        Choose the bandwidth by the paper's rule, with this many neighbours.
    bandwidth
        The h of the kernel exp(−d²/4h). With neither option, it is chosen so that outliers do not matter.
    exact
        Whether to form the N × N kernel, and not a factor of it from landmarks.
    """
    if not exact and quotient._thinned is not None:
        sample, thinning = quotient._thinned
        found = diffusion_map(sample, coordinates, neighbors=neighbors, bandwidth=bandwidth, exact=False)
        account = quotient.journal.choices["embedding.route"]["reason"]
        quotient.journal.choose("embedding.route", "landmarks", f"{account}, on a sample of {sample.count:,}")
        return _extended(found, quotient, thinning)
    journal, everything = quotient.journal, np.arange(quotient.count)
    members, chosen = everything, bandwidth is None and neighbors is None
    if bandwidth is not None:
        reason = "as given"
    elif neighbors is not None:
        bandwidth, reason = paper_rule(quotient, neighbors)
    else:
        bandwidth, reason, members = robust_rule(quotient)

    count = max(1, min(coordinates, len(members) - 1))
    if exact or len(members) == 1:
        spectrum = dense.solve(quotient.between(members, members), bandwidth, count)
    else:
        spectrum, used, account = landmarks.solve(quotient, members, bandwidth, count)
        before = journal.choices.get("embedding.route", {}).get("reason")
        journal.choose("embedding.route", "landmarks", f"{before}; {account}" if before else account)
        if used > bandwidth:
            if not chosen:
                journal.warn(
                    f"The bandwidth was raised from {bandwidth:.3g} to {used:.3g}, the least that landmarks "
                    'resolve. To keep it, set embedding.route = "dense", or use fewer trajectories.'
                )
            bandwidth, reason = used, f"the least that the landmarks resolve, in place of {bandwidth:.3g}"
    journal.choose("embedding.bandwidth", float(bandwidth), reason)

    values, modes = _scaled(spectrum)
    diffused = Diffused(
        np.empty((quotient.count, count)), values, bandwidth, members, modes, spectrum.densities
    )
    diffused.coordinates[members] = modes * values
    outliers = np.setdiff1d(everything, members)
    for block in blocks(len(outliers), len(members), max(2**22, 32 * len(members))):
        diffused.coordinates[outliers[block]] = diffused.extend(quotient.between(outliers[block], members))
    return diffused


def _extended(found: Diffused, quotient: Quotient, thinning: Thinning) -> Diffused:
    """From a sample to all the points, by one step of the diffusion. The sample is gathered into its cells for that."""
    assert quotient.features is not None
    features, members = quotient.features, thinning.rows[found.members]
    cells, places = np.unique(thinning.cells[members], return_inverse=True)
    totals = np.zeros((len(cells), found.modes.shape[1] + 1))
    np.add.at(totals, places, np.c_[found.modes, np.ones(len(members))] / found.densities[:, None])
    centres = np.zeros((len(cells), features.shape[1]))
    np.add.at(centres, places, features[members] / (found.densities * totals[places, -1])[:, None])
    origin, unit = centres.mean(axis=0), 2 * found.bandwidth**0.5
    cells_in_units = ((centres - origin) / unit).astype(np.float32)
    step = functools.partial(
        _step, cells_in_units, (totals / totals[:, -1].max()).astype(np.float32), origin, unit
    )
    coordinates = quotient._map_features(step, np.arange(quotient.count)).astype(float)
    return dataclasses.replace(found, coordinates=coordinates, members=members)


def _step(centres: Array, totals: Array, origin: Floats, unit: float, features: Floats) -> Array:
    """The means of the cells' modes, by the kernel. The last column of `totals` holds the cells' weights."""
    # In these units the kernel is exp(−d²), of which the part that does not depend on the cell cancels.
    doubled = ((features - origin) * (2 / unit)).astype(np.float32)
    squares, sums = (
        np.einsum("cf,cf->c", centres, centres),
        np.empty((len(features), totals.shape[1]), np.float32),
    )
    for block in blocks(len(features), len(centres), 2**18):
        exponents = doubled[block] @ centres.T
        exponents -= squares
        exponents -= exponents.max(axis=1, keepdims=True)
        sums[block] = np.exp(np.maximum(exponents, -40, out=exponents), out=exponents) @ totals
    return sums[:, :-1] / sums[:, -1:]


def _scaled(spectrum: Spectrum) -> tuple[Floats, Floats]:
    values, modes = np.minimum(spectrum.values, 1), spectrum.modes
    # An eigenvalue as small as rounding has an arbitrary eigenfunction.
    values[abs(values) < 1e-12] = 0
    sizes = abs(modes).max(axis=0)
    # On a symmetric quotient both signs reach the largest size, so the earliest point decides.
    peaks = modes[(abs(modes) >= sizes * (1 - 1e-6)).argmax(axis=0), np.arange(len(values))]
    return values, np.divide(
        modes, np.sign(peaks) * sizes, out=np.zeros_like(modes), where=values * sizes != 0
    )
