"""An IMU's samples: checked, put in order, and turned into steps of the base frame."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from ...core.inertial.layout import GRAVITY
from ...core.linalg import Array
from ..events import SECOND, Imu
from ..frames.geometry import Transform, rotated
from ..frames.tree import FrameTree
from ..settings import Settings
from ..timeline.succession import Succession

# A reading beyond this is corrupt, in whatever unit it is.
_LARGEST = 1e6
# What a calm accelerometer adds to the velocity (m/s per root second). Stated ones are far less.
_FORCE_NOISE = 0.05
# What a gyro adds to the attitude (rad per root second), and the share of its rate that adds to it.
_RATE_NOISE, _RATE_SHARE = 0.003, 0.005
# Unseen between two samples, the force and the rate walk by this much per root second.
_FORCE_WALK, _RATE_WALK = 3.0, 0.3
# Seconds over which vibration is measured, and over which the readings' size is.
_BRIEF, _LONG = 0.5, 10.0
# A mounting that changes by more than this (m, or twice as many rad) is another one.
_MOVED = 0.01


class Step(NamedTuple):
    start: int
    end: int
    reading: Array  # the mean of both ends, as the filter takes it


class Samples:
    def __init__(self, tree: FrameTree, dropped: Counter[str]) -> None:
        self._tree, self._dropped = tree, dropped
        self._succession: Succession[Imu] = Succession()
        self._last: Imu | None = None  # in the base frame's axes
        self.mounting: Transform | None = None  # in the base frame, if TF has it
        self._count, self._vibration = 0, 0.0
        # The means of the force, of its length, and of the square of the rate.
        self.force, self.strength, self.spin = (0.0, 0.0, 0.0), 0.0, 0.0

    @property
    def shows_gravity(self) -> bool:
        return GRAVITY / 2 < self.strength < 4 * GRAVITY

    def add(self, imu: Imu, settings: Settings) -> list[Step]:
        """A step that does not start where the one before ended comes after a break."""
        if not math.hypot(*imu.force, *imu.rate) < _LARGEST:
            self._dropped["IMU sample that is corrupt, or lacks the force or the rate"] += 1
            return []
        steps = []
        for each, follows in self._succession.add(imu, 0.0):
            last, before = self._last, self.mounting
            self._last = now = self._mounted(each, settings)
            if follows and last is not None and _is_same(before, self.mounting):
                steps.append(self._step(last, now))
        return steps

    def _mounted(self, imu: Imu, settings: Settings) -> Imu:
        stamp, frame, force, rate = imu
        self.mounting = self._tree.lookup(settings.base_frame, frame, stamp) if frame else None
        if self.mounting is None:
            return imu
        turn = self.mounting.rotation
        return Imu(stamp, frame, rotated(turn, force), rotated(turn, rate))

    def _step(self, last: Imu, now: Imu) -> Step:
        dt, self._count = (now.stamp - last.stamp) / SECOND, self._count + 1
        (a, b, c), (x, y, z), (d, e, f), (p, q, r) = last.force, now.force, last.rate, now.rate
        x, y, z = (a + x) / 2, (b + y) / 2, (c + z) / 2
        p, q, r = (d + p) / 2, (e + q) / 2, (f + r) / 2
        spin, shaken = p * p + q * q + r * r, math.dist(last.force, now.force) ** 2 / 6
        self._vibration += min(dt / _BRIEF, 1.0) * (shaken * dt - self._vibration)
        share, (a, b, c) = max(dt / _LONG, 1 / self._count), self.force
        self.force = a + share * (x - a), b + share * (y - b), c + share * (z - c)
        self.strength += share * (math.hypot(x, y, z) - self.strength)
        self.spin += share * (spin - self.spin)
        unseen = dt * dt / 12
        force_noise = _FORCE_NOISE**2 + self._vibration + _FORCE_WALK**2 * unseen
        rate_noise = _RATE_NOISE**2 + _RATE_SHARE**2 * spin + _RATE_WALK**2 * unseen
        return Step(last.stamp, now.stamp, np.array((x, y, z, p, q, r, force_noise, rate_noise)))


def _is_same(one: Transform | None, other: Transform | None) -> bool:
    if one is other:
        return True
    one, other = one or Transform(), other or Transform()
    turned = min(math.dist(one.rotation, [sign * x for x in other.rotation]) for sign in (1, -1))
    return turned + math.dist(one.translation, other.translation) < _MOVED
