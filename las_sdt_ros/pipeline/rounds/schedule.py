"""Learns when the anchors broadcast: their period and order, or that they have none."""

import math
from collections import deque

# Rounds for which an anchor's turn is kept after it was last heard, and for which it is waited for.
_MEMORY, _PATIENCE = 20, 8
# On a regular schedule an anchor recurs after whole periods, to within this share of one.
_JITTER = 0.08
# The schedule is irregular while over half of about this many packets break it.
_VOTES = 16


class Schedule:
    """Anchors are known by their slots, of which the first `configured` are the anchor file's."""

    def __init__(self, configured: int, as_configured: bool) -> None:
        """`as_configured` says that the file's order and a steady period are certain."""
        self.period = math.inf
        self.expected = set(range(configured))
        self.rounds = 0
        self._configured, self._certain = configured, as_configured
        self._heard: dict[int, tuple[float, int]] = {}  # the last time and round
        self._periods: deque[float] = deque(maxlen=_MEMORY)
        self._ranks: dict[int, int] | None = None
        self._broken, self._votes = 0.0, 0

    @property
    def is_regular(self) -> bool:
        return self._certain or self._broken < 0.5

    def precedes(self, slot: int, other: int) -> bool:
        """Whether one anchor is known to broadcast before another in each round."""
        if self._ranks is None:
            return self.is_regular and slot < other
        return self.is_regular and self._ranks.get(slot, math.inf) < self._ranks.get(other, -1)

    @property
    def is_tried(self) -> bool:
        """Whether the order is more than the file's word."""
        return self._certain or self.rounds > 0

    def expect(self, slot: int, time: float) -> None:
        self._heard[slot] = time, self.rounds
        self.expected.add(slot)

    def learn(self, times: dict[int, float]) -> None:
        """From a round: the time of each slot, in the order of those times."""
        heard = self._heard
        intervals = sorted(time - heard[slot][0] for slot, time in times.items() if slot in heard)
        if intervals:
            # Lost packets only lengthen an interval, but a bad packet may shorten one or two.
            self._periods.append(intervals[len(intervals) // 4])
            self.period = sorted(self._periods)[:3][-1]
        for interval in intervals if self.period > 0 else ():
            self._votes = min(self._votes + 1, _VOTES)
            broken = abs(math.remainder(interval / self.period, 1.0)) > _JITTER
            self._broken += (broken - self._broken) / self._votes
        self.rounds += 1
        heard.update((slot, (time, self.rounds)) for slot, time in times.items())
        self._heard = {slot: at for slot, at in heard.items() if self.rounds - at[1] < _MEMORY}
        self.expected = {slot for slot, at in heard.items() if self.rounds - at[1] < _PATIENCE}
        self.expected.update(range(self._configured * (self.rounds < _PATIENCE // 2)))

        as_listed = list(times) == sorted(times) and max(times) < self._configured
        if not self._certain and not (as_listed and self._ranks is None):
            self._learn_order(list(times))

    def _learn_order(self, slots: list[int]) -> None:
        ranks, paused = self._ranks or {}, False
        listed = len(slots) == len(self._heard) and _is_listed_order(slots, self._configured)
        if self._periods and self.period > 0:
            first = min(self._heard, key=lambda slot: ranks.get(slot, len(ranks) + slot))
            start, period = self._heard[first][0], self.period
            phases = sorted(((time - start) % period, s) for s, (time, _) in self._heard.items())
            slots = [slot for _, slot in phases]
            pauses = [b[0] - a[0] for a, b in zip(phases, [*phases[1:], (period, 0)], strict=True)]
            longest = max(range(len(pauses)), key=pauses.__getitem__)
            # A pause this much longer than the others lies between rounds, not inside one.
            if len(self._periods) > 2 and pauses[longest] > 0.6 * period:
                slots = slots[longest + 1 :] + slots[: longest + 1]
                paused = True
        # With no pause to go by, a round begins where the anchor file does.
        if listed and not paused:
            slots.sort()
        self._ranks = {slot: rank for rank, slot in enumerate(slots)}


def _is_listed_order(slots: list[int], configured: int) -> bool:
    """Whether they follow each other as in the anchor file, from whichever start."""
    lowest = slots.index(min(slots))
    return max(slots) < configured and slots[lowest:] + slots[:lowest] == sorted(slots)
