"""One unbroken path from odometry, whichever of its pose and twist is sound."""

import math
from bisect import bisect_right
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ...core.linalg import Array
from ..events import SECOND
from ..settings import Settings
from .geometry import Transform, about_z, yaw_between
from .gyro import Gyro
from .odometry import UNUSED, Motion
from .tree import same_frame

_KEPT = 2000
# Seconds between samples beyond which the path is broken, unless `odometry.timeout` allows more.
_LONGEST_STEP = 2.0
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

WRONG_TWIST = "odometry's twist disagrees with its poses, whose motion is used instead"


class Waypoint(NamedTuple):
    """The base frame on the path."""

    stamp: int
    motion: Motion  # the message at or before it, with a sound twist
    pose: Transform
    yaw: float  # turned since the path began, without wrapping
    velocity: Array
    yaw_rate: float
    yaw_variance: float  # gathered since the path began
    moving_time: float  # likewise
    stretch: int  # counts the breaks in the path
    jumped_yaw: float = 0.0  # by which jumps have turned odometry's frame from the path's

    def point(self, offset: Array) -> tuple[Array, Array]:
        """The position and velocity of a point that is fixed to the base."""
        x, y, z = self.pose.rotation.dot(offset).tolist()
        swing = (-y * self.yaw_rate, x * self.yaw_rate, 0.0)
        return self.pose.translation + np.array((x, y, z)), self.velocity + np.array(swing)


class DeadReckoning:
    """The path's frame is odometry's own, until odometry jumps or gives a twist alone."""

    def __init__(self) -> None:
        self._waypoints: list[Waypoint] = []
        self._stray: Motion | None = None
        self._stretches, self.period, self.jumps = 0, 0.0, 0
        self.pose_moves = self._pose_turns = self._climbs = False
        self.gyro = Gyro()
        self._last_rates = (0.0, 0.0)
        self._mismatch = np.zeros(3)
        self._distrust = 0.0

    @property
    def last(self) -> Waypoint | None:
        return self._waypoints[-1] if self._waypoints else None

    @property
    def twist_is_wrong(self) -> bool:
        return self._distrust > 0

    def add(self, motion: Motion, settings: Settings) -> None:
        """A stamp that does not follow the last is believed only once the next follows it."""
        longest = max(_LONGEST_STEP, 2 * settings.odometry__timeout) * SECOND
        stamp, last, stray = motion.source.stamp, self.last, self._stray
        self._stray = None
        rose = last is not None and motion.pose.translation[2] != last.motion.pose.translation[2]
        self._climbs |= bool(rose or motion.twist[2])
        if not self._climbs:
            # Planar odometry says 0 in a lift too.
            motion.covariance[2, 2] = UNUSED
        if last is not None and last.motion.frame == motion.frame:
            if 0 < stamp - last.stamp <= longest:
                self._advance(last, motion, settings)
                return
            if -SECOND // 4 < stamp - last.stamp <= 0:
                return
        if last is None:
            self._begin(motion)
        elif stray is None or stray.frame != motion.frame or stamp <= stray.source.stamp:
            self._stray = motion
        elif stamp - stray.source.stamp <= longest:
            self._advance(self._begin(stray), motion, settings)
        else:
            self._begin(motion)

    def _begin(self, motion: Motion) -> Waypoint:
        stamp, pose = motion.source.stamp, motion.pose
        self._waypoints = [each for each in self._waypoints if each.stamp < stamp]
        self._stretches += 1
        rates = pose.rotation.dot(motion.twist[:3]), float(pose.rotation[2].dot(motion.twist[3:]))
        self._waypoints.append(
            Waypoint(stamp, motion, pose, 0.0, *rates, 0.0, 0.0, self._stretches)
        )
        return self._waypoints[-1]

    def _advance(self, last: Waypoint, motion: Motion, settings: Settings) -> None:
        stamp, before, pose = motion.source.stamp, last.motion.pose, motion.pose
        dt = (stamp - last.stamp) / SECOND
        self.period += (dt - self.period) * (0.1 if self.period else 1.0)
        step, turn = (
            pose.translation - before.translation,
            yaw_between(before.rotation, pose.rotation),
        )
        distance = math.hypot(*step.tolist())
        self.pose_moves |= bool(step[0] or step[1])
        self._pose_turns |= abs(turn) > 1e-12
        jumped = self._is_jump(last, motion, distance, turn, dt)
        if self.pose_moves and not jumped:
            motion = self._with_sound_twist(last.motion, motion, step / dt, turn / dt, dt, settings)
        elif self.twist_is_wrong:
            motion = motion._replace(twist=last.motion.twist)

        yaw_rate = float(pose.rotation[2].dot(motion.twist[3:]))
        into_path = about_z(yaw_between(before.rotation, last.pose.rotation))
        rotation = into_path.dot(pose.rotation)
        jumped_yaw = last.jumped_yaw
        if jumped or not (self._pose_turns or self.pose_moves):
            by_twist = (last.yaw_rate + yaw_rate) / 2 * dt
            jumped_yaw += (turn - by_twist) * jumped
            rotation, turn = about_z(by_twist - turn).dot(rotation), by_twist
        if settings.heading__estimate and not same_frame(motion.frame, settings.map_frame):
            has_speed = motion.has_speed or last.motion.has_speed
            rests = self.gyro.is_at_rest(turn / dt, has_speed, dt)
            spurious = turn if rests else self.gyro.bias * dt
            rotation, turn = about_z(-spurious).dot(rotation), turn - spurious
            yaw_rate = 0.0 if rests else yaw_rate - self.gyro.bias
        velocity = rotation.dot(motion.twist[:3])
        by_poses = self.pose_moves and not jumped
        step = into_path.dot(step) if by_poses else (last.velocity + velocity) * (dt / 2)

        moving = dt * (abs(turn) > 1e-12 or any(step.tolist()))
        stated = motion.covariance[5, 5]
        if not 0 < stated < 1:
            stated = (_YAW_RATE_PER_SPEED * settings.odometry__sigma) ** 2
        wander = (stated * dt + _TIME_DRIFT**2) * moving + _TURN_DRIFT**2 * abs(turn)
        wander += settings.heading__drift**2 * math.hypot(*step.tolist())
        totals = last.yaw_variance + wander, last.moving_time + moving, last.stretch, jumped_yaw
        pose = Transform(last.pose.translation + step, rotation)
        self._waypoints.append(
            Waypoint(stamp, motion, pose, last.yaw + turn, velocity, yaw_rate, *totals)
        )
        if len(self._waypoints) >= 2 * _KEPT:
            del self._waypoints[:_KEPT]

    def _is_jump(
        self, last: Waypoint, motion: Motion, distance: float, turn: float, dt: float
    ) -> bool:
        # Stamps that come in bursts make a step seem shorter than it was.
        dt, earlier = max(dt, self.period), self._last_rates
        self._last_rates = distance / dt, abs(turn) / dt
        twists = np.maximum(abs(motion.twist), abs(last.motion.twist)).tolist()
        rates = math.hypot(*twists[:3]), math.hypot(*twists[3:])
        jumped = any(
            size > _JUMP + 2 * max(rate, previous) * dt + _HARDEST * dt * dt / 2
            for size, rate, previous in zip((distance, abs(turn)), rates, earlier, strict=True)
        )
        self.jumps += jumped
        return jumped

    def _with_sound_twist(
        self,
        before: Motion,
        motion: Motion,
        velocity: Array,
        yaw_rate: float,
        dt: float,
        settings: Settings,
    ) -> Motion:
        """Its own twist, unless that contradicts the motion of the poses."""
        rotation, stated = motion.pose.rotation, motion.covariance.diagonal()[:3]
        linear = about_z(yaw_rate * dt / 2).dot(velocity).dot(rotation)
        # The poses give the mean velocity of the step, which is half a step old.
        late = 0.0 if self.twist_is_wrong else (motion.twist[:3] - before.twist[:3]) / 2
        self._mismatch += -math.expm1(-dt / _COMPARED) * (
            linear + late - motion.twist[:3] - self._mismatch
        )
        speed = math.hypot(*linear.tolist())
        allowed = _TOLERANCE * speed + 3 * np.sqrt(stated)
        unset = speed > 0.05 and not (any(motion.source.linear) or any(before.source.linear))
        wrong = unset or bool((abs(self._mismatch) > allowed)[:2].any())
        self._distrust = _DISTRUST if wrong else self._distrust - dt
        if not self.twist_is_wrong:
            return motion
        covariance = motion.covariance.copy()
        covariance[:3] = covariance[:, :3] = 0.0
        covariance[:3, :3] = np.diag(np.maximum(stated, settings.odometry__sigma**2))
        twist = np.concatenate((linear, yaw_rate * rotation[2]))
        return motion._replace(twist=twist, covariance=covariance)

    def at(self, stamp: int, known_until: int, timeout: float) -> Waypoint | None:
        """The base at `stamp`, if a sample lies within `timeout` seconds.

        A sample from after `known_until` is the last resort: whether it has arrived yet is a race,
        and a replay must give the same answer as the live run.
        """
        waypoints, reach = self._waypoints, timeout * SECOND
        index = bisect_right(waypoints, stamp, key=attrgetter("stamp"))
        before = waypoints[index - 1] if index else None
        after = waypoints[index] if index < len(waypoints) else None
        near = [each for each in (before, after) if each and abs(each.stamp - stamp) <= reach]
        if not near:
            return None
        usable = after and (after.stamp <= known_until or near[0] is after)
        if before and after and usable and before.stretch == after.stretch:
            return _between(before, after, stamp)
        return _carried(near[0], stamp)


def _carried(start: Waypoint, stamp: int) -> Waypoint:
    dt = (stamp - start.stamp) / SECOND
    if not dt:
        return start
    half = about_z(start.yaw_rate * dt / 2)
    velocity = half.dot(start.velocity)
    pose = Transform(
        start.pose.translation + velocity * dt, half.dot(half).dot(start.pose.rotation)
    )
    yaw = start.yaw + start.yaw_rate * dt
    return start._replace(stamp=stamp, pose=pose, yaw=yaw, velocity=half.dot(velocity))


def _between(before: Waypoint, after: Waypoint, stamp: int) -> Waypoint:
    share = (stamp - before.stamp) / (after.stamp - before.stamp)
    if not share:
        return before
    ends = {name: (getattr(before, name), getattr(after, name)) for name in before._fields[3:8]}
    mixed = {name: a + share * (b - a) for name, (a, b) in ends.items()}
    start = before.pose.translation
    rotation = about_z(mixed["yaw"] - before.yaw).dot(before.pose.rotation)
    pose = Transform(start + share * (after.pose.translation - start), rotation)
    return before._replace(stamp=stamp, pose=pose, **mixed)
