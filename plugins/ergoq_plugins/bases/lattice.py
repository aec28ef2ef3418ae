"""Draws wavevectors from a box of them that is too large to list."""

import functools
import math
import random

import numpy as np

from ergoq import Array, Floats


@functools.lru_cache(maxsize=8)
def draw(cutoffs: tuple[int, ...], pairs: int, random_seed: int) -> tuple[Array, Floats]:
    """One of ±k for so many pairs, or all if there are fewer, and the reciprocal of each one's chance.

    A pair's chance is in proportion to its Sobolev weight, up to certainty. Dividing each term of a sum by
    its chance estimates the whole sum without bias (Horvitz and Thompson).
    """
    counts = _shell_counts(cutoffs)
    shells = np.flatnonzero(counts[0])[1:]
    sizes = [count // 2 for count in counts[0][shells]]
    weights = ((1 + 4 * np.pi**2 * shells) / (1 + 4 * np.pi**2)) ** (-(len(cutoffs) + 1) / 2)
    chances = _chances(np.array(sizes, dtype=float), weights, pairs)

    # One random offset rounds every shell's share up or down, and keeps both its mean and the total.
    generator = random.Random(random_seed)
    shares = np.cumsum([0, *(chances * np.array(sizes, dtype=float))])
    quotas = np.diff(np.floor(shares + generator.random())).astype(int)
    wavevectors = [
        _unrank(rank, shell, cutoffs, counts)
        for shell, size, quota in zip(shells, sizes, quotas, strict=True)
        for rank in _distinct(generator, size, quota)
    ]
    return np.array(wavevectors), np.repeat(1 / chances[quotas > 0], quotas[quotas > 0])


def pair_count(cutoffs: tuple[int, ...]) -> int:
    """The number of pairs ±k in the whole box."""
    return math.prod(2 * cutoff + 1 for cutoff in cutoffs) // 2


def _shell_counts(cutoffs: tuple[int, ...]) -> list[Array]:
    """counts[d][n] is the number of ways in which the axes from d on make ‖k‖² = n, as an exact integer."""
    counts = [np.array([1] + [0] * sum(cutoff**2 for cutoff in cutoffs), dtype=object)]
    for cutoff in reversed(cutoffs):
        ways = counts[0].copy()
        for k in range(1, cutoff + 1):
            ways[k * k :] += 2 * counts[0][: -k * k]
        counts.insert(0, ways)
    return counts


def _chances(sizes: Floats, weights: Floats, total: int) -> Floats:
    """min(1, c × weights), with c such that `total` are drawn. The weights fall from shell to shell."""
    left = total - (np.cumsum(sizes) - sizes)
    for certain, (room, rest) in enumerate(zip(left, np.cumsum((sizes * weights)[::-1])[::-1], strict=True)):
        if room * weights[certain] < rest:
            return np.r_[np.ones(certain), weights[certain:] * room / rest]
    return np.ones(len(sizes))


def _distinct(generator: random.Random, size: int, count: int) -> list[int]:
    """`random.sample` takes no range beyond 64 bits."""
    if size < 2**62:
        return sorted(generator.sample(range(size), count))
    return sorted(generator.randrange(size) for _ in range(count))


def _unrank(rank: int, shell: int, cutoffs: tuple[int, ...], counts: list[Array]) -> list[int]:
    """The wavevector at a place in its shell's descending order, whose first half holds one of each ±k."""
    wavevector = []
    for cutoff, later in zip(cutoffs, counts[1:], strict=True):
        k = min(cutoff, math.isqrt(shell))
        while rank >= later[shell - k * k]:
            rank -= later[shell - k * k]
            k -= 1
        wavevector.append(k)
        shell -= k * k
    return wavevector
