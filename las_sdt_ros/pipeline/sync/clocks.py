"""A Kalman filter on the clocks of anchors that hear each other.

With times in metres since the filter's epoch, anchor `l` reads what `s` sent at `t` as::

    x = t + offset_l + rate_l x / c + distance_sl + antenna + error_sl      no path if l is s

`t` is a state that begins anew with each broadcast. `antenna` is what all radios add between
sending and receiving. The time base is the mean of the synchronised clocks, so none is a master.

Each path's lasting `error` differs with the direction. There are too many to be states, so each is
a running mean that is pulled a little towards zero. The offsets then settle on the least squares
fit of all paths, and do not jump as reports come and go.
"""

import math
from math import inf

import numpy as np

from ...core.belief.kalman import Filter, Row
from ...core.belief.noise import ProcessNoise, WhiteNoise
from ..events import Reading, Vector

_MOST_CLOCKS = 64
# The sigmas of a new clock's fractional rate, and of its offset in sigmas of a reading.
_ANY_RATE, _ANY_OFFSET = 1e-4, 1e4
# A first guess at the random walk of a crystal's fractional rate, per root second.
_WANDER = 2e-9
# A reading is rejected at this many sigmas. Clocks are synchronised if their difference has a
# sigma of fewer than as many readings'.
_GATE = 5.0
# Rejections in a row after which a path has changed. After three times as many a clock has jumped.
_STRIKES = 3
# The readings over which a path's error is averaged, and the share of it that is believed.
_MEMORY, _BELIEVED = 50.0, 0.9


class Clocks:
    def __init__(self, speed: float, tick_rate: float, sigma: float, epoch: int) -> None:
        """`epoch`, like every time in ticks here, is on the robot's counter."""
        self._speed, self._metres, self._stated = speed, speed / tick_rate, sigma
        self._filter, self._row, self.white = Filter(), Row(), WhiteNoise(0.1)
        self._filter.resize(2)
        self._filter.reset(0, 0.0, (_ANY_OFFSET * sigma / 5) ** 2)
        self.slots: dict[str, int] = {}  # a clock's offset is state 2 + 2 slot; its rate follows
        self._origins: list[int] = []  # each counter less the robot's, when it began
        self._wanders: list[ProcessNoise] = []
        self._epoch, self.lead = epoch, 0.0  # about how far the robot's clock is ahead (m)
        self.synchronised, self.heard = np.zeros(_MOST_CLOCKS), np.zeros(_MOST_CLOCKS)
        self._silence, self._strikes = np.zeros(_MOST_CLOCKS), np.zeros(_MOST_CLOCKS)
        # By sender and listener: the mean error, the level that it is pulled to, its count of
        # readings, and its strikes. The last row is for senders that have no clock.
        self._paths = np.zeros((_MOST_CLOCKS + 1, _MOST_CLOCKS, 4))
        # Of the broadcast in hand, by listener: its slot, reading, distance and time of sending.
        self._listeners = np.zeros(_MOST_CLOCKS, dtype=np.intc)
        self._seen, self._sorted = np.zeros((_MOST_CLOCKS, 3)), np.zeros(_MOST_CLOCKS)
        self._common = np.zeros(2 + 2 * _MOST_CLOCKS)
        self._count, self._sender, self._ticks = 0, 0, epoch

    def variance(self) -> float:
        """Of one reading."""
        return self.white.variance * self._stated * self._stated

    def rate(self, name: str) -> tuple[float, float] | None:
        """In m/s against the time base, and its variance; None if it is not synchronised."""
        slot = self.slots.get(name, -1)
        if slot < 0 or not self.synchronised[slot]:
            return None
        at = 3 + 2 * slot
        return float(self._filter.mean[at]), float(abs(self._filter.covariance[at, at]))

    def start(self, name: str, reading: int, ticks: int) -> str:
        """Begin a clock from its reading of a broadcast. Returns whose place it took, if any."""
        slot, gone = self.slots.get(name, len(self.slots)), ""
        if slot == _MOST_CLOCKS:
            slot = int(np.argmax(self._silence))
            gone = next(each for each, other in self.slots.items() if other == slot)
            del self.slots[gone]
        elif slot == len(self._origins):
            self._filter.resize(self._filter.size + 2)
            self._origins.append(0)
            self._wanders.append(ProcessNoise((_WANDER * self._speed) ** 2, 0.01, 100.0))
        self.slots[name] = slot
        self._origins[slot] = reading - ticks + round(self.lead / self._metres)
        self._filter.reset(2 + 2 * slot, 0.0, (_ANY_OFFSET * self._stated) ** 2)
        self._filter.reset(3 + 2 * slot, 0.0, (_ANY_RATE * self._speed) ** 2)
        self._forget(slot)
        return gone

    def _forget(self, slot: int) -> None:
        self.synchronised[slot] = self._silence[slot] = self._strikes[slot] = 0.0
        np.asarray(self._paths)[slot] = np.asarray(self._paths)[:, slot] = 0.0

    def advance(self, ticks: int) -> None:
        """Move the epoch."""
        seconds, self._epoch = (ticks - self._epoch) * self._metres / self._speed, ticks
        for slot in range(len(self._wanders)):
            wander, at = self._wanders[slot], 2 + 2 * slot
            self._filter.integrate(at, at + 1, seconds, wander.variance)
            self._filter.shift[at + 1] = self._filter.explained[at + 1] = 0.0
            self._silence[slot] += abs(seconds)

    def load(
        self, sender: str, ticks: int, readings: dict[str, Reading], places: dict[str, Vector]
    ) -> None:
        """Take a broadcast in hand. Its sender and listeners must have places."""
        self._count, self._sender, self._ticks = 0, self.slots.get(sender, _MOST_CLOCKS), ticks
        x, y, z = places[sender]
        since = (ticks - self._epoch) * self._metres
        for name, reading in readings.items():
            slot = self.slots.get(name, -1)
            if slot < 0:
                continue
            # The counter is unwrapped to about where it should stand.
            mask = (1 << reading[4]) - 1
            wrapped = (reading[3] - self._origins[slot] - ticks) & mask
            period = (mask + 1.0) * self._metres
            value = wrapped * self._metres
            near = self._filter.mean[2 + 2 * slot] - self.lead
            turns = math.floor((value - near) / period + 0.5)
            value = (wrapped - (mask + 1) * int(turns)) * self._metres
            ax, ay, az = places[name]
            k, self._count = self._count, self._count + 1
            self._listeners[k], self._seen[k, 0] = slot, value + since
            self._seen[k, 1] = math.sqrt((ax - x) ** 2 + (ay - y) ** 2 + (az - z) ** 2)

    def _sent_by(self, k: int) -> float:
        """When the broadcast in hand was sent, by one listener. `_row` becomes that reading's."""
        slot, reading, row = self._listeners[k], self._seen[k, 0], self._row
        at, belief = 2 + 2 * slot, self._filter
        row.clear()
        row.add(at, 1.0)
        row.add(at + 1, reading / self._speed)
        time = reading - belief.mean[at] - belief.mean[at + 1] * reading / self._speed
        row.noise = self.variance()
        if slot == self._sender:
            return time
        row.add(0, 1.0)
        level, count = self._paths[self._sender, slot, 1], self._paths[self._sender, slot, 2]
        # A path's error is at first as large as the stated noise, twice over.
        row.noise += 2 * self._stated * self._stated / (1 + count * count / _MEMORY)
        error = level + _BELIEVED * (self._paths[self._sender, slot, 0] - level)
        return time - self._seen[k, 1] - belief.mean[0] - error

    def _median(self, synchronised: bool) -> int:
        """Sort the times of sending, by all listeners or the synchronised ones, and count them."""
        count = 0
        for k in range(self._count):
            if self.synchronised[self._listeners[k]] or not synchronised:
                time, at = self._sent_by(k), count
                while at > 0 and self._sorted[at - 1] > time:
                    self._sorted[at], at = self._sorted[at - 1], at - 1
                self._sorted[at], count = time, count + 1
        return count

    def absorb(self) -> list[str]:
        """Correct the clocks by the broadcast in hand. Returns those that seem to have jumped."""
        belief, row, score, information = self._filter, self._row, 0.0, 0.0
        count = self._median(True) or self._median(False)
        if self._count < 2:
            return []
        # The median starts the time, so that no wrong reading can pass for it.
        middle, vague = self._sorted[count // 2], 0.0
        for k in range(self._count):
            if self._sent_by(k) == middle:
                vague = belief.variance_of(row) + row.noise
        belief.reset(1, middle, 100 * vague)
        for k in range(self._count):
            slot, apart = self._listeners[k], self._sent_by(k)
            row.innovation, apart = apart - belief.mean[1], apart - middle
            alone = belief.variance_of(row) + row.noise + vague
            row.add(1, 1.0)
            variance, self._silence[slot] = belief.variance_of(row) + row.noise, 0.0
            surprise = row.innovation * row.innovation / variance
            self._seen[k, 2] = max(surprise, apart * apart / alone) < _GATE * _GATE
            if self._seen[k, 2]:
                share = self.variance() / variance
                score, information = score + share * (surprise - 1), information + share * share
                belief.update(row)
        self.white.learn(score / 2, information / 2)
        worst = 0.0
        for k in range(self._count):
            self._learn_path(k)
            worst = max(worst, self._strikes[self._listeners[k]])
        self._choose_time_base()
        jumped = []
        for name, slot in self.slots.items() if worst >= 3 * _STRIKES else ():
            if self._strikes[slot] >= 3 * _STRIKES:
                jumped.append(name)
        return jumped

    def _learn_path(self, k: int) -> None:
        slot, sender, belief = self._listeners[k], self._sender, self._filter
        misfit, level = self._sent_by(k) - belief.mean[1], self._paths[sender, slot, 1]
        error = misfit + level + _BELIEVED * (self._paths[sender, slot, 0] - level)
        is_path = slot != sender and sender < _MOST_CLOCKS
        if self._seen[k, 2]:
            self._strikes[slot] = self._paths[sender, slot, 3] = 0.0
            wander = self._wanders[slot]
            wander.learn(0, 3 + 2 * slot, belief, belief, inf)
            if is_path and self.synchronised[slot] and self.synchronised[sender]:
                self._paths[sender, slot, 2] += 1
                share = 1.0 / min(self._paths[sender, slot, 2] + _STRIKES, _MEMORY)
                self._paths[sender, slot, 0] += share * (error - self._paths[sender, slot, 0])
            return
        self._strikes[slot] += 1
        self._paths[sender, slot, 3] += is_path and abs(misfit) < _ANY_OFFSET * self._stated
        if self._paths[sender, slot, 3] >= _STRIKES:
            self._paths[sender, slot, 0] = self._paths[sender, slot, 1] = error
            self._paths[sender, slot, 2] = self._paths[sender, slot, 3] = 0.0

    def _choose_time_base(self) -> None:
        """Find the clocks that agree and that the robot hears best, and refer all to their mean."""
        clocks, centre, best = len(self._origins), 0, 0.0
        for slot in range(clocks):
            total = 0.0
            for other in range(clocks):
                total += self._agree(slot, other) * (self.heard[other] + 1e-3)
            if total > best:
                centre, best = slot, total
        count = 0
        for slot in range(clocks):
            self.synchronised[slot] = self._agree(centre, slot)
            count += self._agree(centre, slot)
        if count < 2:
            self.synchronised[centre] = 0.0
            return
        self._centre(2, count)
        self._centre(3, count)

    def _centre(self, first: int, count: float) -> None:
        """Take the synchronised clocks' mean error from all offsets or rates, in the covariance."""
        belief, clocks, total = self._filter, len(self._origins), 0.0
        for j in range(belief.size):
            self._common[j] = 0.0
            for slot in range(clocks):
                self._common[j] += (
                    self.synchronised[slot] * belief.covariance[j, first + 2 * slot] / count
                )
        for slot in range(clocks):
            total += self.synchronised[slot] * self._common[first + 2 * slot] / count
        for slot in range(clocks):
            self._common[first + 2 * slot] -= total / 2
        for i in range(first, belief.size, 2):
            for j in range(belief.size):
                belief.covariance[i, j] -= self._common[j]
                belief.covariance[j, i] -= self._common[j]

    def _agree(self, one: int, other: int) -> bool:
        a, b, belief = 2 + 2 * one, 2 + 2 * other, self._filter
        apart = belief.covariance[a, a] + belief.covariance[b, b] - 2 * belief.covariance[a, b]
        return apart < _GATE * _GATE * max(self.white.variance, 1.0) * self._stated * self._stated

    def toa(self) -> tuple[float, float] | None:
        """The robot's TOA of the broadcast in hand, and the variance that the clocks add to it."""
        count, used, total, spread = self._median(True), 0, 0.0, 0.0
        middle = (self._sorted[(count - 1) // 2] + self._sorted[count // 2]) / 2 if count else 0.0
        for k in range(self._count):
            slot, time = self._listeners[k], self._sent_by(k)
            if self.synchronised[slot] and (time - middle) ** 2 < _GATE * _GATE * self._row.noise:
                used, total = used + 1, total + time - middle
                spread += self._filter.covariance[2 + 2 * slot, 2 + 2 * slot] + self._row.noise
        if not used:
            return None
        toa = (self._ticks - self._epoch) * self._metres - middle - total / used
        for slot in range(len(self._origins)):
            self.heard[slot] += ((slot == self._sender) - self.heard[slot]) / _MEMORY
        self.lead = toa
        # The paths' errors leave a lasting one in each clock.
        return float(toa), float(spread / used + self._stated * self._stated) / used

    def is_sound(self) -> bool:
        return math.isfinite(self._filter.mean[0])
