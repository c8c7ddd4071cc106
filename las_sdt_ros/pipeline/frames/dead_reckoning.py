"""One unbroken path from odometry, whichever of its pose and twist is sound."""

import math
from bisect import bisect_left, bisect_right
from itertools import islice

import numpy as np

from ...core.belief.pair import turned
from ..events import SECOND, Vector
from ..settings import Settings
from .geometry import UNTURNED, conjugate, rotated, yaw_between
from .odometry import Motion
from .waypoint import Waypoint

_KEPT = 2000
# A step is a jump of the pose beyond this (m or rad), plus twice what the rates explain, plus what
# this acceleration adds (m/s^2 or rad/s^2).
_JUMP, _HARDEST = 0.05, 10.0
# The twist is compared with the poses' motion over this many seconds, may differ from it by this
# share of the speed, and after failing is not used for this many seconds.
_COMPARED, _TOLERANCE, _DISTRUST = 0.3, 0.1, 30.0
# Yaw drifts by this many radians per root radian turned, and per root second of motion.
_TURN_DRIFT, _TIME_DRIFT = 0.01, 0.001
# A yaw rate with no stated variance has this sigma (rad/s) for each m/s of `odometry.sigma`.
_YAW_RATE_PER_SPEED = 0.1


class DeadReckoning:
    """The path's frame is odometry's own, until odometry jumps or gives a twist alone."""

    def __init__(self) -> None:
        self.last: Waypoint | None = None
        self._waypoints: list[Waypoint] = []
        self._stamps: list[int] = []
        self.period, self.jumps = 0.0, 0
        self.pose_moves = self.has_turned = self._pose_turns = False
        self.climbs = False  # planar odometry says 0 in a lift too
        self._last_speed = self._last_rate = self._distrust = 0.0
        self._mismatch = 0j

    @property
    def twist_is_wrong(self) -> bool:
        return self._distrust > 0

    def add(self, motion: Motion, follows: bool, settings: Settings) -> None:
        """A sample that `follows` the last goes on with its stretch, and any other begins one."""
        last, (x, y, z) = self.last, motion.pose.translation
        self.climbs |= bool(motion.linear[2] or (last and z != last.motion.pose.translation[2]))
        if last is not None and follows:
            now = self._advanced(last, motion, settings)
            if len(self._stamps) >= 2 * _KEPT:
                del self._waypoints[:_KEPT], self._stamps[:_KEPT]
        else:
            yaw, stretch = yaw_between(UNTURNED, motion.pose.rotation), last.stretch if last else 0
            now = Waypoint(motion.stamp, motion, stretch + 1, x + 1j * y, z, yaw)
            _set_rates(now)
            first = bisect_left(self._stamps, motion.stamp)
            del self._waypoints[first:], self._stamps[first:]
            first = max(first - _KEPT, 0)
            del self._waypoints[:first], self._stamps[:first]
        self.last = now
        self._waypoints.append(now)
        self._stamps.append(now.stamp)

    def _advanced(self, last: Waypoint, motion: Motion, settings: Settings) -> Waypoint:
        (a, b, c), before = last.motion.pose.translation, last.motion.pose.rotation
        (x, y, z), rotation = motion.pose.translation, motion.pose.rotation
        dt = (motion.stamp - last.stamp) / SECOND
        self.period += (dt - self.period) * (0.1 if self.period else 1.0)
        step, rise, turn = x - a + 1j * (y - b), z - c, yaw_between(before, rotation)
        self.pose_moves |= step != 0
        self._pose_turns |= abs(turn) > 1e-12
        jumped = self._is_jump(last.motion, motion, math.hypot(abs(step), rise), abs(turn), dt)
        by_poses = self.pose_moves and not jumped
        if by_poses:
            level = step / dt * turned(turn / 2)
            velocity = level.real, level.imag, rise / dt
            motion = self._with_sound_twist(last.motion, motion, velocity, turn / dt, dt, settings)
        elif self.twist_is_wrong:
            motion = motion._replace(linear=last.motion.linear, angular=last.motion.angular)

        now = Waypoint(motion.stamp, motion, last.stretch, 0j, 0.0, last.yaw)
        now.own_yaw, now.jumped_yaw = last.own_yaw + turn, last.jumped_yaw
        if jumped or not (self._pose_turns or self.pose_moves):
            by_twist = (last.yaw_rate + rotated(rotation, motion.angular)[2]) / 2 * dt
            now.jumped_yaw, turn = now.jumped_yaw + (turn - by_twist) * jumped, by_twist
        now.yaw += turn
        self.has_turned |= abs(turn) > 1e-12
        _set_rates(now)
        if by_poses:
            step *= turned(last.yaw - last.own_yaw)
        else:
            step, rise = (last.velocity + now.velocity) * dt / 2, (last.climb + now.climb) * dt / 2
        now.place, now.height = last.place + step, last.height + rise

        moving = dt * (abs(turn) > 1e-12 or step != 0 or rise != 0)
        stated = motion.covariance.item(35)
        if not 0 < stated < 1:
            stated = (_YAW_RATE_PER_SPEED * settings.odometry__sigma) ** 2
        wander = (stated * dt + _TIME_DRIFT**2) * moving + _TURN_DRIFT**2 * abs(turn)
        wander += settings.heading__drift**2 * math.hypot(abs(step), rise)
        now.yaw_variance, now.moving_time = last.yaw_variance + wander, last.moving_time + moving
        now.driving_time = last.driving_time + dt * (motion.has_speed or last.motion.has_speed)
        return now

    def _is_jump(
        self, before: Motion, now: Motion, distance: float, turn: float, dt: float
    ) -> bool:
        # Stamps that come in bursts make a step seem shorter than it was.
        dt = max(dt, self.period)
        speed = max(math.hypot(*now.linear), math.hypot(*before.linear), self._last_speed)
        rate = max(math.hypot(*now.angular), math.hypot(*before.angular), self._last_rate)
        self._last_speed, self._last_rate = distance / dt, turn / dt
        jumped = (
            max(distance - 2 * speed * dt, turn - 2 * rate * dt) > _JUMP + _HARDEST * dt * dt / 2
        )
        self.jumps += jumped
        return jumped

    def _with_sound_twist(
        self,
        before: Motion,
        motion: Motion,
        velocity: Vector,
        yaw_rate: float,
        dt: float,
        settings: Settings,
    ) -> Motion:
        """Its own twist, unless that contradicts the motion of the poses."""
        back, stated = conjugate(motion.pose.rotation), motion.covariance
        linear, own = rotated(back, velocity), complex(*motion.linear[:2])
        # The poses give the mean velocity of the step, which is half a step old.
        late = 0.0 if self.twist_is_wrong else (own - complex(*before.linear[:2])) / 2
        apart = complex(*linear[:2]) + late - own
        self._mismatch += -math.expm1(-dt / _COMPARED) * (apart - self._mismatch)
        speed = math.hypot(*linear)
        beyond = max(
            abs(self._mismatch.real) - 3 * math.sqrt(stated.item(0)),
            abs(self._mismatch.imag) - 3 * math.sqrt(stated.item(7)),
        )
        unset = speed > 0.05 and not (any(motion.source.linear) or any(before.source.linear))
        self._distrust = _DISTRUST if unset or beyond > _TOLERANCE * speed else self._distrust - dt
        if not self.twist_is_wrong:
            return motion
        covariance = stated.copy()
        covariance[:3] = covariance[:, :3] = 0.0
        covariance[:3, :3] = np.diag(np.maximum(stated.diagonal()[:3], settings.odometry__sigma**2))
        angular = rotated(back, (0.0, 0.0, yaw_rate))
        return motion._replace(linear=linear, angular=angular, covariance=covariance)

    def since(self, stamp: int, spacing: float) -> list[Waypoint]:
        """Those of the last stretch, about so many seconds apart, up to the last."""
        first, stride = bisect_left(self._stamps, stamp), int(spacing / (self.period or spacing))
        found = self._waypoints[min(first, len(self._stamps) - 1) :]
        found = list(islice(reversed(found), 0, None, max(stride, 1)))
        return [each for each in reversed(found) if each.stretch == found[0].stretch]

    def at(self, stamp: int, known_until: int, timeout: float) -> Waypoint | None:
        """The base at `stamp`, if a sample lies within `timeout` seconds.

        A sample from after `known_until` is the last resort: whether it has arrived yet is a race,
        and a replay must give the same answer as the live run.
        """
        index, reach = bisect_right(self._stamps, stamp), timeout * SECOND
        before = self._waypoints[index - 1] if index else None
        after = self._waypoints[index] if index < len(self._stamps) else None
        near = before if before and stamp - before.stamp <= reach else after
        if near is None or near.stamp - stamp > reach:
            return None
        if near.stamp == stamp:
            return near
        usable = after and (after.stamp <= known_until or near is after)
        if before and after and usable and before.stretch == after.stretch:
            return before.towards(after, stamp)
        return near.carried(stamp)


def _set_rates(now: Waypoint) -> None:
    rotation = now.motion.pose.rotation
    x, y, now.climb = rotated(rotation, now.motion.linear)
    now.velocity = (x + 1j * y) * turned(now.yaw - now.own_yaw)
    now.yaw_rate = rotated(rotation, now.motion.angular)[2]
