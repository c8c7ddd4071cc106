"""TDoA2 and TDoA3 packets, as in `docs/protocols` of bitcraze/lps-node-firmware."""

import math
import struct

from ...pipeline.events import Reading, Readings, Vector
from ...pipeline.settings import DW1000_TICK_RATE, LIGHT_SPEED
from .frames import Frame

_TDOA2, _TDOA3 = b"\x22", b"\x30"
_TDOA2_BODY = struct.Struct("<x8B8I16x")
_TDOA3_HEADER, _TDOA3_REMOTE = struct.Struct("<xBIB"), struct.Struct("<BBI")
_HAS_DISTANCE = 0x80
_POSITION, _POSITION_BODY = b"\xf0\x01", struct.Struct("<2x3f")
SNIFFER_BITS, _ANCHOR_BITS = 40, 32
# The firmware leaves the radios' delay, 154.6 m from antenna to antenna, in each reception time.
_ANTENNA_TICKS = round(154.6 / LIGHT_SPEED * DW1000_TICK_RATE)

# The sender, its number for the broadcast, and this anchor's counter at it.
_Entry = tuple[int, int, int]


def readings_of(frame: Frame, stamp: int, antenna: str = "") -> Readings | None:
    """None for a packet of another protocol.

    Raises:
        ValueError: If the packet is shorter than it says.
    """
    payload, sender = frame.payload, str(frame.sender)
    try:
        if payload.startswith(_TDOA3):
            (_, sequence, sent), others, rest = _tdoa3(frame)
        elif payload.startswith(_TDOA2):
            (_, sequence, sent), others, rest = _tdoa2(frame)
        else:
            return None
    except (struct.error, IndexError):
        raise ValueError("a TDoA packet is cut short or has an impossible sender") from None
    readings = [
        Reading(sender, sequence, "", frame.ticks, SNIFFER_BITS),
        Reading(sender, sequence, sender, sent, _ANCHOR_BITS),
    ]
    for other, number, ticks in others:
        ticks = (ticks - _ANTENNA_TICKS) % 2**_ANCHOR_BITS
        readings.append(Reading(str(other), number, sender, ticks, _ANCHOR_BITS))
    announced: list[tuple[str, Vector]] = []
    if rest.startswith(_POSITION) and len(rest) >= _POSITION_BODY.size:
        x, y, z = _POSITION_BODY.unpack_from(rest)
        announced += [(sender, (x, y, z))] * math.isfinite(x + y + z)
    return Readings(stamp, antenna, readings, announced, DW1000_TICK_RATE)


def _tdoa2(frame: Frame) -> tuple[_Entry, list[_Entry], bytes]:
    values = _TDOA2_BODY.unpack_from(frame.payload)
    entries = list(zip(range(8), values[:8], values[8:], strict=True))
    own = entries.pop(frame.sender)
    # The slot of an anchor that has never been heard is zero.
    return own, [each for each in entries if each[2]], frame.payload[_TDOA2_BODY.size :]


def _tdoa3(frame: Frame) -> tuple[_Entry, list[_Entry], bytes]:
    sequence, sent, count = _TDOA3_HEADER.unpack_from(frame.payload)
    others, at = [], _TDOA3_HEADER.size
    for _ in range(count):
        other, flags, ticks = _TDOA3_REMOTE.unpack_from(frame.payload, at)
        others.append((other, flags & ~_HAS_DISTANCE, ticks))
        # The distance is passed over: the readings give it, with far more averaging.
        at += _TDOA3_REMOTE.size + 2 * bool(flags & _HAS_DISTANCE)
    return (frame.sender, sequence & ~_HAS_DISTANCE, sent), others, frame.payload[at:]
