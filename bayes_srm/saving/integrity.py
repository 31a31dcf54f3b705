"""Checks of a file's bytes before HDF5 parses them, since it can loop for ever on damage."""

import hashlib
import re

# HDF5 ignores whatever follows its own end, so a file ends in this and the SHA-256 of the rest.
_SEAL = b"\nbayes_srm sha256\n"
_DIGEST_SIZE = hashlib.sha256().digest_size

# A global heap, in the HDF5 File Format Specification: a header with its size, and then objects,
# each with a header of its index and size. Object 0 is the free space, and comes last.
_HEAP_START = re.compile(rb"GCOL\x01")
_HEADER_SIZE = 16
_MIN_HEAP_SIZE = 4096


def sealed(image: bytes) -> bytes:
    """An HDF5 file with its checksum at the end."""
    return image + _SEAL + hashlib.sha256(image).digest()


def _number(contents: bytes, start: int, size: int) -> int:
    return int.from_bytes(contents[start : start + size], "little")


def _heap_is_sound(contents: bytes, start: int) -> bool:
    """Whether its objects fill it exactly."""
    stop = start + _number(contents, start + 8, 8)
    if not start + _MIN_HEAP_SIZE <= stop <= len(contents):
        return False
    position = start + _HEADER_SIZE
    while position + _HEADER_SIZE <= stop:
        size = _number(contents, position + 8, 8)
        if _number(contents, position, 2) == 0:
            return position + size == stop
        position += _HEADER_SIZE + (size + 7) // 8 * 8
    return position <= stop


def is_sound(contents: bytes) -> bool:
    """Whether the checksum holds or, in an older file without one, the heaps are in order."""
    ending = len(_SEAL) + _DIGEST_SIZE
    if contents[-ending:].startswith(_SEAL):
        return sealed(contents[:-ending]) == contents
    return all(_heap_is_sound(contents, match.start()) for match in _HEAP_START.finditer(contents))
