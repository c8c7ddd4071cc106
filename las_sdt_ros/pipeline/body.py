"""The robot around the antenna: its odometry, heading and lever arm."""

from typing import NamedTuple

import numpy as np

from ..core.linalg import Array
from . import odometry
from .aids import VelocitySample
from .events import SECOND, InitialPose, Odometry
from .frames import StaticTree, about_z, same_frame, to_transform, yaw_of
from .heading import HeadingFilter, Yaw
from .odometry import Motion
from .settings import Settings
from .timing import Pace, Recent

_BUFFER = 2000
# What RViz gives an initial pose, for one that states no variance.
_SEED_VARIANCE = 0.0685
# Odometry's scale may be off by this share.
_SCALE_ERROR = 0.01


class Stance(NamedTuple):
    """What is known of the robot's body at one moment."""

    lever_arm: Array
    motion: Motion | None = None
    yaw: Yaw | None = None  # of the motion's frame in map

    @property
    def rotation(self) -> Array | None:
        """Of the base in map."""
        if self.motion is None or self.yaw is None:
            return None
        return about_z(self.yaw.angle) @ self.motion.pose.rotation


class Body:
    def __init__(self, tree: StaticTree) -> None:
        self._heading = HeadingFilter()
        self.fault = ""  # of the last odometry message
        self._tree = tree
        self._samples: Recent[Odometry] = Recent(_BUFFER)
        self._period = 0.0
        self._seed: InitialPose | None = None
        self._pace = Pace(0.095)
        self._frame: str | None = None

    @property
    def has_odometry(self) -> bool:
        return bool(self._samples) or bool(self.fault)

    def add(self, sample: Odometry) -> None:
        self.fault = odometry.fault(sample)
        if not self.fault:
            last = next(iter(self._samples), None)
            if last is not None and 0 < sample.stamp - last.stamp < SECOND:
                self._period = (sample.stamp - last.stamp) / SECOND
            self._samples.add(sample)

    def seed(self, pose: InitialPose, settings: Settings) -> None:
        """Take the heading from an initial pose, now or when odometry begins."""
        self._seed = pose
        last = next(iter(self._samples), None)
        if last is not None:
            self._use_seed(odometry.motion_at(last, last.stamp, settings, self._tree))

    def forget_after(self, stamp: int) -> None:
        self._samples.forget_after(stamp)
        self._heading = HeadingFilter()

    def lever_arm(self, frame: str, settings: Settings) -> Array | None:
        """The antenna in the base frame. None if nothing says where it is."""
        if any(settings.lever_arm) or not frame:
            return np.array(settings.lever_arm)
        antenna = self._tree.lookup(settings.base_frame, frame)
        return None if antenna is None else antenna.translation

    def stance(
        self, stamp: int, end: int, frame: str, settings: Settings, trust_heading: bool
    ) -> Stance:
        lever_arm = self.lever_arm(frame, settings)
        lever_arm = np.zeros(3) if lever_arm is None else lever_arm
        sample = self._samples.nearest(stamp, end, settings.odometry__timeout)
        if sample is None:
            return Stance(lever_arm)
        motion = odometry.motion_at(sample, stamp, settings, self._tree)
        if same_frame(sample.frame, settings.map_frame):
            stated = 0 < sample.yaw_variance < odometry.UNUSED
            return Stance(lever_arm, motion, Yaw(0.0, sample.yaw_variance if stated else 0.0))
        if not settings.heading__estimate:
            return Stance(lever_arm, motion, Yaw(settings.heading__odom_yaw, 0.0))
        if self._frame not in (None, sample.frame):
            self._heading = HeadingFilter()
        self._frame = sample.frame
        self._use_seed(motion)
        return Stance(lever_arm, motion, self._heading.yaw if trust_heading else None)

    def velocity(self, stance: Stance, settings: Settings) -> VelocitySample | str:
        """The velocity aid, or why there is none."""
        motion = stance.motion
        if not settings.odometry__aid:
            return "odometry.aid is false"
        if motion is None:
            return self.fault or ("odometry is stale" if self._samples else "no odometry")
        if min(motion.covariance[0, 0], motion.covariance[1, 1]) > 0.1 * odometry.UNUSED:
            return "odometry marks its twist as unused"
        velocity, covariance = motion.point_velocity(stance.lever_arm)
        rotation = stance.rotation
        if rotation is None or stance.yaw is None:
            if not odometry.stands_still(motion.source):
                return "the heading is not known yet"
            # At rest the heading does not matter, once the covariance is the same every way.
            level = min(covariance[0, 0], covariance[1, 1])
            if max(covariance[0, 0], covariance[1, 1]) < 0.1 * odometry.UNUSED:
                level = max(covariance[0, 0], covariance[1, 1])
            round_ = np.diag([level, level, covariance[2, 2]])
            return VelocitySample(np.zeros(3), round_, np.zeros((3, 3)), self._period)
        velocity = rotation @ velocity
        along, variance = np.outer(velocity, velocity), stance.yaw.variance
        turned = stance.yaw.spread_of(velocity) + 0.75 * variance**2 * along
        covariance = rotation @ covariance @ rotation.T + turned
        return VelocitySample(velocity, covariance, turned + _SCALE_ERROR**2 * along, self._period)

    def learn(
        self, stamp: int, stance: Stance, position: Array, covariance: Array, settings: Settings
    ) -> None:
        """Compare odometry with the antenna's horizontal position as the radio found it."""
        motion = stance.motion
        if motion is None or motion.source.frame != self._frame or not self._pace.due(stamp):
            return
        antenna = motion.pose.translation + motion.pose.rotation @ stance.lever_arm
        turn = yaw_of(motion.pose.rotation)
        self._heading.update(
            stamp / SECOND, antenna[:2], turn, position, covariance, settings.heading__drift
        )

    def _use_seed(self, motion: Motion) -> None:
        if self._seed is not None:
            pose, self._seed = self._seed, None
            facing = yaw_of(to_transform(pose.position, pose.orientation).rotation)
            variance = pose.yaw_variance if pose.yaw_variance > 0 else _SEED_VARIANCE
            self._heading.seed(Yaw(facing - yaw_of(motion.pose.rotation), min(variance, 10.0)))
