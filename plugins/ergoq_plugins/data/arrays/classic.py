"""The length that a netCDF-3 file ought to have. The netCDF library reads missing bytes as zeros."""

import math
from typing import BinaryIO

_TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def promised_length(file: BinaryIO) -> int:
    """Where the header says that the data end. Raises `EOFError` if the header itself is cut short."""
    version = file.read(4)[-1]
    width = 8 if version == 5 else 4

    def number(size: int = width) -> int:
        if len(chunk := file.read(size)) < size:
            raise EOFError
        return int.from_bytes(chunk, "big")

    def entries() -> range:
        number(4)
        return range(number())

    def skip(item_size: int = 1) -> None:
        file.seek(_padded(number() * item_size), 1)

    def skip_attributes() -> None:
        for _ in entries():
            skip()
            skip(_TYPE_SIZES[number(4)])

    records, lengths = number(), []
    for _ in entries():
        skip()
        lengths.append(number())
    skip_attributes()
    ends, in_record = [0], []
    for _ in entries():
        skip()
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        size = _TYPE_SIZES[number(4)] * math.prod(filter(None, shape))
        number()
        begin = number(4 if version == 1 else 8)
        if shape[:1] == [0]:
            in_record.append((begin, size))
        else:
            ends.append(begin + size)
    if 0 < records < 256**width - 1:  # The largest count marks a stream of unknown length.
        stride = in_record[0][1] if len(in_record) == 1 else sum(_padded(size) for _, size in in_record)
        ends += [begin + (records - 1) * stride + size for begin, size in in_record]
    return max(ends)


def _padded(size: int) -> int:
    return size + -size % 4
