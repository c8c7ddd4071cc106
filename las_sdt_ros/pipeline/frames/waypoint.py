"""The base frame on odometry's path. What lies in the plane is a complex number."""

from typing import Any

import numpy as np

from ...core.belief.pair import turned
from ...core.linalg import Array
from ...core.table import MOVING, PATH_COLUMNS, VX, WANDER, YAW, YAW_RATE, X
from ..events import SECOND, Quaternion
from .geometry import product, yaw_quaternion
from .odometry import Motion


class Waypoint:
    def __init__(
        self, stamp: int, motion: Motion, stretch: int, place: complex, height: float, yaw: float
    ) -> None:
        """`motion` is the message at or before it, and `stretch` counts the breaks in the path."""
        self.stamp, self.motion, self.stretch = stamp, motion, stretch
        self.place, self.height = place, height
        self.yaw = self.own_yaw = yaw  # on the path, and of the message's pose; neither wraps
        self.velocity, self.climb, self.yaw_rate = 0j, 0.0, 0.0
        # Since the stretch began: the seconds in which it moved or turned, and had a speed.
        self.moving_time = self.driving_time = self.yaw_variance = 0.0
        self.jumped_yaw = 0.0  # by which jumps have turned odometry's frame from the path's

    def __reduce__(self) -> tuple[Any, ...]:
        """For smoothing, which needs only what an estimate reports."""
        arguments = self.stamp, self.motion, self.stretch, self.place, self.height, self.yaw
        return Waypoint, arguments, (None, {"own_yaw": self.own_yaw, "yaw_rate": self.yaw_rate})

    @property
    def rotation(self) -> Quaternion:
        return product(yaw_quaternion(self.yaw - self.own_yaw), self.motion.pose.rotation)

    def copy(self, stamp: int) -> "Waypoint":
        twin = Waypoint(stamp, self.motion, self.stretch, self.place, self.height, self.yaw)
        twin.velocity, twin.climb, twin.yaw_rate = self.velocity, self.climb, self.yaw_rate
        twin.moving_time, twin.driving_time = self.moving_time, self.driving_time
        twin.own_yaw, twin.jumped_yaw = self.own_yaw, self.jumped_yaw
        twin.yaw_variance = self.yaw_variance
        return twin

    def carried(self, stamp: int) -> "Waypoint":
        """Along its arc."""
        later, dt = self.copy(stamp), (stamp - self.stamp) / SECOND
        half = turned(self.yaw_rate * dt / 2)
        later.place += self.velocity * half * dt
        later.height += self.climb * dt
        later.yaw += self.yaw_rate * dt
        later.velocity *= half * half
        later.moving_time += dt * (self.velocity != 0 or self.yaw_rate != 0)
        return later

    def towards(self, after: "Waypoint", stamp: int) -> "Waypoint":
        between, share = self.copy(stamp), (stamp - self.stamp) / (after.stamp - self.stamp)
        between.place += share * (after.place - self.place)
        between.height += share * (after.height - self.height)
        between.yaw += share * (after.yaw - self.yaw)
        between.velocity += share * (after.velocity - self.velocity)
        between.climb += share * (after.climb - self.climb)
        between.yaw_rate += share * (after.yaw_rate - self.yaw_rate)
        between.moving_time += share * (after.moving_time - self.moving_time)
        between.driving_time += share * (after.driving_time - self.driving_time)
        between.yaw_variance += share * (after.yaw_variance - self.yaw_variance)
        return between


def table_of(waypoints: list[Waypoint]) -> Array:
    table = np.empty((len(waypoints), PATH_COLUMNS))
    cells = table
    for i in range(len(waypoints)):
        each = waypoints[i]
        cells[i, X], cells[i, X + 1] = each.place.real, each.place.imag
        cells[i, VX], cells[i, VX + 1] = each.velocity.real, each.velocity.imag
        cells[i, X + 2], cells[i, VX + 2] = each.height, each.climb
        cells[i, YAW], cells[i, YAW_RATE] = each.yaw, each.yaw_rate
        cells[i, MOVING], cells[i, WANDER] = each.moving_time, each.yaw_variance
    return table
