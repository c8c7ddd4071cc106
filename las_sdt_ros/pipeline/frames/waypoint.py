"""The base frame on odometry's path. What lies in the plane is a complex number."""

import cmath
from dataclasses import dataclass

from ..events import SECOND, Quaternion
from .geometry import product, yaw_quaternion
from .odometry import Motion


@dataclass(slots=True, eq=False)
class Waypoint:
    stamp: int
    motion: Motion  # the message at or before it, with a sound twist
    stretch: int  # counts the breaks in the path
    place: complex
    height: float
    yaw: float  # without wrapping
    own_yaw: float  # of the message's pose, likewise
    velocity: complex = 0j
    climb: float = 0.0
    yaw_rate: float = 0.0
    # Since the stretch began:
    moving_time: float = 0.0  # in which it moved or turned
    driving_time: float = 0.0  # in which it had a speed
    yaw_variance: float = 0.0
    jumped_yaw: float = 0.0  # by which jumps have turned odometry's frame from the path's

    @property
    def rotation(self) -> Quaternion:
        return product(yaw_quaternion(self.yaw - self.own_yaw), self.motion.pose.rotation)

    def row(self) -> tuple[float, ...]:
        """In the columns of `core.table`."""
        place, velocity = self.place, self.velocity
        level = place.real, place.imag, self.height, velocity.real, velocity.imag, self.climb
        return (*level, self.yaw, self.yaw_rate, self.moving_time, self.yaw_variance)

    def carried(self, stamp: int) -> "Waypoint":
        """Along its arc."""
        dt = (stamp - self.stamp) / SECOND
        half = cmath.rect(1.0, self.yaw_rate * dt / 2)
        later = self._at(stamp, self.velocity * half * dt, self.climb * dt, self.yaw_rate * dt)
        later.velocity *= half * half
        later.moving_time += dt * bool(self.velocity or self.yaw_rate)
        return later

    def towards(self, after: "Waypoint", stamp: int) -> "Waypoint":
        share = (stamp - self.stamp) / (after.stamp - self.stamp)
        step, rise = share * (after.place - self.place), share * (after.height - self.height)
        between = self._at(stamp, step, rise, share * (after.yaw - self.yaw))
        between.velocity += share * (after.velocity - self.velocity)
        between.climb += share * (after.climb - self.climb)
        between.yaw_rate += share * (after.yaw_rate - self.yaw_rate)
        between.moving_time += share * (after.moving_time - self.moving_time)
        between.driving_time += share * (after.driving_time - self.driving_time)
        between.yaw_variance += share * (after.yaw_variance - self.yaw_variance)
        return between

    def _at(self, stamp: int, step: complex, rise: float, turn: float) -> "Waypoint":
        return Waypoint(
            stamp,
            self.motion,
            self.stretch,
            self.place + step,
            self.height + rise,
            self.yaw + turn,
            self.own_yaw,
            self.velocity,
            self.climb,
            self.yaw_rate,
            self.moving_time,
            self.driving_time,
            self.yaw_variance,
            self.jumped_yaw,
        )
