"""Notices a file that has changed since it was written.

A file starts with the CRC-32 of the rest, as Zarr's `crc32` codec has it. JSON holds its own in a member.
"""

import json
import zlib
from typing import Any

from ergoq.errors import InputError

CHECKSUM_BYTES = 4


class DamageError(InputError):
    """A file of a store is missing, or is not what was written."""

    @classmethod
    def of(cls, location: str, damage: str) -> "DamageError":
        return cls(
            f"{location}: the store is damaged ({damage}). The `ergoq run` command that made it repairs it, "
            "and keeps what is sound."
        )


def checksum(content: Any) -> int:
    return zlib.crc32(content)


def prefix(number: int) -> bytes:
    """A checksum as it is written at the start of a file."""
    return number.to_bytes(CHECKSUM_BYTES, "little")


def seal(record: dict[str, Any]) -> bytes:
    return json.dumps(record | {"checksum": checksum(json.dumps(record).encode())}).encode()


def unseal(content: bytes | None) -> dict[str, Any] | None:
    """The record that `seal` was given; None if the file is missing or damaged."""
    record = parse_object(content)
    stated = record.pop("checksum", None)
    return record if stated == checksum(json.dumps(record).encode()) else None


def parse_object(content: bytes | None) -> dict[str, Any]:
    """A JSON object; empty if `content` is anything else."""
    try:
        parsed = json.loads(content or b"")
    except (ValueError, RecursionError):
        return {}
    return parsed if isinstance(parsed, dict) else {}
