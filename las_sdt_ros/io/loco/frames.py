"""The frames that a sniffer writes to its serial port in binary mode.

As in `src/uwb_sniffer.c` of bitcraze/lps-node-firmware, little-endian: 0xbc, 5 bytes of reception
time, the sender, the addressee, 2 bytes of length, the payload, and the length again.
"""

import struct
from typing import NamedTuple

# Sent to the node, this switches it from text to frames.
BINARY_MODE = b"b"
_START = b"\xbc"
_HEADER, _LENGTH = struct.Struct("<xIBBxH"), struct.Struct("<H")
# An IEEE 802.15.4 frame has at most 127 bytes.
_LONGEST = 127


class Frame(NamedTuple):
    ticks: int
    sender: int
    payload: bytes


class Deframer:
    """Finds the frames in a stream of bytes, again and again after noise."""

    def __init__(self) -> None:
        self._buffer = b""
        self.skipped = 0  # bytes

    def feed(self, data: bytes) -> list[Frame]:
        buffer, frames, at, used = self._buffer + data, [], 0, 0
        while (at := buffer.find(_START, at)) >= 0 and at + _HEADER.size <= len(buffer):
            low, high, sender, length = _HEADER.unpack_from(buffer, at)
            end = at + _HEADER.size + length
            if 0 < length <= _LONGEST and end + _LENGTH.size > len(buffer):
                break
            if 0 < length <= _LONGEST and _LENGTH.unpack_from(buffer, end) == (length,):
                frames.append(Frame(low + (high << 32), sender, buffer[end - length : end]))
                used, at = used + end + _LENGTH.size - at, end + _LENGTH.size
            else:
                at += 1
        at = len(buffer) if at < 0 else at
        self._buffer, self.skipped = buffer[at:], self.skipped + at - used
        return frames
