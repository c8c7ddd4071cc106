"""A wheeled robot with a two-way kit, whose node can be restarted and whose radio can fail."""

import cmath
import math

import numpy as np

from las_sdt_ros.pipeline.anchors import Anchor, Anchors
from las_sdt_ros.pipeline.events import SECOND, TWO_WAY, Broadcast, Odometry, Reception
from las_sdt_ros.pipeline.localizer import Localizer
from las_sdt_ros.pipeline.settings import Settings

PLACES = [(0, 0, 2.0), (20, 0, 2.0), (20, 14, 2.0), (0, 14, 2.0), (10, -1, 2.0), (10, 15, 2.0)]
ANCHORS = Anchors(Anchor(f"A{i}", place) for i, place in enumerate(PLACES))
TICK = 0.05


class Rover:
    """Set `place` or `yaw` to carry it or turn it unseen. Odometry `turns` times as far."""

    def __init__(self, seed=0, delays=(0.0,) * 6, gyro_bias=0.0, arm=0j, turns=1.0):
        self.rng, self.delays, self.gyro_bias = np.random.default_rng(seed), delays, gyro_bias
        self.place, self.yaw, self.tick, self.arm = 6 + 5j, 0.7, 0, arm
        self.truth, self.z, self.turns = {}, 0.0, turns
        self.reboot()

    def reboot(self):
        self.odom_place, self.odom_yaw = 0j, 0.0

    def go(self, seconds, speed=0.0, rate=0.0, radio=True):
        """Odometry at 20 Hz, whose wheels read 1 % long, and rounds at 10 Hz."""
        events, noise = [], np.diag([4e-4] * 3 + [1e-4] * 3).ravel().tolist()
        for _ in range(round(seconds / TICK)):
            told = speed and 1.01 * speed + self.rng.normal(0, 0.02)
            turn = self.turns * rate + self.gyro_bias
            turn += self.rng.normal(0, 0.005) * bool(speed or self.gyro_bias)
            self.place += cmath.rect(speed * TICK, self.yaw + rate * TICK / 2)
            self.odom_place += cmath.rect(told * TICK, self.odom_yaw + turn * TICK / 2)
            self.yaw, self.odom_yaw = self.yaw + rate * TICK, self.odom_yaw + turn * TICK
            self.tick += 1
            stamp = 1000 * SECOND + self.tick * SECOND // 20
            self.truth[stamp] = self.place, self.yaw
            at = self.odom_place.real, self.odom_place.imag, 0.0
            facing = 0.0, 0.0, math.sin(self.odom_yaw / 2), math.cos(self.odom_yaw / 2)
            twist = (told, 0.0, 0.0), (0.0, 0.0, turn)
            events.append(Odometry(stamp, "odom", "base_link", at, facing, *twist, noise))
            if radio and not self.tick % 2:
                events.append(self._round(stamp))
        return events

    def _round(self, stamp):
        antenna = self.place + self.arm * cmath.rect(1, self.yaw)
        ranges = np.linalg.norm(np.subtract(PLACES, (antenna.real, antenna.imag, self.z)), axis=1)
        ranges += self.delays + self.rng.normal(0, 0.05, 6)
        heard = [Reception(f"A{i}", stamp / SECOND, x) for i, x in enumerate(ranges.tolist())]
        return Broadcast(stamp, "", heard, implied=TWO_WAY)

    def errors(self, estimates):
        """Of the place and of the yaw, and each over its sigma."""
        rows = []
        for each in estimates:
            (place, yaw), (at, (*_, z, w), covariance) = self.truth[each.stamp], each.pose
            off = at[:2] - (place.real, place.imag)
            turned = abs(math.remainder(2 * math.atan2(z, w) - yaw, math.tau))
            sigmas = math.sqrt(off @ np.linalg.solve(covariance[:2, :2], off))
            rows.append((math.hypot(*off), turned, sigmas, turned / math.sqrt(covariance[5, 5])))
        return np.array(rows).T


class Session:
    """One run of the localizer."""

    def __init__(self, memory=None, anchors=ANCHORS, **settings):
        self.fixes, self.predictions, self.carried = [], [], []
        self.localizer = Localizer(
            Settings(**{"dimensions": 2} | settings),
            anchors,
            self.fixes.append,
            self.predictions.append,
            chosen=settings,
            emit_transform=self.carried.append,
            memory=memory,
        )

    def feed(self, *parts):
        for part in parts:
            for event in part:
                self.localizer.feed(event)
        return self

    @property
    def transforms(self):
        found = (x for x in self.fixes + self.carried if x.valid and x.map_to_odom)
        return sorted(found, key=lambda each: each.stamp)


def first_run(rover, seconds=12, **settings):
    """A drive that ends parked, and what it leaves for the next run."""
    session = Session(**settings).feed(rover.go(seconds, 0.8, 0.2), rover.go(2))
    rover.reboot()
    return session.localizer.remember()
