"""Gathers the readings of each broadcast, and turns the robot's into TOA and Doppler."""

import math
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from operator import attrgetter
from statistics import median

from ...core.table import LARGEST
from ..anchors import Anchors
from ..events import (
    MAX_ID_LENGTH,
    SECOND,
    Calibration,
    Packet,
    Reading,
    Readings,
    Reception,
    Vector,
)
from ..settings import Settings
from .clocks import Clocks

# Seconds after which an anchor that is not heard is no longer listed.
_SILENCE = 30.0
# A broadcast waits for its reports as long as this share of about the last so many have taken.
_REPORTED, _REPORTS = 0.9, 256
# With a transmit time it waits no longer than the first, and never longer than the second (s).
_SHORT_WAIT, _LONGEST_WAIT = 0.05, 120.0
_MOST_WAITING = 1024
# Another group of anchors takes over when it is heard this many times as often, over about as many
# packets as the second number.
_TAKEOVER, _PACKETS = 2.0, 8
# A robot's counter that is this many seconds off the stamps has been reset, or time has jumped.
_JUMP = 1.0
# Seconds without a TOA after which an anchor is called unsynchronised.
_PATIENCE = 0.5
# Seconds over which the robot's drift is measured, and the speed that may hide in it (m/s).
_DRIFT_SPAN, _DRIFT_SIGMA = 0.25, 1.0
_BITS = attrgetter("counter_bits")


@dataclass(slots=True, eq=False)
class _Transmission:
    sender: str
    stamp: int
    frame: str
    ticks: int  # on the robot's counter without its wraps; by the stamp if it did not hear it
    own: Reading | None = None  # the robot's
    readings: dict[str, Reading] = field(default_factory=dict)  # by anchor
    is_sent: bool = False  # on, as a packet


class Synchroniser:
    """Anchors that hear each other form a group with a time base of its own.

    Packets come from one group at a time, so a change of group is a step of the robot's clock.
    """

    def __init__(self, anchors: Anchors, dropped: Counter[str]) -> None:
        self._anchors, self._dropped = anchors, dropped
        self.places: dict[str, Vector] = {each.id: each.position for each in anchors}
        self.last_heard: dict[str, int] = {}  # stamps
        self._spellings = {"": ""}
        self._restart(0, 0)
        self._rate = 0.5  # under any that is accepted

    def _restart(self, stamp: int, ticks: int) -> None:
        self.clocks: Clocks | None = None  # of the group in use
        self._groups: dict[str, Clocks] = {}  # by anchor
        self._shares: dict[Clocks, float] = {}  # of the recent packets
        self._latest: dict[tuple[str, int], _Transmission] = {}
        self._unsent: deque[_Transmission] = deque()
        self._unused: deque[_Transmission] = deque()
        self._began = stamp
        self._now = stamp, ticks  # of the robot's last reading
        self._origin, self._heard_itself = ticks, False
        self._delays: deque[int] = deque(maxlen=_REPORTS)
        self._wait = self._reports = 0
        self._earlier: dict[str, tuple[float, float]] = {}
        self._timed: dict[str, int] = {}  # the stamp of each sender's last TOA
        self._slopes: list[float] = []
        self._speed = 1.0

    @property
    def waiting(self) -> bool:
        return bool(self._unsent)

    @property
    def timeout(self) -> float:
        """Seconds of silence after which no more reports are to be expected."""
        return 2 * self._wait / self._rate + _JUMP if self._unsent else 0.0

    def rates(self) -> dict[str, float | None]:
        """Each anchor's rate against the time base in ppm; None if it is not synchronised."""
        found = {}
        for name, stamp in self.last_heard.items():
            if self._now[0] - stamp < _SILENCE * SECOND:
                rate = self._groups[name].rate(name) if name in self._groups else None
                found[name] = rate and 1e6 * rate[0] / self._speed
        return found

    def unsynchronised(self) -> list[str]:
        """Anchors that are heard, but whose broadcasts cannot be put on the common time base."""
        return [
            name
            for name in self.rates()
            if self.last_heard[name] - self._timed.get(name, self._began)
            > _PATIENCE * SECOND + 4 * self._wait / self._rate * SECOND
        ]

    def announce(self, places: Iterable[tuple[str, Vector]]) -> None:
        """Take anchors' own word on where they are."""
        for name, place in places:
            known = self._anchors.slot(name) is not None or len(self.places) > 2048
            if not known and sum(map(abs, place)) < 1e12:
                self.places[name[:MAX_ID_LENGTH]] = place

    def add(self, event: Readings, settings: Settings) -> list[Packet | Calibration]:
        rate = event.tick_rate or settings.sync__tick_rate
        if not 1 <= rate < LARGEST or max(map(_BITS, event.readings), default=0) > 64:
            self._dropped["corrupt counter reading"] += 1
            return []
        spellings, reports = self._spellings, 0
        for reading in event.readings:
            sender, sequence, listener, ticks, bits, ppm = reading
            if not (
                bits and spellings.get(sender) == sender and spellings.get(listener) == listener
            ):
                sender, listener = self._spelling(sender), self._spelling(listener)
                bits = bits or settings.sync__counter_bits
                reading = Reading(sender, sequence, listener, ticks, bits, ppm)
            if not listener or listener == sender:
                self._take_broadcast(reading, event, rate, settings)
            elif (found := self._latest.get((sender, sequence))) and listener not in found.readings:
                found.readings[listener], reports = reading, reports + 1
                self._delays.append(self._now[1] - found.ticks)
        self._learn_wait(reports)
        return self._release(settings, self._now[1])

    def _spelling(self, name: str) -> str:
        if name not in self._spellings:
            if len(self._spellings) > _MOST_WAITING:
                self._spellings.clear()
            self._spellings[name] = name and self._anchors.spelling(name[:MAX_ID_LENGTH])
        return self._spellings[name]

    def flush(self, settings: Settings) -> list[Packet | Calibration]:
        return self._release(settings, math.inf)

    def _take_broadcast(
        self, reading: Reading, event: Readings, rate: float, settings: Settings
    ) -> None:
        expected = self._now[1] + round((event.stamp - self._now[0]) / SECOND * rate)
        ticks = expected if reading.listener else _unwrapped(reading, expected)
        went_back = event.stamp < self._now[0] - _JUMP * SECOND
        if abs(ticks - expected) > _JUMP * rate or went_back or rate != self._rate:
            self._restart(event.stamp, ticks)
            self._rate, self._speed = rate, settings.propagation_speed
        self._heard_itself |= not reading.listener
        if not reading.listener or ticks > self._now[1] + _JUMP * rate or not self._heard_itself:
            self._now = event.stamp, ticks
        if len(self.last_heard) > _MOST_WAITING:
            self.last_heard.clear()
        self.last_heard[reading.sender] = event.stamp

        key = reading.sender, reading.sequence
        found = self._latest.get(key)
        repeated = found and (
            found.readings.get(reading.listener) if reading.listener else found.own
        )
        if repeated and repeated.ticks == reading.ticks:
            self._dropped["stale or repeated packet"] += 1
            return
        if found is None or repeated or found.is_sent:
            self._latest.pop(key, None)
            found = self._latest[key] = _Transmission(
                reading.sender, event.stamp, event.frame, ticks
            )
            self._unsent.append(found)
            self._unused.append(found)
            if len(self._latest) > _MOST_WAITING:
                del self._latest[next(iter(self._latest))]
        if reading.listener:
            found.readings[reading.listener] = reading
        else:
            found.own, found.ticks, found.stamp = reading, ticks, event.stamp

    def _learn_wait(self, reports: int) -> None:
        before, self._reports = self._reports, self._reports + reports
        if reports and (before < _REPORTS // 8 or before // _REPORTS != self._reports // _REPORTS):
            usual = sorted(self._delays)[int(_REPORTED * len(self._delays))]
            self._wait = min(usual + usual // 8, round(_LONGEST_WAIT * self._rate))

    def _release(self, settings: Settings, now: float) -> list[Packet | Calibration]:
        """Use the broadcasts whose reports have had time to come."""
        wait, unused, unsent = self._wait or _SHORT_WAIT * self._rate, self._unused, self._unsent
        found: list[Packet | Calibration] = []
        while unused and (now - unused[0].ticks > wait or len(unused) > _MOST_WAITING):
            broadcast = unused.popleft()
            clocks = self._absorb(broadcast, settings)
            if not broadcast.is_sent:
                found += self._send(unsent.popleft(), clocks, settings)
        while wait > _SHORT_WAIT * self._rate and unsent and unsent[0].sender in unsent[0].readings:
            broadcast = unsent.popleft()
            if (clocks := self._groups.get(broadcast.sender)) is not None:
                clocks.load(broadcast.sender, broadcast.ticks, broadcast.readings, self.places)
            found += self._send(broadcast, clocks, settings)
        return found

    def _absorb(self, broadcast: _Transmission, settings: Settings) -> Clocks | None:
        """The clocks of its listeners, with it in hand. Smaller groups join the largest."""
        groups, readings, ticks = self._groups, broadcast.readings, broadcast.ticks
        if broadcast.sender not in self.places:
            return None
        homes = dict.fromkeys(map(groups.get, readings))
        clocks = max(filter(None, homes), key=lambda each: len(each.slots), default=None)
        if len(homes) > 1 or clocks is None:
            placed = [name for name in readings if name in self.places]
            if len(placed) < 2 and clocks is None:
                return None
            clocks = clocks or Clocks(self._speed, self._rate, settings.toa_sigma, ticks)
            clocks.advance(ticks)
            for name in placed:
                if groups.get(name) is not clocks:
                    groups.pop(clocks.start(name, readings[name].ticks, ticks), None)
                    groups[name] = clocks
        clocks.advance(ticks)
        clocks.load(broadcast.sender, ticks, readings, self.places)
        for name in clocks.absorb():
            clocks.start(name, readings[name].ticks, ticks)
        if not clocks.is_sound():
            self._groups = {name: each for name, each in groups.items() if each is not clocks}
            return None
        return clocks

    def _send(
        self, broadcast: _Transmission, clocks: Clocks | None, settings: Settings
    ) -> list[Packet | Calibration]:
        """The robot's packet, if it heard the broadcast that the `clocks` have in hand."""
        own, sender, broadcast.is_sent = broadcast.own, broadcast.sender, True
        if own is None:
            return []
        radio_time = (broadcast.ticks - self._origin) / self._rate
        if sender not in self.places:
            # It goes on to be named as unknown.
            return [Packet(broadcast.stamp, broadcast.frame, Reception(sender, radio_time, 0.0))]
        if clocks is None or (found := clocks.toa()) is None:
            if self.clocks is not None and self.clocks is clocks:
                self._dropped["packet with no reading by a synchronised anchor"] += 1
            return []
        self._timed[sender] = broadcast.stamp
        if not self._is_in_use(clocks):
            return []
        doppler, doppler_variance = math.nan, 0.0
        if not math.isnan(own.clock_rate_ppm) and (rate := clocks.rate(sender)) is not None:
            doppler = 1e-6 * own.clock_rate_ppm * settings.propagation_speed + rate[0]
            doppler_variance = settings.doppler_sigma**2 + rate[1]
        values = found[0], settings.toa_sigma**2 + found[1], doppler, doppler_variance
        reception = Reception(sender, radio_time, *values, self.places[sender])
        packet = Packet(broadcast.stamp, broadcast.frame, reception)
        return [*self._drift(packet, settings), packet]

    def _is_in_use(self, clocks: Clocks) -> bool:
        """Count a packet for a group, and follow the one that is heard most."""
        kept = self._shares.items()
        self._shares = shares = {each: s * (1 - 1 / _PACKETS) for each, s in kept if s > 1e-3}
        shares[clocks] = shares.get(clocks, 0.0) + 1 / _PACKETS
        if self.clocks is None or shares[clocks] > _TAKEOVER * shares.get(self.clocks, 0.0):
            if clocks is not self.clocks:
                self._earlier, self._slopes = {}, []
            self.clocks = clocks
        return clocks is self.clocks

    def _drift(self, packet: Packet, settings: Settings) -> list[Calibration]:
        """The slope of the TOAs, as a calibration. One round with no Doppler cannot tell it."""
        name, time, toa, variance, doppler = packet.reception[:5]
        if settings.mode != "snapshot" or not math.isnan(doppler):
            return []
        since, earlier = self._earlier.setdefault(name, (time, toa))
        if time - since >= _DRIFT_SPAN:
            self._earlier[name] = time, toa
            self._slopes.append((toa - earlier) / (time - since))
        if len(self._slopes) < max(len(self._earlier) // 2, 3):
            return []
        slopes, self._slopes = self._slopes, []
        drift = median(slopes)
        scatter = 2 * median(abs(each - drift) for each in slopes) ** 2
        variance = _DRIFT_SIGMA**2 + scatter + 2 * variance / _DRIFT_SPAN**2 / len(slopes)
        return [Calibration(packet.stamp, drift, variance)]


def _unwrapped(reading: Reading, near: int) -> int:
    period = 1 << reading.counter_bits
    return near + (reading.ticks - near + period // 2) % period - period // 2
