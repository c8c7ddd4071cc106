"""Turns a microphone's samples into a round of TOAs and Dopplers for each loop."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import combinations
from statistics import median

import numpy as np

from ..core.linalg import Array
from ..pipeline.anchors import Anchors
from ..pipeline.events import SECOND, Broadcast, Implied, Reception, unless_chosen
from ..pipeline.rounds.screening import listed
from ..pipeline.settings import InputError, Settings
from .matching import Arrival, Bank, Gate
from .waveform import FEWEST, SPEED, Loop

# What sound implies for parameters that the user has not set. A speaker's place and delay are
# known to a centimetre or two, and a sound card's clock hardly wanders in metres of sound.
ASSUMED: Implied = (
    ("propagation_speed", SPEED),
    ("toa_sigma", 0.015),
    ("tracking__drift_noise", 0.01),
)
# The acceleration (m/s^2) within which an arrival is expected from the last.
_ACCELERATION = 2.0
# Samples from this size up are clipped, and this share of them is worth a warning.
_FULL_SCALE, _CLIPPED = 0.999, 0.001


class Receiver:
    """Times count from the first sample. A TOA's clock offset is arbitrary, as a radio's is."""

    def __init__(
        self, settings: Settings, chosen: Collection[str], anchors: Anchors, rate: float
    ) -> None:
        self._settings = settings = replace(settings, **unless_chosen(ASSUMED, chosen))
        self._loop = loop = Loop.of(settings, len(anchors))
        self._ids, self._rate, speed = (
            [each.id for each in anchors],
            rate,
            settings.propagation_speed,
        )
        if rate < 2 * loop.high:
            raise InputError(
                f"a sample rate of {rate:g} Hz is too low for a band up to {loop.high:g} Hz; "
                "record at 44100 Hz or more, or lower sound.high_frequency for beacons and here"
            )
        if speed > 1e4:
            raise InputError(f"propagation_speed is {speed:g} m/s, which is not that of sound")
        # No two paths differ by more than the distance between their speakers.
        extent = max(math.dist(a.position, b.position) for a, b in combinations(anchors, 2))
        self._reach = min(extent / speed + 0.005, loop.period / 2)
        self._bank = Bank(loop, rate, 2 * self._reach, speed, settings.sound__max_speed)
        self._samples, self._first = np.zeros(0, np.float32), 0  # the index of the first one kept
        self._start, self._is_locked = 0.0, False  # about when the next loop arrives
        self._sent = 0.0  # when it was sent, on the player's clock
        self._last: dict[int, Arrival] = {}
        self._count = self._tries = 0
        self.forget_troubles()

    def forget_troubles(self) -> None:
        self._heard: Counter[int] = Counter()
        self._since, self._clipped, self._loud, self.rounds = self._count, 0, 0, 0

    @property
    def time(self) -> float:
        """Of the last sample so far."""
        return self._count / self._rate

    def feed(self, samples: Array) -> list[Broadcast]:
        """Take some more samples, whose full scale is 1."""
        samples = np.nan_to_num(samples).clip(-1e3, 1e3).astype(np.float32)
        size = abs(samples)
        self._count += len(size)
        self._loud += int(np.count_nonzero(size > 1e-4))
        self._clipped += int(np.count_nonzero((size > _FULL_SCALE) & (size <= 1.0)))
        self._samples, rounds, loop = np.concatenate((self._samples, samples)), [], self._loop
        while self.time > self._start + loop.period + self._reach + self._bank.length / self._rate:
            if not self._is_locked:
                self._acquire()
            elif round_ := self._follow():
                rounds.append(round_)
        kept = max(int((self._start - loop.slot - self._reach) * self._rate), self._first)
        kept = min(kept, self._count)
        self._samples, self._first = self._samples[kept - self._first :], kept
        return rounds

    def _spectrum(self, time: float) -> tuple[Array, float]:
        """Of the samples from about this time on, and the time of their first."""
        first = max(round(time * self._rate), self._first)
        samples = self._samples[first - self._first :][: self._bank.length]
        return self._bank.prepare(samples), first / self._rate

    def _acquire(self) -> None:
        """Seek each code through a whole period, and find the loop's start on which most agree."""
        loop, found = self._loop, list[tuple[int, float]]()
        # Half of a large rig is plenty, and halves the work.
        speakers = (
            range(self._tries % 2, loop.speakers, 2) if loop.speakers > 8 else range(loop.speakers)
        )
        for begin in np.arange(0.0, loop.period, 2 * self._reach):
            spectrum, first = self._spectrum(self._start + begin)
            for i in speakers:
                if arrival := self._bank.arrival(i, spectrum):
                    found.append((i, first + arrival.time - (i + 0.5) * loop.slot))
        best: dict[int, float] = {}
        for _, start in found:
            apart = ((i, math.remainder(other - start, loop.period)) for i, other in found[::-1])
            group = {i: start + each for i, each in apart if abs(each) < self._reach}
            best = max(best, group, key=len)
        if len(best) < FEWEST:
            self._start, self._tries = self._start + loop.period, self._tries + 1
            return
        ahead = (median(best.values()) - self._start) % loop.period
        self._start, self._is_locked, self._last = self._start + ahead, True, {}
        self._sent += loop.period * round((self._start - self._sent) / loop.period)

    def _follow(self) -> Broadcast | None:
        loop, speed, arrivals = self._loop, self._settings.propagation_speed, {}
        for i in range(loop.speakers):
            spectrum, first = self._spectrum(self._start + i * loop.slot - self._reach)
            gate, change = None, _ACCELERATION * loop.period
            if last := self._last.get(i):
                expected = last.time + loop.period * (1 + last.doppler / speed) - first
                gate = Gate(expected, last.doppler, change * loop.period / 2 / speed, change)
            if arrival := self._bank.arrival(i, spectrum, gate):
                arrivals[i] = arrival._replace(time=first + arrival.time)
        sent, self._last = self._sent, arrivals
        if len(arrivals) < max(FEWEST - 1, len(self._heard) // 3 + 1):
            # Samples were dropped, or the playback has paused. Seeking moves on in any case.
            self._is_locked, self._start = False, self._start + loop.slot
            return None
        self._heard.update(arrivals.keys())
        starts = {i: each.time - (i + 0.5) * loop.slot for i, each in arrivals.items()}
        self._start = (self._start + median(starts.values())) / 2 + loop.period
        self._sent, self.rounds, receptions = sent + loop.period, self.rounds + 1, []
        for i, (time, doppler, strength) in sorted(arrivals.items(), key=lambda each: each[1]):
            toa_sigma, doppler_sigma = self._bank.sigmas(strength)
            # Echoes just behind the direct path, and the speed's own change, add to the bounds.
            variances = toa_sigma**2 + self._settings.toa_sigma**2, 1.5 * doppler_sigma**2 + 0.02**2
            toa = speed * (starts[i] - sent)
            receptions.append(
                Reception(self._ids[i], time, toa, variances[0], doppler, variances[1])
            )
        return Broadcast(round(receptions[0].radio_time * SECOND), "", receptions)

    def troubles(self) -> list[str]:
        """What is wrong with the sound so far. With no `rounds`, the first is the cause."""
        found, count = [], self._count - self._since
        if self._loud < 0.01 * count:
            found.append(
                "the microphone is silent: check that it is the right device, and not muted"
            )
        if self._clipped > _CLIPPED * count:
            share = 100 * self._clipped / count
            found.append(f"{share:.1f} % of the samples are clipped: lower the volume or the gain")
        if not (self.rounds or self._loud < 0.01 * count):
            found.append(
                "the beacons' loop is not heard: check that it plays, and that the number of "
                "anchors and the sound parameters are those that it was written with"
            )
        unheard = [name for i, name in enumerate(self._ids) if self._heard[i] < 0.05 * self.rounds]
        if unheard:
            found.append(
                f"speakers never heard: {listed(unheard)}; check their wiring and channels"
            )
        return found
