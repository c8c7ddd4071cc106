"""Gathers packets into rounds, through lost, repeated and late ones."""

import math
from collections import deque
from operator import attrgetter
from typing import NamedTuple

from ..anchors import MAX_ANCHORS, Anchors
from ..events import MAX_ID_LENGTH, MAX_RECEPTIONS, SECOND, Broadcast, Packet
from ..settings import Settings
from ..timeline.clocks import Moment, elapsed
from .schedule import Schedule

# With no regular schedule, a snapshot waits for this share of the anchors, or this many.
_MOST_OF, _PLENTY = 0.75, 8
_ORDER = attrgetter("time", "slot")
# Seconds of silence that end a round: the least, and before the period is known.
_SHORTEST_TIMEOUT, _FIRST_TIMEOUT = 0.2, 1.0


class _Timed(NamedTuple):
    time: float
    slot: int
    packet: Packet


class Assembler:
    """A round ends when it is complete, or when a packet of the next one arrives.

    That packet repeats an anchor. On a regular schedule it may also have an earlier turn than the
    round's first, or come a whole period after it.
    """

    def __init__(self, settings: Settings, anchors: Anchors) -> None:
        self._anchors, self.each_alone = anchors, settings.mode == "snapshot"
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
        self._closed: dict[int, _Timed] = {}
        self._closed_at, self._replaced = -math.inf, 0
        self._schedule = Schedule(len(self._anchors), as_configured=self._by_stamps)

    @property
    def waiting(self) -> bool:
        return bool(self._open or self._late or self._unknown)

    @property
    def timeout(self) -> float:
        """Seconds of silence after which the open round is overdue."""
        if self._schedule.period == math.inf or not self._open:
            return _FIRST_TIMEOUT
        times = [each.time for each in self._open.values()]
        return max(1.25 * self._schedule.period - (max(times) - min(times)), _SHORTEST_TIMEOUT)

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
        joins = not self._open and abs(time - self._closed_at) <= 1e-9
        if not self._is_late(entry) and (joins or self._straggles(entry)):
            self._schedule.expect(slot, time)
            self._closed[slot], self._closed_at = entry, time
        if self._is_late(entry):
            self._late.append(packet)
            # More than a round of them is no straggler: time itself has gone back.
            return (
                self._adopt_late() if len(self._late) > max(len(self._schedule.expected), 3) else []
            )
        self._drop_late()
        self._last = moment, time
        rounds = self._close() if self._open and self._begins_round(entry, self._open) else []
        self._replaced += slot in self._open
        self._open[slot] = entry
        known = self._closed or len(self._anchors)
        if (known and self._open.keys() >= self._schedule.expected) or len(
            self._open
        ) == MAX_RECEPTIONS:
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
        schedule, first = self._schedule, min(round_.values(), key=_ORDER)
        since, expected = entry.time - first.time, len(schedule.expected)
        if not schedule.is_regular:
            # A snapshot needs most anchors. Until they have come, newer packets replace older,
            # but not for so long that the others must be off.
            enough = min(_MOST_OF * expected, _PLENTY) if self.each_alone else 0
            return entry.slot in round_ and (len(round_) >= enough or self._replaced >= len(round_))
        listed = schedule.is_tried or (len(round_) > 1 and list(round_) == sorted(round_))
        return (
            entry.slot in round_
            or (since > 0 and listed and schedule.precedes(entry.slot, first.slot))
            or since > schedule.period * (1.0 - 0.5 / max(expected, 2))
        )

    def _is_late(self, entry: _Timed) -> bool:
        twin, schedule = self._open.get(entry.slot), self._schedule
        if twin is not None and entry.time <= twin.time + 1e-9:
            return True
        if self._open:
            first = min(self._open.values(), key=_ORDER)
            early = first.time - entry.time
            behind = schedule.is_tried and schedule.precedes(first.slot, entry.slot)
            if early > 1e-9 and (behind or (early > schedule.period and schedule.is_regular)):
                return True
        # Where a round's packets share one time, an anchor that was not waited for is not stale.
        was_heard = entry.slot in self._closed
        return entry.time <= self._closed_at + (1e-9 if was_heard else -1e-9)

    def _straggles(self, entry: _Timed) -> bool:
        """Whether it belongs to the round that has just ended, which did not wait for it."""
        schedule = self._schedule
        steady = schedule.is_regular and schedule.period < math.inf and schedule.rounds > 2
        return steady and not self._open and not self._begins_round(entry, self._closed)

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
        entries, self._open, self._replaced = self._open, {}, 0
        ordered = sorted(entries.values(), key=_ORDER)
        packets = [each.packet for each in ordered]
        packets = [*packets, *self._unknown.values()][:MAX_RECEPTIONS]
        late_ids = tuple(self._late_ids)
        self._unknown.clear()
        self._late_ids.clear()
        if entries:
            self._closed, self._closed_at = entries, ordered[-1].time
            self._schedule.learn({each.slot: each.time for each in ordered})
        receptions = [packet.reception for packet in packets]
        stamps = [packet.stamp for packet in packets]
        return [Broadcast(stamps[0], packets[0].frame, receptions, late_ids, stamps=stamps)]
