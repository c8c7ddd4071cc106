"""Who is heard: each anchor's last range, its rate, and whether it has fallen silent."""

import math
from collections import deque
from itertools import pairwise

from ..pipeline.anchors import Anchors
from ..pipeline.events import (
    MAX_ID_LENGTH,
    MAX_RECEPTIONS,
    SECOND,
    Broadcast,
    Event,
    Packet,
    Readings,
    Vector,
)
from ..pipeline.rounds.screening import NO_ANSWER

# Receptions over which a rate is measured.
_MEMORY = 16
# Silence begins after this many of the longer intervals, and after no fewer seconds than these.
_MISSED, _LEAST_SILENCE = 4, 1.5
# Ids beyond the configured ones that are kept. Noise on a wire makes new ones without end.
_STRANGERS = 256


class Pulse:
    """Something that is heard again and again. `now` is in seconds on a steady clock."""

    def __init__(self) -> None:
        self.last, self.metres = -math.inf, math.nan
        self.place: Vector | None = None  # by its own word
        self._stamps: deque[int] = deque(maxlen=_MEMORY)

    def beat(self, stamp: int, now: float, metres: float = math.nan) -> None:
        if self._stamps and stamp < self._stamps[-1] - SECOND:
            self._stamps.clear()
        self._stamps.append(stamp)
        self.last, self.metres = now, metres

    @property
    def rate(self) -> float:
        span = self._stamps[-1] - self._stamps[0] if self._stamps else 0
        return (len(self._stamps) - 1) * SECOND / span if span > 0 else math.nan

    def is_silent(self, now: float) -> bool:
        if not _LEAST_SILENCE < now - self.last < math.inf:
            return now - self.last > _LEAST_SILENCE
        # One outage says nothing of the pace, but two long intervals are a tag that has slowed.
        intervals = sorted(b - a for a, b in pairwise(self._stamps))[-2:] or [0]
        return now - self.last > _MISSED * intervals[0] / SECOND


class Roster:
    def __init__(self, anchors: Anchors) -> None:
        self._anchors, self._most = anchors, len(anchors) + _STRANGERS
        self.pulses: dict[str, Pulse] = {}  # the longest silent first

    def hear(self, event: Event, now: float) -> None:
        if isinstance(event, Readings):
            for reading in event.readings[:MAX_RECEPTIONS]:
                if not reading.listener:
                    self._pulse(reading.sender).beat(event.stamp, now)
        elif isinstance(event, Broadcast | Packet):
            heard = event.receptions if isinstance(event, Broadcast) else [event.reception]
            for each in heard[:MAX_RECEPTIONS]:
                if each.toa not in NO_ANSWER and not math.isnan(each.toa):
                    pulse = self._pulse(each.anchor_id)
                    pulse.beat(event.stamp, now, each.toa)
                    pulse.place = each.anchor_position

    def _pulse(self, anchor_id: str) -> Pulse:
        name = self._anchors.spelling(anchor_id)[:MAX_ID_LENGTH]
        pulse = self.pulses[name] = self.pulses.pop(name) if name in self.pulses else Pulse()
        if len(self.pulses) > self._most:
            del self.pulses[next(x for x in self.pulses if self._anchors.slot(x) is None)]
        return pulse
