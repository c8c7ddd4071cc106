"""Loco anchors and a sniffer, byte for byte as Bitcraze's protocol pages describe them."""

import base64
import math
import struct
from typing import NamedTuple

import numpy as np
from scenes import LIGHT

RATE = 128 * 499.2e6
ROOM = [(0, 0, 0.2), (6, 0, 2.8), (6, 5, 0.2), (0, 5, 2.8), (0, 0, 2.8), (6, 5, 2.8)]
SNIFFER = (2.0, 3.0, 1.0)


class Sniffed(NamedTuple):
    time: float
    ticks: int
    sender: int
    payload: bytes

    @property
    def frame(self):
        length = struct.pack("<H", len(self.payload))
        header = b"\xbc" + self.ticks.to_bytes(5, "little") + bytes([self.sender, 255])
        return header + length + self.payload + length

    @property
    def yaml(self):
        data = base64.b64encode(self.payload).decode()
        fields = f"from: {self.sender}\nrxSys: {1.7e9 + self.time}\nto: 255\nts: {self.ticks}\n"
        return f"---\ndata: !!binary |\n  {data}\n{fields}\n"

    @property
    def csv(self):
        return f"0x{self.ticks:010x}, {self.sender}, 255, {self.payload.hex()}\n"

    @property
    def plain(self):
        return f"@{self.ticks:010x} from {self.sender} to 255: {self.payload.hex()}\n"


def sniff(seconds, protocol=3, places=ROOM, announce=True):
    """What a sniffer at rest hears, with 3 cm of noise on each reception."""
    rng, count = np.random.default_rng(protocol), len(places)
    rates, origins = 1 + rng.uniform(-1e-5, 1e-5, count + 1), rng.uniform(0, 17, count + 1)
    latest = [{} for _ in places]

    def counter(station, time):
        return round((origins[station] + rates[station] * time) * RATE)

    def reception(station, time, place, other):
        return counter(station, time + rng.normal(math.dist(place, other) + 154.6, 0.03) / LIGHT)

    for number in range(round(seconds / 0.02)):
        order = rng.permutation(count).tolist() if protocol == 3 else range(count)
        for slot, sender in enumerate(order):
            time, place = 0.02 * number + 0.002 * slot, places[sender]
            own, heard = (number % 128, counter(sender, time) % 2**32), latest[sender]
            if protocol == 3:
                payload = struct.pack("<BBIB", 0x30, *own, len(heard))
                for other, (sequence, ticks) in heard.items():
                    flag, distance = (0x80, b"\x00\x82") if other % 2 else (0, b"")
                    payload += struct.pack("<BBI", other, sequence | flag, ticks) + distance
            else:
                slots = [own if i == sender else heard.get(i, (0, 0)) for i in range(8)]
                payload = struct.pack("<B8B8I16x", 0x22, *np.array(slots).T.ravel())
            payload += struct.pack("<BB3f", 0xF0, 1, *place) * announce
            for other in set(range(count)) - {sender}:
                ticks = reception(other, time, place, places[other])
                latest[other][sender] = own[0], ticks % 2**32
            yield Sniffed(time, reception(count, time, place, SNIFFER) % 2**40, sender, payload)
