"""Anchors with clocks of their own, which broadcast at random and report what they overhear.

They behave as Bitcraze's TDoA3 anchors do: 32-bit counters, and 7-bit sequence numbers.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..pipeline.events import Reading, Vector
from ..pipeline.settings import DW1000_TICK_RATE
from .radio import Antenna, Crystal, fly
from .scenario import Scenario
from .scenes import Scene
from .site import Site

_ANCHOR_BITS, _ROBOT_BITS, _SEQUENCES = 32, 40, 128
# Seconds for which an anchor that reboots is silent.
_REBOOT = 1.0


class FreeAnchors:
    def __init__(
        self, scene: Scene, scenario: Scenario, site: Site, rng: np.random.Generator
    ) -> None:
        self._scene, self._scenario, self._site, self._rng = scene, scenario, site, rng
        count = len(scene.anchors)
        self._wander = scene.drift_noise / scene.propagation_speed
        self.clocks = [Crystal(rng, self._wander) for _ in range(count + 1)]  # the robot's is last
        self._sequences = rng.integers(0, _SEQUENCES, count).tolist()
        self._overheard: list[dict[int, Reading]] = [{} for _ in range(count)]
        self._rebooted = False
        self._paths = [
            np.linalg.norm(site.anchors - place, axis=1)
            + site.excess(site.anchors, np.tile(place, (count, 1)))
            + site.delays
            + delay
            for place, delay in zip(site.anchors, site.delays, strict=True)
        ]

    @property
    def tick_rate(self) -> float:
        """The DW1000's for radio, and as fine in metres for any other signal."""
        return DW1000_TICK_RATE if self._site.speed > 1e6 else 213 * self._scene.propagation_speed

    def round(
        self, start: float, period: float, antenna: Antenna
    ) -> Iterator[tuple[float, list[Reading], Vector]]:
        """The time, readings and sender's place of each broadcast that the robot hears."""
        scenario, rng, count = self._scenario, self._rng, len(self._sequences)
        away = bool(scenario.reboot_time) and 0 <= start - scenario.reboot_time < _REBOOT
        if away and not self._rebooted:
            self.clocks[0], self._overheard[0], self._rebooted = (
                Crystal(rng, self._wander),
                {},
                True,
            )
        for clock in self.clocks:
            clock.advance(start)
        sent = start + rng.uniform(0, period, count)
        arrivals, reach = (
            fly(self._site, np.arange(count), sent, antenna),
            scenario.reach or math.inf,
        )
        for i in np.argsort(sent).tolist():
            if away and not i:
                continue
            self._sequences[i] = (self._sequences[i] + 1) % _SEQUENCES
            late = (rng.random() < scenario.reflections) * rng.uniform(10, 100)
            readings = [
                self._read(i, count, sent[i], arrivals.path[i] + late * self._scene.toa_sigma),
                self._read(i, i, sent[i], 0.0),
                *self._overheard[i].values(),
            ]
            lost = rng.random(count + 1) < scenario.packet_loss
            lost[:-1] |= ~self._site.reaches(np.full(count, i), self._site.anchors)
            for other in np.flatnonzero(~lost[:-1] & (self._paths[i] < reach)).tolist():
                if other != i and not (away and not other):
                    self._overheard[other][i] = self._read(i, other, sent[i], self._paths[i][other])
            if not lost[-1] and arrivals.path[i] < reach and arrivals.reaches[i]:
                yield float(arrivals.time[i]), readings, self._scene.anchors[i]

    def _read(self, sender: int, listener: int, sent: float, path: float) -> Reading:
        is_robot, speed = listener == len(self._sequences), self._site.speed
        time = sent + (path + self._rng.normal(0, self._scene.toa_sigma)) / speed
        bits, clock = _ROBOT_BITS if is_robot else _ANCHOR_BITS, self.clocks[listener]
        ticks = round((time + float(clock.error(np.array(time)))) * self.tick_rate) % 2**bits
        name = "" if is_robot else f"A{listener}"
        return Reading(f"A{sender}", self._sequences[sender], name, ticks, bits)
