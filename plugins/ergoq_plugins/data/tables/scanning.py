"""A compiled reader for the plainest rows, which large files mostly are. It is about three times Arrow's speed."""

from fractions import Fraction

import numba
import numpy as np
import pyarrow as pa

from ergoq import Array, Floats

_LARGEST_POWER = 280
_POWERS = [Fraction(10) ** power for power in range(-_LARGEST_POWER, _LARGEST_POWER + 1)]
# Each power of ten as the sum of two floats.
_HIGH = np.array([float(each) for each in _POWERS])
_LOW = np.array([float(each - Fraction(float(each))) for each in _POWERS])
_LINE_END, _TAB, _SPACE, _QUOTE, _PLUS, _MINUS, _ZERO, _NINE, _A, _E, _N = b'\n\t "+-09aen'
_LOWER_CASE = 32


def scan(block: memoryview, types: dict[str, pa.DataType], delimiter: str, decimal: str) -> pa.Table | None:
    """Whole lines as columns of the `types`, with floats for integers that are not whole.

    None if anything is unusual, which is Arrow's to read or to refuse.
    """
    text = np.frombuffer(block if block[-1] == _LINE_END else bytes(block) + b"\n", np.uint8)
    is_text = np.array([kind not in (pa.int64(), pa.float64()) for kind in types.values()])
    numbers = np.empty((len(types), np.count_nonzero(text == _LINE_END)))
    letters = np.empty((is_text.sum(), len(text)), np.uint8)
    ends = np.zeros((len(letters), numbers.shape[1] + 1), np.int32)
    if not _scan(text, ord(delimiter), ord(decimal), is_text, numbers, letters, ends):
        return None
    columns, texts = {}, zip(letters, ends, strict=True)
    for (name, kind), values, is_string in zip(types.items(), numbers, is_text, strict=True):
        if is_string:
            own, offsets = next(texts)
            buffers = pa.py_buffer(offsets), pa.py_buffer(own[: offsets[-1]].copy())
            try:
                columns[name] = pa.StringArray.from_buffers(len(values), *buffers).cast(kind)
            except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
                return None
        else:
            whole = kind == pa.int64() and (np.rint(values) == values).all() and abs(values).max() < 2**53
            columns[name] = pa.array(values.astype(np.int64) if whole else values)
    return pa.table(columns)


@numba.njit(inline="always")
def _halves(value: float) -> tuple[float, float]:
    """Veltkamp's split into two floats of 26 bits, whose products are exact."""
    scaled = 134217729.0 * value
    high = scaled - (scaled - value)
    return high, value - high


@numba.njit(inline="always")
def _scaled(digits: np.uint64, power: np.int64) -> float:
    """digits × 10^power, worked out to 100 bits and then rounded."""
    if digits < np.uint64(2**53) and -22 <= power <= 0:  # Both are exact as floats.
        return np.int64(digits) / _HIGH[_LARGEST_POWER - power]
    high, low = float(digits & ~np.uint64(2047)), float(digits & np.uint64(2047))
    value, scale = high + low, _HIGH[_LARGEST_POWER + power]
    (a, b), (c, d), product = _halves(value), _halves(scale), value * scale
    error = ((a * c - product) + a * d + b * c) + b * d
    return product + (error + ((low - (value - high)) * scale + value * _LOW[_LARGEST_POWER + power]))


@numba.njit(inline="always")
def _digits(text: Array, at: np.uint64, value: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The place after a run of digits, and `value` with them appended. Unsigned places need no wrapping."""
    while _ZERO <= text[at] <= _NINE:
        at, value = at + np.uint64(1), value * np.uint64(10) + np.uint64(text[at] - _ZERO)
    return at, value


@numba.njit(inline="always")
def _number(text: Array, start: np.uint64, decimal: int) -> tuple[np.uint64, float]:
    """The place after the number at `start`, and its value. The place is `start` if there is none."""
    one, negative = np.uint64(1), text[start] == _MINUS
    first = start + np.uint64(negative)
    at, digits = _digits(text, first, np.uint64(0))
    count, power = np.int64(at - first), np.int64(0)
    if text[at] == decimal:
        point = at + one
        at, digits = _digits(text, point, digits)
        count, power = count + np.int64(at - point), -np.int64(at - point)
    if count == 0:
        is_nan = text[at] | _LOWER_CASE == _N and text[at + one] | _LOWER_CASE == _A
        is_nan = is_nan and text[at + np.uint64(2)] | _LOWER_CASE == _N
        return (at + np.uint64(3) if is_nan else start), np.nan
    while count > 19 and (text[first] == _ZERO or text[first] == decimal):
        first, count = first + one, count - (text[first] == _ZERO)
    # Floats cannot hold long integers, which may be ids.
    if count > (19 if power else 15):
        return start, np.nan
    if text[at] | _LOWER_CASE == _E:
        sign = text[at + one]
        first = at + one + np.uint64(sign in (_MINUS, _PLUS))
        at, exponent = _digits(text, first, np.uint64(0))
        power += -np.int64(exponent) if sign == _MINUS else np.int64(exponent)
        if not 0 < at - first < 4:
            return start, np.nan
    if abs(power) > _LARGEST_POWER:
        return start, np.nan
    value = _scaled(digits, power)
    return at, -value if negative else value


# Without Numba's reference counts, which would be updated for every number, this is five times as fast.
@numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]
def _scan(
    text: Array, delimiter: int, decimal: int, is_text: Array, numbers: Floats, letters: Array, ends: Array
) -> bool:
    """Fill `numbers` (columns, rows), and the `letters` of each text column with the `ends` of its cells."""
    at, one, blanks = np.uint64(0), np.uint64(1), delimiter == _SPACE
    for row in range(numbers.shape[1]):
        strings = 0
        for column in range(len(is_text)):
            while text[at] == _SPACE or (blanks and text[at] == _TAB):
                at += one
            start = at
            if is_text[column]:
                quoted, size = text[at] == _QUOTE, ends[strings, row]
                at += np.uint64(quoted)
                stop, other = (_QUOTE, _QUOTE) if quoted else (delimiter, _TAB if blanks else delimiter)
                while text[at] != stop and text[at] != other and text[at] != _LINE_END:
                    letters[strings, np.uint64(size)] = text[at]
                    at, size = at + one, size + 1
                if quoted and text[at] != _QUOTE:
                    return False
                at += np.uint64(quoted)
                ends[strings, row + 1], strings = size, strings + 1
            else:
                at, numbers[column, row] = _number(text, at, decimal)
            last = column == len(is_text) - 1
            if blanks:
                while last and (text[at] == _SPACE or text[at] == _TAB):
                    at += one
                if at == start:
                    return False
            if text[at] != (_LINE_END if last else delimiter) and not (blanks and text[at] == _TAB):
                return False
            at += one
    return True
