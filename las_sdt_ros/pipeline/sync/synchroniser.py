"""Gathers the readings of each broadcast, and turns the robot's into TOA and Doppler."""

import math
from collections import Counter, deque
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from ...core.problem import LARGEST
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
from .clocks import Clocks, Overheard, Sighting

# More anchors than this are not synchronised together. Those that have been silent for the second
# number of seconds make room.
_MOST_ANCHORS, _SILENCE = 64, 30.0
# A broadcast waits for its reports as long as this share of about the last so many have taken.
_REPORTED, _REPORTS = 0.9, 256
# With a transmit time it waits no longer than the first, and never longer than the second (s).
_SHORT_WAIT, _LONGEST_WAIT = 0.05, 120.0
_MOST_WAITING = 1024
# The clocks are updated when this many readings have gathered, or this many seconds have passed.
_BATCH, _INTERVAL = 64, 0.02
# Readings of a broadcast agree within this many sigmas.
_AGREEMENT = 6.0
# A robot's counter that is this many seconds off the stamps has been reset, or time has jumped.
_JUMP = 1.0
# Seconds without a TOA after which an anchor is called unsynchronised.
_PATIENCE = 0.5
# Seconds over which the robot's drift is measured, and the speed that may hide in it (m/s).
_DRIFT_SPAN, _DRIFT_SIGMA = 0.25, 1.0


@dataclass(slots=True, eq=False)
class _Broadcast:
    sender: str
    stamp: int
    frame: str
    ticks: int  # on the robot's counter without its wraps; by the stamp if it did not hear it
    own: Reading | None = None  # the robot's
    readings: dict[str, Reading] = field(default_factory=dict)  # by anchor


class Synchroniser:
    def __init__(self, anchors: Anchors, dropped: Counter[str], unsurveyed: bool = False) -> None:
        self._anchors, self._dropped, self._unsurveyed = anchors, dropped, unsurveyed
        self.places: dict[str, Vector] = {each.id: each.position for each in anchors}
        self.last_heard: dict[str, int] = {}  # stamps
        self.clocks: Clocks | None = None
        self._restart(0, 0)

    def _restart(self, stamp: int, ticks: int) -> None:
        self.clocks = None
        self._latest: dict[tuple[str, int], _Broadcast] = {}
        self._unsent: deque[_Broadcast] = deque()
        self._unused: deque[_Broadcast] = deque()
        self._batch: list[_Broadcast] = []
        self._began = stamp
        self._now = stamp, ticks  # of the robot's last reading
        self._epoch = self._origin = ticks
        self._origins: dict[str, int] = {}  # each anchor's counter at the epoch
        self._delays: deque[int] = deque(maxlen=_REPORTS)
        self._wait = self._reports = 0
        self._toas: deque[float] = deque([0.0], 5)
        self._earlier: dict[str, tuple[float, float]] = {}
        self._timed: dict[str, int] = {}  # the stamp of each sender's last TOA
        self._slopes: list[float] = []
        self._rate = self._metres = 1.0

    @property
    def waiting(self) -> bool:
        return bool(self._unsent)

    @property
    def timeout(self) -> float:
        """Seconds of silence after which no more reports are to be expected."""
        return 2 * self._wait / self._rate + _JUMP if self._unsent else 0.0

    def rates(self) -> dict[str, float | None]:
        """Each anchor's rate against the time base in ppm; None if it is not synchronised."""
        clocks, speed = self.clocks, self._rate * self._metres
        return {
            name: 1e6 * clocks.values[clocks.offsets[name] + 1] / speed
            if clocks is not None and name in clocks.synchronised
            else None
            for name, stamp in self.last_heard.items()
            if self._now[0] - stamp < _SILENCE * SECOND
        }

    def unsynchronised(self) -> list[str]:
        """Anchors that are heard, but whose broadcasts cannot be put on the common time base."""
        return [
            name
            for name in self.rates()
            if self.last_heard[name] - self._timed.get(name, self._began)
            > _PATIENCE * SECOND + 4 * self._wait / self._rate * SECOND
        ]

    def add(self, event: Readings, settings: Settings) -> list[Packet | Calibration]:
        rate = event.tick_rate or settings.sync__tick_rate
        if not 1 <= rate < LARGEST or any(each.counter_bits > 64 for each in event.readings):
            self._dropped["corrupt counter reading"] += 1
            return []
        for name, place in event.announced:
            known = self._anchors.slot(name) is not None or len(self.places) > 2048
            if not known and sum(map(abs, place)) < 1e12:
                self.places[name[:MAX_ID_LENGTH]] = place
        for reading in event.readings:
            reading = reading._replace(
                sender=self._anchors.spelling(reading.sender[:MAX_ID_LENGTH]),
                listener=reading.listener
                and self._anchors.spelling(reading.listener[:MAX_ID_LENGTH]),
                counter_bits=reading.counter_bits or settings.sync__counter_bits,
            )
            if reading.listener in ("", reading.sender):
                self._take_broadcast(reading, event, rate, settings)
            else:
                self._take_report(reading)
        return self._release(settings, self._now[1])

    def flush(self, settings: Settings) -> list[Packet | Calibration]:
        return self._release(settings, math.inf)

    def _take_broadcast(
        self, reading: Reading, event: Readings, rate: float, settings: Settings
    ) -> None:
        expected = self._now[1] + round((event.stamp - self._now[0]) / SECOND * rate)
        ticks = expected if reading.listener else _unwrapped(reading, expected)
        went_back = event.stamp < self._now[0] - _JUMP * SECOND
        if (
            self.clocks is None
            or abs(ticks - expected) > _JUMP * rate
            or went_back
            or rate != self._rate
        ):
            self._restart(event.stamp, ticks)
            self._rate, self._metres = rate, settings.propagation_speed / rate
            self.clocks = Clocks(settings.propagation_speed, settings.toa_sigma, self._unsurveyed)
        if not reading.listener or ticks > self._now[1] + _JUMP * rate or not self._heard_itself:
            self._now = event.stamp, ticks
        if len(self.last_heard) > 4 * _MOST_ANCHORS:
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
        if found is None or repeated or found not in self._unsent:
            self._latest.pop(key, None)
            found = self._latest[key] = _Broadcast(reading.sender, event.stamp, event.frame, ticks)
            self._unsent.append(found)
            self._unused.append(found)
            if len(self._latest) > _MOST_WAITING:
                del self._latest[next(iter(self._latest))]
        if reading.listener:
            found.readings[reading.listener] = reading
        else:
            found.own, found.ticks, found.stamp = reading, ticks, event.stamp

    @property
    def _heard_itself(self) -> bool:
        """Whether the robot's counter keeps the time. In a log of the anchors alone, stamps do."""
        return any(each.own for each in self._unused)

    def _take_report(self, reading: Reading) -> None:
        found = self._latest.get((reading.sender, reading.sequence))
        if found is None or reading.listener in found.readings:
            return
        found.readings[reading.listener] = reading
        self._delays.append(self._now[1] - found.ticks)
        self._reports += 1
        if self._reports < _REPORTS // 8 or not self._reports % (_REPORTS // 8):
            usual = sorted(self._delays)[int(_REPORTED * len(self._delays))]
            self._wait = min(usual + usual // 8, round(_LONGEST_WAIT * self._rate))

    def _release(self, settings: Settings, now: float) -> list[Packet | Calibration]:
        """Use the broadcasts whose reports have had time to come."""
        wait, unused, unsent = self._wait or _SHORT_WAIT * self._rate, self._unused, self._unsent
        while unused and (now - unused[0].ticks > wait or len(unused) > _MOST_WAITING):
            self._batch.append(unused.popleft())
        if self._batch:
            overdue = now - self._epoch > _INTERVAL * self._rate + wait
            if overdue or sum(len(each.readings) for each in self._batch) >= _BATCH:
                self._update_clocks()
        found: list[Packet | Calibration] = []
        hurried = wait > _SHORT_WAIT * self._rate
        while unsent and (
            len(unsent) > len(unused) or (hurried and unsent[0].sender in unsent[0].readings)
        ):
            if (packet := self._packet(unsent.popleft(), settings)) is not None:
                found += [*self._drift(packet, settings), packet]
        return found

    def _update_clocks(self) -> None:
        clocks, batch, self._batch = self.clocks, self._batch, []
        assert clocks is not None
        step, self._epoch = batch[-1].ticks - self._epoch, batch[-1].ticks
        self._origins = {name: origin + step for name, origin in self._origins.items()}
        clocks.advance(step / self._rate)
        heard = [Overheard(each.sender, self._sightings(each, clocks, True)) for each in batch]
        heard = [each for each in heard if len(each.sightings) > 1]
        try:
            jumped = clocks.update(heard) if heard else []
        except np.linalg.LinAlgError:
            jumped, clocks.values = [], [math.nan]
        for name in jumped:
            del self._origins[name]
            clocks.start(name)
        if not math.isfinite(sum(clocks.values)):
            self._restart(*self._now)

    def _sightings(self, broadcast: _Broadcast, clocks: Clocks, admit: bool) -> list[Sighting]:
        """The anchors' readings in metres since the epoch. `admit` starts clocks that are new."""
        found, places = [], self.places
        # Roughly when it was sent, on the common time base.
        sent = broadcast.ticks - self._epoch - round(median(self._toas) / self._metres)
        for name, reading in broadcast.readings.items():
            if self._unsurveyed:
                distance = 0.0
            elif name in places and broadcast.sender in places:
                distance = math.dist(places[name], places[broadcast.sender])
            else:
                continue
            if name not in self._origins:
                if not (admit and self._has_room(name, clocks)):
                    continue
                self._origins[name] = reading.ticks - sent
                clocks.start(name)
            origin, offset = self._origins[name], clocks.values[clocks.offsets[name]]
            ticks = _unwrapped(reading, origin + sent + round(offset / self._metres))
            found.append(Sighting(name, (ticks - origin) * self._metres, distance))
        return found

    def _has_room(self, name: str, clocks: Clocks) -> bool:
        if name in clocks.offsets or len(clocks.offsets) < _MOST_ANCHORS:
            return True
        gone = [each for each in clocks.offsets if each not in self.rates()]
        if gone:
            self._origins.pop(gone[0], None)
            clocks.forget(gone[0])
        return bool(gone)

    def _packet(self, broadcast: _Broadcast, settings: Settings) -> Packet | None:
        clocks, own, sender = self.clocks, broadcast.own, broadcast.sender
        if own is None or clocks is None:
            return None
        radio_time = (broadcast.ticks - self._origin) / self._rate
        if sender not in self.places:
            # It goes on to be named as unknown.
            return Packet(broadcast.stamp, broadcast.frame, Reception(sender, radio_time, 0.0))
        known = clocks.synchronised
        sightings = [s for s in self._sightings(broadcast, clocks, False) if s.listener in known]
        times = [clocks.sent_at(sender, each) for each in sightings]
        if not times:
            if known:
                self._dropped["packet with no reading by a synchronised anchor"] += 1
            return None
        limit, middle = _AGREEMENT * math.sqrt(clocks.variance), median(times)
        used = [i for i, time in enumerate(times) if abs(time - middle) < limit]
        if not used:
            self._dropped["packet whose readings disagree"] += 1
            return None
        toa = (broadcast.ticks - self._epoch) * self._metres - sum(times[i] for i in used) / len(
            used
        )
        self._toas.append(toa)
        self._timed[sender] = broadcast.stamp
        spread = clocks.variance + sum(known[sightings[i].listener][0] for i in used) / len(used)
        doppler, doppler_variance = math.nan, 0.0
        if sender in known:
            doppler = 1e-6 * own.clock_rate_ppm * settings.propagation_speed
            doppler += clocks.values[clocks.offsets[sender] + 1]
            doppler_variance = settings.doppler_sigma**2 + known[sender][1]
        variance = settings.toa_sigma**2 + spread / len(used)
        place = self.places[sender]
        reception = Reception(sender, radio_time, toa, variance, doppler, doppler_variance, place)
        return Packet(broadcast.stamp, broadcast.frame, reception)

    def _drift(self, packet: Packet, settings: Settings) -> list[Calibration]:
        """The slope of the TOAs, as a calibration. One round with no Doppler cannot tell it."""
        name, time, toa, variance, doppler = packet.reception[:5]
        if settings.mode != "snapshot" or not math.isnan(doppler):
            return []
        since, earlier = self._earlier.setdefault(name, (time, toa))
        if time - since >= _DRIFT_SPAN:
            self._earlier[name] = time, toa
            self._slopes.append((toa - earlier) / (time - since))
        if self.clocks is None or len(self._slopes) < max(len(self.clocks.synchronised), 3):
            return []
        slopes, self._slopes = self._slopes, []
        drift = median(slopes)
        scatter = 2 * median(abs(each - drift) for each in slopes) ** 2
        variance = _DRIFT_SIGMA**2 + scatter + 2 * variance / _DRIFT_SPAN**2 / len(slopes)
        return [Calibration(packet.stamp, drift, variance)]


def _unwrapped(reading: Reading, near: int) -> int:
    period = 1 << reading.counter_bits
    return near + (reading.ticks - near + period // 2) % period - period // 2
