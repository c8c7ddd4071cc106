"""Gathers packets into rounds, through lost, repeated and late ones."""

import math
from collections import ChainMap, deque
from operator import attrgetter
from typing import NamedTuple

from .anchors import MAX_ANCHORS, Anchors
from .events import MAX_ID_LENGTH, MAX_RECEPTIONS, SECOND, Broadcast, Packet
from .settings import Settings
from .timing import Moment, elapsed

# An unconfigured anchor is waited for until it has missed this many rounds.
_MEMORY = 20
_ORDER = attrgetter("time", "slot")
_SHORTEST_TIMEOUT, _FIRST_TIMEOUT = 0.2, 1.0


class _Timed(NamedTuple):
    time: float
    slot: int
    packet: Packet


class Assembler:
    """A round ends when it is complete, or when a packet of the next one arrives.

    That packet repeats an anchor, or has an earlier slot than the round's first, or comes a whole
    period after it. None of these needs the slots to be even, or their order to be exact.
    """

    def __init__(self, settings: Settings, anchors: Anchors) -> None:
        self._anchors = anchors
        self._by_stamps = settings.slot_interval > 0
        self._wrap_period = settings.clock_wrap_period
        self._open: dict[int, _Timed] = {}
        self._late: list[Packet] = []  # in a row, from before the open round
        self._late_ids: deque[str] = deque(maxlen=MAX_RECEPTIONS)
        self._unknown: dict[str, Packet] = {}
        self._learnt_slots: dict[str, int] = {}
        self._restart()

    def _restart(self) -> None:
        self._last: tuple[Moment, float] | None = None
        self._closed: deque[dict[int, _Timed]] = deque(maxlen=_MEMORY)
        self._periods: deque[float] = deque(maxlen=20)
        self._period = math.inf
        self._ranks: dict[int, int] = {}
        self._expected = set(range(len(self._anchors)))

    @property
    def waiting(self) -> bool:
        return bool(self._open or self._late or self._unknown)

    @property
    def timeout(self) -> float:
        """Seconds of silence after which the open round is overdue."""
        if self._period == math.inf or not self._open:
            return _FIRST_TIMEOUT
        times = [each.time for each in self._open.values()]
        return max(1.25 * self._period - (max(times) - min(times)), _SHORTEST_TIMEOUT)

    def add(self, packet: Packet) -> list[Broadcast]:
        """Take a packet, and return the rounds that it ends."""
        slot = self._slot(packet)
        if slot is None:
            return self._add_unknown(packet)
        moment = Moment(packet.stamp, math.nan if self._by_stamps else packet.reception.radio_time)
        time = 0.0
        if self._last is not None:
            time = self._last[1] + elapsed(self._last[0], moment, self._wrap_period)
        entry = _Timed(time, slot, packet)
        if self._is_late(entry):
            self._late.append(packet)
            # More than a round of them is no straggler: time itself has gone back.
            return self._adopt_late() if len(self._late) > max(len(self._expected), 3) else []
        self._drop_late()
        self._last = moment, time
        rounds = self._close() if self._open and self._begins_round(entry, self._open) else []
        self._open[slot] = entry
        known = self._closed or len(self._anchors)
        if (known and self._open.keys() >= self._expected) or len(self._open) == MAX_RECEPTIONS:
            rounds += self._close()
        return rounds

    def flush(self) -> list[Broadcast]:
        """End the open round, because it is overdue or nothing more will come."""
        # Several packets from well before the last round are a short bag that has started again.
        last = self._last[0].stamp if self._last else 0
        looped = len(self._late) > 3 and all(last - each.stamp > SECOND for each in self._late)
        rounds = self._adopt_late() if looped else []
        self._drop_late()
        if self._open or (self._unknown and not self._closed):
            rounds += self._close()
        return rounds

    def _slot(self, packet: Packet) -> int | None:
        reception = packet.reception
        slot = self._anchors.slot(reception.anchor_id)
        if slot is not None or reception.anchor_position is None:
            return slot
        if len(self._learnt_slots) > MAX_ANCHORS:
            self._learnt_slots.clear()
        following = len(self._anchors) + len(self._learnt_slots)
        return self._learnt_slots.setdefault(reception.anchor_id[:MAX_ID_LENGTH], following)

    def _add_unknown(self, packet: Packet) -> list[Broadcast]:
        """It rides with the next round to be named there, or alone if no known anchor is heard."""
        name = packet.reception.anchor_id[:MAX_ID_LENGTH]
        rounds = self._close() if name in self._unknown and not self._open else []
        if len(self._unknown) < MAX_RECEPTIONS // 2:
            self._unknown[name] = packet
        return rounds

    def _begins_round(self, entry: _Timed, round_: dict[int, _Timed]) -> bool:
        first = min(round_.values(), key=_ORDER)
        since = entry.time - first.time
        return (
            entry.slot in round_
            or (since > 0 and self._rank(entry) < self._rank(first))
            or since > self._period * (1.0 - 0.5 / max(len(self._expected), 2))
        )

    def _is_late(self, entry: _Timed) -> bool:
        twin = self._open.get(entry.slot)
        if twin is not None and entry.time <= twin.time + 1e-9:
            return True
        if self._open:
            first = min(self._open.values(), key=_ORDER)
            early = first.time - entry.time
            if early > 1e-9 and (self._rank(entry) > self._rank(first) or early > self._period):
                return True
        if not self._closed:
            return False
        previous = self._closed[-1]
        if entry.time <= max(each.time for each in previous.values()) + 1e-9:
            return True
        straggles = not self._open and self._period < math.inf
        return straggles and not self._begins_round(entry, previous) and self._welcome(entry)

    def _welcome(self, entry: _Timed) -> bool:
        """Wait in future for an anchor that came just after its round had ended."""
        self._closed[-1][entry.slot] = entry
        self._expected.add(entry.slot)
        return True

    def _drop_late(self) -> None:
        self._late_ids.extend(packet.reception.anchor_id for packet in self._late)
        self._late.clear()

    def _adopt_late(self) -> list[Broadcast]:
        packets, self._late = self._late, []
        rounds = self._close() if self._open else []
        self._restart()
        for packet in packets:
            rounds += self.add(packet)
        return rounds

    def _close(self) -> list[Broadcast]:
        entries, self._open = self._open, {}
        packets = [each.packet for each in sorted(entries.values(), key=_ORDER)]
        packets = [*packets, *self._unknown.values()][:MAX_RECEPTIONS]
        late_ids = tuple(self._late_ids)
        self._unknown.clear()
        self._late_ids.clear()
        if entries:
            self._learn(entries)
        receptions = [packet.reception for packet in packets]
        return [Broadcast(packets[0].stamp, packets[0].frame, receptions, late_ids)]

    def _learn(self, entries: dict[int, _Timed]) -> None:
        before = ChainMap(*reversed(self._closed))
        intervals = [
            each.time - before[slot].time for slot, each in entries.items() if slot in before
        ]
        if intervals:
            # Lost packets only lengthen an interval, but a bad packet may shorten one or two.
            self._periods.append(sorted(intervals)[len(intervals) // 4])
            self._period = sorted(self._periods)[:3][-1]
        self._closed.append(entries)
        self._expected = set(range(len(self._anchors))).union(*self._closed)
        if not self._anchors and len(self._periods) > 2 and self._period > 0:
            self._learn_order(list(before.new_child(entries).values()))

    def _learn_order(self, latest: list[_Timed]) -> None:
        """Anchors that are not configured may first have been heard in any order."""
        start, period = min(latest, key=self._rank).time, self._period
        phases = sorted(((each.time - start) % period, each.slot) for each in latest)
        for i in range(1, len(phases)):
            # A pause this long lies between rounds, not inside one.
            if phases[i][0] - phases[i - 1][0] > 0.6 * period:
                phases = phases[i:] + phases[:i]
                break
        self._ranks = {slot: rank - len(phases) for rank, (_, slot) in enumerate(phases)}

    def _rank(self, entry: _Timed) -> int:
        return self._ranks.get(entry.slot, entry.slot)
