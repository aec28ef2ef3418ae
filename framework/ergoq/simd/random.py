"""Random numbers that are a function of a key and a counter, so they need no state and come in any order."""

import numpy as np

from ergoq.arrays import Array
from ergoq.simd.builder import DOUBLE, Value
from ergoq.simd.elementary import cosine_of_half_turns, logarithm

# The increment, shifts and multipliers of SplitMix64 (Steele, Lea and Flood, 2014).
_GOLDEN = 0x9E3779B97F4A7C15
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
_LAST_SHIFT = 31
_ONE_AS_BITS = 1023 << 52


def stream_keys(random_seed: int, indices: Array, count: int) -> Array:
    """(B, count) a key for each of `count` independent streams of each trajectory."""
    keys = np.zeros((1, 1), np.uint64)
    for part in (np.array([random_seed]), np.asarray(indices)[:, None], np.arange(count)):
        keys = keys ^ ((part.astype(np.uint64) + np.uint64(1)) * np.uint64(_GOLDEN))
        for shift, multiplier in _ROUNDS:
            keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(multiplier)
        keys ^= keys >> np.uint64(_LAST_SHIFT)
    return keys.view(np.int64)


def scrambled(counter: Value) -> Value:
    """64 bits that look unrelated from one integer to the next."""
    return _mix(counter * (_GOLDEN - 2**64))


def normal(keys: Value, counter: Value) -> Value:
    """A standard normal number for each key, by Box and Muller's formula. The largest possible is 7.5."""
    bits = _mix(keys ^ scrambled(counter))
    # The high 40 bits give the radius, and the low 24 the angle.
    uniform = _fraction((bits >> 24) << 12) + 2.0**-41
    half_turns = _fraction((bits << 40) >> 12) + 2.0**-25
    return (-2.0 * logarithm(uniform)).intrinsic("sqrt") * cosine_of_half_turns(half_turns)


def _mix(bits: Value) -> Value:
    for shift, multiplier in _ROUNDS:
        bits = (bits ^ (bits >> shift)) * (multiplier - 2**64)
    return bits ^ (bits >> _LAST_SHIFT)


def _fraction(bits: Value) -> Value:
    """52 bits as a number in [0, 1)."""
    return (bits | _ONE_AS_BITS).cast("bitcast", DOUBLE) - 1.0
